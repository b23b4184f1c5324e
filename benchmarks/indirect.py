"""What the errors of a pavement's life cost beside the estimate alone, on three layers.

python benchmarks/indirect.py
"""

import math
import time
from functools import cache

import numpy as np
from scipy.optimize import least_squares

from metromodel import Indirect
from metromodel.pavement import Basin, LifeLaws, Structure, assess
from timing import best_time, report

# A simulated drop with the paper's seven sensors. The known values are two thicknesses, three
# Poisson ratios and the pressure; the error bounds are the defaults of `assess`.
OFFSETS = [0, 200, 300, 450, 600, 900, 1500]
KNOWN = np.array([150, 300, 0.35, 0.35, 0.4, 0.7])
TRUE = Structure([153, 290], [3500, 300, 80], [0.33, 0.37, 0.41]).response(0.705, 150, OFFSETS)
MEASURED = TRUE.deflection_um * np.random.default_rng(0).uniform(0.985, 1.015, len(OFFSETS))
ERRORS = 2 + 0.02 * MEASURED, np.array([7.5, 15, 0.05, 0.05, 0.05, 0.014])
SIGMAS = [errors / math.sqrt(3) for errors in ERRORS]
GUESS = np.log([5000, 500, 100])
BASIN = Basin(MEASURED, OFFSETS, KNOWN[:2], KNOWN[5], 150, KNOWN[2:5])
LAWS = LifeLaws()


def response(*point):
    return Structure(point[3:5], np.exp(point[:3]), point[5:8]).response(point[8], 150, OFFSETS)


def problem():
    """A fresh one, so that no fit is reused. One response serves both of its functions."""
    shared = cache(response)
    return Indirect(
        lambda z, t: shared(*z, *t).deflection_um,
        lambda z, t: LAWS.rutting_life(shared(*z, *t).compressive_strain),
        MEASURED,
        GUESS,
        KNOWN,
        weights=1 / SIGMAS[0],
    )


def with_errors(refit):
    fresh = problem()
    fresh.sigma(*SIGMAS, refit=refit)
    return fresh.bounds(*ERRORS, logarithm=True)


def by_scipy():
    """The weighted fit again, to show that the estimate alone is not made slow."""
    inputs, sigmas = np.append(MEASURED, KNOWN), np.concatenate(SIGMAS)

    def residuals(point):
        return (np.append(response(*point).deflection_um, point[3:]) - inputs) / sigmas

    return least_squares(residuals, np.append(GUESS, KNOWN), x_scale="jac")


def side_by_side(*works, repeats):
    """The least CPU time of each. Taking turns spreads any disturbance over all."""
    times = np.empty((repeats, len(works)))
    for turn, column in np.ndindex(times.shape):
        start = time.process_time()
        works[column]()
        times[turn, column] = time.process_time() - start
    return times.min(axis=0)


def compare(what, ours, alone, target=None):
    slow, quick = side_by_side(ours, alone, repeats=40)
    calls = f"{ours().forward_calls}/{alone().forward_calls} calls"
    figure = f"{slow / quick:.2f}x ({1e3 * slow:.1f}/{1e3 * quick:.1f} ms, {calls})"
    verdict = (f"at most {target}x", slow <= target * quick) if target else ()
    report(what, figure, *verdict)


def compare_with_monte_carlo(what, refit, target=None):
    def simulate():
        return problem().sigma(*SIGMAS, refit=refit, method="monte-carlo", runs=25)

    slow, quick = side_by_side(simulate, lambda: with_errors(refit), repeats=6)
    calls = f"{simulate().forward_calls}/{with_errors(refit).forward_calls} calls"
    verdict = (f"at least {target}x", slow >= target * quick) if target else ()
    report(what, f"{slow / quick:.1f}x ({1e3 * slow:.0f} ms, {calls})", *verdict)


def main():
    forward = 1e3 * best_time(lambda: response(*GUESS, *KNOWN), repeats=200)
    report("one forward basin, three layers", f"{forward:.2f} ms", "at most 3 ms", forward <= 3)

    def estimate():
        return problem().estimate(*SIGMAS)

    ours, peer = side_by_side(estimate, by_scipy, repeats=20)
    report("the weighted estimate over SciPy's least_squares", f"{ours / peer:.2f}x")
    compare("life with sigma over the estimate", lambda: problem().sigma(*SIGMAS), estimate)
    compare(
        "life with sigma and bounds over the estimate", lambda: with_errors(True), estimate, 1.3
    )
    compare_with_monte_carlo("25 Monte Carlo runs over life with sigma and bounds", True, 15)
    compare(
        "assess (both lives and three moduli) over its estimate",
        lambda: assess(BASIN),
        lambda: BASIN.indirect().estimate(*SIGMAS),
    )
    # This fit never differentiates by the known values, so the errors have to.
    compare(
        "known values held: sigma and bounds over the estimate",
        lambda: with_errors(False),
        lambda: problem().estimate(),
    )
    compare_with_monte_carlo("known values held: Monte Carlo over sigma and bounds", False)


if __name__ == "__main__":
    main()
