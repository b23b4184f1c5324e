"""Models, hosts and readers that the tests of embedding and exporting share."""

import shutil
import subprocess

import numpy as np
import pytest

from metromodel import Model

DAY = 1_700_000_000 + 3600 * np.arange(24)
# The values of x, the unit of y, and the degree.
SIZES = {
    "ordinary": (np.linspace(0, 10, 20), 1.0, 1),
    "nanoamperes": (np.linspace(0, 10, 20), 1e-9, 2),
    "femtoamperes": (np.linspace(0, 10, 20), 1e-15, 1),
    "terahertz": (np.linspace(0, 10, 20), 1e12, 1),
    "unix time": (DAY, 1.0, 1),
    "unix time, nanoamperes, parabola": (DAY, 1e-9, 2),
}


def workshop(unit=1.0):
    """The optimum is 36 at (2, 6), where the rows are worth 0, 1.5 and 1."""
    model = Model("workshop")
    made = model.add_variables("made", 2, lower=0, labels=["doors", "windows"])
    model.add(np.array([[1, 0], [0, 2]]) @ made <= np.array([4, 12]) * unit, name="plants")
    model.add([3, 2] @ made <= 18 * unit, name="assembly")
    model.maximize(3 * made["doors"] + 5 * made["windows"])
    return model, made


def powers(x, degree):
    """Integers stay Python's own, so that their powers are exact."""
    return [[value**k for k in range(degree + 1)] for value in np.asarray(x).tolist()]


def fitted(x, unit, degree):
    """A polynomial through simulated readings, each within a tenth of the unit."""
    noise = np.random.default_rng(0).uniform(-0.07, 0.07, len(x))
    y = (1 + 2 * (x - x[0]) / (x[-1] - x[0]) + noise) * unit
    model = Model("fit")
    coefficients = model.add_variables("coefficients", degree + 1)
    values = powers(x, degree) @ coefficients
    model.add(values.between(y - unit / 10, y + unit / 10), name="readings")
    return model, coefficients


def require_program(name):
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")


def solve_in_pyomo(host, solver="highs"):
    import pyomo.environ as pyomo

    if solver in ("glpk", "cbc"):
        require_program({"glpk": "glpsol"}.get(solver, solver))
    if solver == "scip_direct":
        pytest.importorskip("pyscipopt", reason="the scip extra is not installed")
    pyomo.assert_optimal_termination(pyomo.SolverFactory(solver).solve(host))


def read_by_highs(path):
    """The optimum, or HiGHS's word for its lack; and the values by name."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus())
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=False))
    return highs.getObjectiveValue() if status == "Optimal" else status, values


def read_by_glpk(path):
    require_program("glpsol")
    solution, names = path.with_suffix(".solution"), path.with_suffix(".glp")
    kind = "--lp" if path.suffix == ".lp" else "--freemps"
    command = ["glpsol", kind, path, "-w", solution, "--wglp", names]
    done = subprocess.run(command, capture_output=True, text=True, timeout=20)
    assert done.returncode == 0, done.stdout
    lines, named = (
        [line.split() for line in f.read_text().splitlines()] for f in (solution, names)
    )
    head = next(words for words in lines if words[0] == "s")
    columns = {words[2]: words[3] for words in named if words[:2] == ["n", "j"]}
    place = 2 if head[1] == "mip" else 3
    values = {columns[words[1]]: float(words[place]) for words in lines if words[0] == "j"}
    return float(head[-1]) if head[4:-1] in (["f", "f"], ["o"]) else "no optimum", values
