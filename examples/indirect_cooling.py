"""How hot was a part before the first reading? The paper's method beside its baselines.

The readings in cooling.csv are simulated; the true answer is 89.3 °C.
"""

from pathlib import Path

import numpy as np

import metromodel as mm

minutes, celsius = np.loadtxt(Path(__file__).with_name("cooling.csv"), delimiter=",", skiprows=2).T

problem = mm.Indirect(
    forward=lambda z, t: t[0] + z[0] * np.exp(-minutes / z[1]),
    target=lambda z, t: t[0] + z[0],
    measured=celsius,
    guess=[50, 10],
    known=[21],
    names=["rise", "tau"],
    known_names=["room"],
)

for method in ("covariance", "differentiation", "monte-carlo"):
    found = problem.sigma(0.15, 0.25, method=method)
    print(f"{method:<16} {found.value:.2f}, sigma {found.sigma:.2f}, {found.forward_calls} calls")

for method in ("linearised", "differentiation", "cauchy"):
    found = problem.bounds(0.3, 0.5, method=method)
    print(f"{method:<16} {found.lower:.2f} to {found.upper:.2f}, {found.forward_calls} calls")

print()
print(problem.bounds(0.3, 0.5, refine=True))
