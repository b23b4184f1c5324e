"""Choose sensors under a budget: a MILP over a plan. The catalogue is made up.

The temperature along a 2 m rod is a parabola in the position. Each of five ports can take one
sensor of three grades. Which sensors, for 900 at most, best tell the gradient at the hot end?
"""

import numpy as np

import metromodel as mm

PORTS = [0.1, 0.5, 0.9, 1.4, 2.0]  # metres from the hot end
GRADES = {"thermocouple": (1.5, 40), "Pt100": (0.3, 180), "reference": (0.05, 520)}  # kelvin, price
BUDGET = 900
GRADIENT = "x"  # The coefficient of x is the gradient at x = 0.

offers = [(port, grade) for port in PORTS for grade in GRADES]
positions = np.array([port for port, _ in offers])
errors, prices = np.array([GRADES[grade] for _, grade in offers]).T


def accuracy_with(sensors):
    plan = mm.Plan(points=positions[sensors], error=errors[sensors], degree=2)
    return plan.accuracy(GRADIENT).accuracy[0]


# Thermocouples everywhere are within the budget, so at the optimum no sensor adds more than their
# accuracy. That makes it a valid limit for the constraint that ties use to purchase.
cheapest = accuracy_with(prices == prices.min())

estimator = mm.Plan(points=positions, error=errors, degree=2).estimator(GRADIENT)
model = estimator.model
bought = model.add_variables("bought", len(offers), lower=0, upper=1, integer=True)
model.add(estimator.contributions <= cheapest * bought, name="used_only_if_bought")
model.add(np.equal.outer(PORTS, positions) @ bought <= 1, name="one_a_port")
model.add(prices @ bought <= BUDGET, name="budget")
solved = model.solve()

weights = solved.value(estimator.weights)
chosen = (solved.value(bought) > 0.5) & (np.abs(weights) > 1e-9)
for index in np.flatnonzero(chosen):
    port, grade = offers[index]
    print(f"{grade:>12} at {port} m, with weight {weights[index]:+.3f} per metre")
best = accuracy_with(chosen)
print(f"For {prices[chosen].sum():.0f}, the gradient is known to ±{best:.3f} K/m.")
print(f"Thermocouples alone give ±{cheapest:.3f} K/m.")
assert abs(best - solved.objective) < 1e-6
