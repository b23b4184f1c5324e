"""Which solvers can be trusted with a calibration in picoamperes? The readings are simulated."""

import numpy as np

import metromodel as mm

volts = np.arange(40) / 4
amperes = 3e-12 + 2e-12 * volts + np.random.default_rng(0).uniform(-5e-14, 5e-14, len(volts))
fit = mm.Fit(volts, amperes, error=5e-14)

study = mm.compare({"picoamperes": fit}, ["highs", "cvxpy:CLARABEL", "exact"], row_generation=True)
print(study, end="\n\n")

for run in study.runs:
    if run.verdict == "wrong":
        print(
            f"Unscaled, {run.solver} says {run.stop} and misses a bound "
            f"by {run.relative_error:.0%} of the interval's width."
        )
assert all(run.verdict == "right" for run in study.runs if run.scaling)
