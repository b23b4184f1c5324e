"""The built-in problems, named family/problem. All their data are simulated from a seed."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from metromodel.fitting import Fit
from metromodel.model import Model, semidefinite
from metromodel.pavement import Basin, Structure, assess
from metromodel.planning import Plan
from metromodel.propagation import Propagation
from metromodel.propagation.indirect import Indirect
from metromodel.quadratic import QuadraticRange
from metromodel.separation import Separation
from metromodel_solvers.errors import InputError


def chosen(name: str | None, seed: int) -> dict[str, Any]:
    """One problem, one family, or for None all. Each is the same whichever others are chosen."""
    names = [each for each in PROBLEMS if name in (None, each, each.partition("/")[0])]
    if not names:
        raise InputError(f"the suite has no {name!r:.60}; it has {', '.join(PROBLEMS)}")
    return {n: PROBLEMS[n](np.random.default_rng([seed, zlib.crc32(n.encode())])) for n in names}


def _read(chance: Generator, truth: Any, error: float) -> Any:
    return truth + error * chance.uniform(-0.95, 0.95, np.shape(truth)).round(3)


def _line(chance: Generator) -> Fit:
    x = np.arange(30.0)
    return Fit(x, _read(chance, 1 + 0.5 * x, 0.1), 0.1)


def _picoamperes(chance: Generator) -> Fit:
    volts = np.arange(40) / 4
    return Fit(volts, _read(chance, 3e-12 + 2e-12 * volts, 5e-14), 5e-14)


def _unix_times(chance: Generator) -> Fit:
    seconds = np.arange(60) * 10
    return Fit(1_700_000_000 + seconds, _read(chance, 20 + 1e-4 * seconds, 0.01), 0.01)


def _polynomial(chance: Generator) -> Fit:
    kelvins = np.arange(273, 373, 2)
    return Fit(kelvins, _read(chance, 100 + 0.39 * (kelvins - 273), 0.01), 0.01, degree=5)


def _tall(chance: Generator) -> Fit:
    x = chance.uniform(-1, 1, (4000, 2)).round(4)
    return Fit(x, _read(chance, 1 + x @ [2, -3], 0.1), 0.1)


def _inconsistent(chance: Generator) -> Fit:
    """A step of three error bounds, at a size that solvers' tolerances would forgive."""
    x = np.arange(30)
    return Fit(x, _read(chance, 1e-9 * x + 6e-10 * (x == 12), 1e-10), 1e-10)


def _outliers(chance: Generator) -> Model:
    """The fewest readings to drop. No line in the box misses a reading by as much as 30."""
    x = np.arange(24)
    y = _read(chance, 1 + 0.5 * x, 0.1)
    y[chance.choice(len(x), 4, replace=False)] += chance.choice([-1, 1], 4) * 0.6
    model = Model("outliers")
    line = model.add_variables("coefficients", 2, lower=[-5, 0], upper=[5, 1])
    dropped = model.add_variables("dropped", len(x), lower=0, upper=1, integer=True)
    residuals = np.column_stack([np.ones(len(x)), x]) @ line - y
    model.add(residuals <= 0.1 + 30 * dropped, "above")
    model.add(residuals >= -0.1 - 30 * dropped, "below")
    model.minimize(dropped.sum())
    return model


def _points(chance: Generator) -> Plan:
    return Plan(points=np.sort(chance.uniform(0, 100, 40)).round(1), error=0.05, degree=3)


def _ellipsoid(chance: Generator) -> Plan:
    centre, axes = chance.uniform(10, 50, 4).round(1), chance.uniform(1, 9, 4).round(1)
    return Plan(ellipsoid=(centre, axes), error=0.05)


def _separation(chance: Generator) -> Separation:
    x = np.arange(1, 13) * 10
    return Separation(x, ((0.2 + 0.01 * x) * chance.uniform(0.6, 1, len(x))).round(3))


def _convex_separation(chance: Generator) -> Any:
    problem = _separation(chance)
    return lambda solver: problem.solve("convex", solver=solver)


def _range(chance: Generator) -> QuadraticRange:
    size = 8
    linear, quadratic = chance.integers(-50, 51, size), chance.integers(-50, 51, (size, size))
    return QuadraticRange(linear, quadratic, [(0, 1)] * size)


def _corners(chance: Generator) -> Model:
    """A quadratic with no squares is greatest at a corner, where its products can be linear."""
    size = 8
    first, second = np.triu_indices(size, 1)
    model = Model("corners")
    x = model.add_variables("x", size, lower=0, upper=1, integer=True)
    products = model.add_variables("products", len(first), lower=0)
    model.add(products <= x[first], "first")
    model.add(products <= x[second], "second")
    model.add(products >= x[first] + x[second] - 1, "both")
    model.maximize(
        chance.integers(-50, 51, size) @ x + chance.integers(-99, 100, len(first)) @ products
    )
    return model


def _relaxation(chance: Generator) -> Model:
    """A bound on a quadratic form over the unit box, with a matrix in place of its products."""
    size = 9
    rows, columns = np.triu_indices(size)
    places = np.zeros((size, size), dtype=np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    model = Model("relaxation")
    products = model.add_variables("products", len(rows))
    model.add(semidefinite(products[places]), "semidefinite")
    model.add(products[places.diagonal()] <= 1, "squares")
    model.maximize(chance.integers(-50, 51, len(rows)) @ products)
    return model


def _propagation(chance: Generator) -> Any:
    values = dict(zip("abcd", chance.uniform(1, 2, 4).round(2).tolist(), strict=True))
    problem = Propagation("sin(3*a*b) * cos(2*c) + (a - d)^2 - b*c*d/4", values)
    return lambda solver: problem.bounds(0.5, solver=replace(solver, backend="highs"))


def _decay(chance: Generator) -> Any:
    times = np.arange(20) * 50.0

    def forward(z: Any, _: Any) -> Any:
        return z[0] * np.exp(-z[1] * times) + z[2]

    measured = _read(chance, forward([5e-6, 4e-3, 1e-6], None), 2e-8)
    problem = Indirect(forward, lambda z, _: np.log(2) / z[1], measured, [4e-6, 3e-3, 2e-6])
    return lambda solver: problem.bounds(2e-8, solver=solver)


def _basin(chance: Generator) -> Any:
    offsets, thickness = [0, 200, 300, 450, 600, 900, 1200, 1500], [150, 300]
    truth = Structure(thickness, [3000, 250, 80], 0.35).response(0.7, 150, offsets).deflection_um
    basin = Basin(_read(chance, truth, 2).round(1), offsets, thickness, 0.7, 150)
    return lambda solver: assess(basin, solver=solver)


PROBLEMS: dict[str, Callable[[Generator], Any]] = {
    "fit/line": _line,
    "fit/picoamperes": _picoamperes,
    "fit/unix-times": _unix_times,
    "fit/polynomial": _polynomial,
    "fit/tall": _tall,
    "fit/inconsistent": _inconsistent,
    "fit/outliers": _outliers,
    "plan/points": _points,
    "plan/ellipsoid": _ellipsoid,
    "separation/convex": _convex_separation,
    "separation/global": _separation,
    "range/integer": _corners,
    "range/semidefinite": _relaxation,
    "range/global": _range,
    "propagation/taylor": _propagation,
    "indirect/decay": _decay,
    "pavement/basin": _basin,
}
