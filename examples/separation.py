"""A data-sheet specification from the error bounds of a simulated voltmeter."""

import metromodel as mm

volts = [0.1, 0.5, 1, 2, 5, 8, 10]
bounds = [0.0004, 0.0009, 0.0018, 0.0041, 0.0102, 0.0169, 0.0210]

problem = mm.Separation(volts, bounds, span=(0, 10))
print(problem.solve())

# An owner who will not promise less than half a millivolt anywhere says so in the model.
absolute, relative = problem.coefficients
problem.model.add(absolute >= 0.0005, name="noise floor")
problem.model.add(relative >= 0, name="rising")
specification = problem.check()
print(specification)
print("The bound at 3.3 V:", specification.error_at([3.3]).floats[0])
