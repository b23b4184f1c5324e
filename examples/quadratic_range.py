"""Every method on one simulated quadratic in 16 variables, and then with a constraint."""

import numpy as np

import metromodel as mm

random = np.random.default_rng(1)
count = 16
problem = mm.QuadraticRange(
    linear=random.uniform(0.2, 1, count),
    quadratic=random.normal(0, 0.15, (count, count)),
    box=[(-1, 1)] * count,
)

for method in ("straightforward", "major-inputs", "major-combinations", "semidefinite", "exact"):
    top = problem.maximum(method, time_limit=10)
    print(f"{method:<20} bound {top.bound:7.3f}  attained {top.attained:7.3f}  proof {top.proof}")

# The errors share a cause, so that their sum is small.
problem.model.add(problem.x.sum().between(-1, 1), name="common cause")
print()
print(problem.maximum())
