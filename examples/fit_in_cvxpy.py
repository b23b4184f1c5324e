"""A fit inside a cvxpy program. The readings are simulated.

Two photodiodes were calibrated in the same light, to ±0.05 nA. Which admissible pair of curves is
the straightest and the most alike? A norm across two fits is a question for cvxpy.
"""

import cvxpy
import numpy as np

import metromodel as mm

NANOAMPERE = 1e-9
light = np.linspace(0, 10, 15)  # lux
random = np.random.default_rng(7)


def calibration(dark, response, bend):
    current = dark + response * light + bend * light**2 + random.uniform(-0.04, 0.04, len(light))
    fit = mm.Fit(light, current * NANOAMPERE, error=0.05 * NANOAMPERE, degree=2, names=["lux"])
    fit.model.add(fit.coefficients[0] >= 0, name="dark current")
    return fit


fits = [calibration(0.12, 0.80, -0.003), calibration(0.20, 0.81, -0.002)]

# The fits are in amperes. The host works in nanoamperes, where its tolerances mean something.
parts = [fit.model.to_cvxpy(units={"coefficients": NANOAMPERE}) for fit in fits]
first, second = (part.variables["coefficients"] for part in parts)
mismatch = cvxpy.norm(np.vander(light, 3, increasing=True) @ (first - second)) / np.sqrt(len(light))
bend = cvxpy.abs(first[2]) + cvxpy.abs(second[2])
problem = cvxpy.Problem(
    cvxpy.Minimize(mismatch + 10 * bend), [*parts[0].constraints, *parts[1].constraints]
)
problem.solve()

print(f"The curves differ by {mismatch.value:.3f} nA in root mean square.")
for fit, found in zip(fits, (first.value, second.value), strict=True):
    print("  current / nA = {:.4f} {:+.4f}·lux {:+.5f}·lux²".format(*found))
    exact = fit.bounds()
    assert np.all(exact.lower / NANOAMPERE - 1e-6 <= found)
    assert np.all(found <= exact.upper / NANOAMPERE + 1e-6)
