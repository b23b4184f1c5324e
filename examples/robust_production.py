"""A production plan in Pyomo that holds for every boiler that the measurements allow.

The three boiler tests are those of Voshchinin and Sotirov (1989). The plant around them is made up.
Steam = intercept + slope × fuel, so a shift's steam is a product of our decision and an unknown.
"""

import pyomo.environ as pyomo

import metromodel as mm

boiler = mm.Fit([12, 16, 20], [128, 180, 230], error=[6, 9, 11], names=["fuel"])

SHIFTS = ["early", "late", "night"]
FUEL_PRICE = {"early": 30, "late": 36, "night": 24}
FUEL_RANGE, FUEL_STOCK = (12, 20), 50  # The boiler runs only where it was tested.
PRODUCTS = {"paper": (23, 95), "board": (41, 160)}  # steam a batch, margin a batch
ORDERS = {"paper": 6, "board": 5}


def steam_used(plant, shift):
    return sum(steam * plant.batches[shift, name] for name, (steam, _) in PRODUCTS.items())


def plan(enough_steam):
    plant = pyomo.ConcreteModel()
    plant.fuel = pyomo.Var(SHIFTS, bounds=FUEL_RANGE)
    plant.batches = pyomo.Var(SHIFTS, PRODUCTS, domain=pyomo.NonNegativeIntegers)
    plant.stock = pyomo.Constraint(expr=sum(plant.fuel.values()) <= FUEL_STOCK)
    plant.orders = pyomo.Constraint(
        PRODUCTS, rule=lambda _, name: sum(plant.batches[:, name]) >= ORDERS[name]
    )
    for shift in SHIFTS:
        plant.add_component(f"steam_{shift}", enough_steam(plant, shift))
    margin = sum(PRODUCTS[name][1] * count for (_, name), count in plant.batches.items())
    bill = sum(FUEL_PRICE[shift] * plant.fuel[shift] for shift in SHIFTS)
    plant.profit = pyomo.Objective(expr=margin - bill, sense=pyomo.maximize)
    pyomo.assert_optimal_termination(pyomo.SolverFactory("highs").solve(plant))
    return plant


def for_every_boiler(plant, shift):
    weights = [1, plant.fuel[shift]]
    return boiler.model.robust(boiler.coefficients, weights, lower=steam_used(plant, shift))


def for_the_middle_boiler(plant, shift):
    ranges = boiler.bounds()
    intercept, slope = (ranges.lower + ranges.upper) / 2
    return pyomo.Constraint(expr=intercept + slope * plant.fuel[shift] >= steam_used(plant, shift))


def report(title, plant):
    """Prints the plan, and returns its worst shortfall of steam, found by the fit itself."""
    print(f"{title}: profit {pyomo.value(plant.profit):.0f}")
    shortfalls = []
    for shift in SHIFTS:
        fuel, used = plant.fuel[shift].value, pyomo.value(steam_used(plant, shift))
        sure = boiler.model.bounds([1, fuel] @ boiler.coefficients).lower
        made = ", ".join(f"{round(plant.batches[shift, name].value)} {name}" for name in PRODUCTS)
        print(f"  {shift:>5}: {made}; fuel {fuel:.2f}; needs {used:.0f} steam, sure of {sure:.1f}")
        shortfalls.append(used - sure)
    return max(shortfalls)


assert report("Robust", plan(for_every_boiler)) < 1e-5
shortfall = report("Nominal", plan(for_the_middle_boiler))
print(f"The nominal plan can be {shortfall:.1f} short of steam in a shift; the robust one cannot.")
