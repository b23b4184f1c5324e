"""Moduli and life with their errors: for one basin from one weighted fit, and for many."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from metromodel.batches import Failure, Progress, run_batch
from metromodel.pavement.basin import MODULUS_RANGE_MPA, Basin, Drop, Tolerances, modulus_ranges
from metromodel.pavement.life import Law, LifeLaws, exponential
from metromodel.pavement.results import Quantity, Station, Survey, packed, unpacked
from metromodel.propagation.indirect import IndirectBounds, IndirectSigma
from metromodel.propagation.indirect.ranges import NOTABLE_NONLINEARITY
from metromodel_solvers.deadline import Deadline, TimeLimit
from metromodel_solvers.errors import InputError
from metromodel_solvers.registry import Solver, SolverChoice

# The sigma of an error that is equally likely anywhere within its bound.
UNIFORM_SIGMA = 1 / math.sqrt(3)
_ERRORS, _LAWS = Tolerances(), LifeLaws()


def assess(
    basin: Basin,
    errors: Tolerances = _ERRORS,
    sigmas: Tolerances | None = None,
    *,
    laws: LifeLaws = _LAWS,
    modulus_range_mpa: Any = MODULUS_RANGE_MPA,
    hold: bool = False,
    refine: bool = False,
    solver: SolverChoice = None,
    time_limit: TimeLimit = None,
) -> Station:
    """Back-calculate a basin once, weighted by `sigmas`, which default to `errors` over √3.

    The fit also adjusts the thicknesses, Poisson ratios and load, unless told to `hold` them.
    Either way each sigma is that of the value beside it.
    """
    if not isinstance(basin, Basin):
        raise InputError(f"a basin must be a Basin, not {basin!r:.60}")
    _require_types(errors, sigmas, laws)
    drop, deadline = Drop(basin, laws), Deadline(time_limit)
    half_widths = drop.spreads(errors)
    spreads = drop.spreads(sigmas) if sigmas else [UNIFORM_SIGMA * half for half in half_widths]
    if not spreads[0].all():
        raise InputError("the deflections need an error above zero, which weights the fit")
    problem = drop.indirect(modulus_range_mpa, 1 / spreads[0])
    if solver is not None:  # An exported program then says which station it is of.
        problem.model.name = f"pavement {basin.name}".strip()
    sigma = problem.sigma(*spreads, refit=not hold, time_limit=deadline)
    if not sigma.converged:
        cause = "the time limit was reached" if deadline.passed else "the fit did not converge"
        return _failed(basin, cause)
    bounds = problem.bounds(*half_widths, refine, at=sigma, solver=solver, time_limit=deadline)
    if bounds.consistent is None:
        return _failed(basin, "the time limit was reached")
    return _station(drop, sigma, bounds)


def assess_survey(
    basins: Iterable[Basin | Station],
    errors: Tolerances = _ERRORS,
    sigmas: Tolerances | None = None,
    *,
    laws: LifeLaws = _LAWS,
    modulus_range_mpa: Any = MODULUS_RANGE_MPA,
    hold: bool = False,
    refine: bool = False,
    solver: SolverChoice = None,
    time_limit: float | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    journal: str | os.PathLike[str] | None = None,
) -> Survey:
    """`assess` for every basin, each with its own `time_limit`. A failure costs one row only.

    A `Station` among the basins, which is how an unreadable row arrives, is passed through.
    """
    _require_types(errors, sigmas, laws)
    Deadline(time_limit)
    ranges = modulus_ranges(modulus_range_mpa).tolist()
    options = {"laws": laws, "modulus_range_mpa": ranges, "hold": hold, "refine": refine}
    # An observer changes no answer, so its state must not keep a run from resuming.
    settings = replace(solver, observer=None) if isinstance(solver, Solver) else solver
    job = _Job(errors, sigmas, options | {"solver": settings, "time_limit": time_limit}, solver)
    items = list(basins)
    for item in items:
        if not isinstance(item, Basin | Station):
            raise InputError(f"a survey takes Basin objects, not {item!r:.60}")
    rows = run_batch(job, items, executor=executor, progress=progress, journal=journal)
    return Survey(
        tuple(
            _failed(item, row.message) if isinstance(row, Failure) else unpacked(row)
            for item, row in zip(items, rows, strict=True)
        )
    )


@dataclass(frozen=True)
class _Job:
    errors: Tolerances
    sigmas: Tolerances | None
    options: dict[str, Any]
    solver: SolverChoice = field(compare=False)

    def __call__(self, item: Basin | Station) -> dict[str, Any]:
        if isinstance(item, Station):
            return packed(item)
        options: dict[str, Any] = {**self.options, "solver": self.solver}
        return packed(assess(item, self.errors, self.sigmas, **options))


def _require_types(errors: Any, sigmas: Any, laws: Any) -> None:
    if not isinstance(errors, Tolerances) or not isinstance(sigmas, Tolerances | None):
        raise InputError(
            'errors and sigmas must be Tolerances, such as Tolerances(deflection="2%")'
        )
    if not isinstance(laws, LifeLaws):
        raise InputError("laws must be LifeLaws")


def _failed(item: Basin | Station, reason: str) -> Station:
    return Station(name=item.name, position_m=item.position_m, status="failed", reason=reason)


def _station(drop: Drop, sigma: IndirectSigma, bounds: IndirectBounds) -> Station:
    basin = drop.basin
    rows = np.array([sigma.value, sigma.sigma, bounds.lower, bounds.upper]).T.tolist()
    lives = [_life(drop.fatigue, *rows[0]), _life(drop.rutting, *rows[1])]
    shorter = int(lives[1].value <= lives[0].value)
    moduli = dict(zip(drop.layers, (_modulus(*row) for row in rows[2:]), strict=True))
    # The two lives need not be longest at the same point, so this upper end errs outward.
    lower, upper = min(each.lower for each in lives), min(each.upper for each in lives)
    # Only a law that sets an end of the life makes its linearisation matter.
    setting_ends = [row for row in (0, 1) if lives[row].lower == lower or lives[row].upper == upper]
    nonlinearity = None
    if bounds.nonlinearity is not None:
        nonlinearity = float(bounds.nonlinearity[setting_ends].max(initial=0))
    response = drop.response(sigma.parameters, sigma.known)
    return Station(
        name=basin.name,
        position_m=basin.position_m,
        status="ok" if bounds.consistent else "inconsistent",
        reason="" if bounds.consistent else _contradiction(bounds),
        life=Quantity(lives[shorter].value, lives[shorter].sigma, lower, upper),
        governing=("fatigue", "rutting")[shorter],
        fatigue_life=lives[0],
        rutting_life=lives[1],
        moduli_mpa=tuple(moduli.get(layer) for layer in range(len(basin.poisson))),
        tensile_strain=response.tensile_strain,
        compressive_strain=response.compressive_strain,
        pressure_mpa=basin.pressure_mpa,
        misfit=math.sqrt(((sigma.residuals / drop.measured) ** 2).mean()),
        budget=sigma.budget[shorter],
        conflict=tuple(map(_plain, bounds.conflict)),
        factor=bounds.factor,
        method=bounds.method,
        nonlinearity=nonlinearity,
        forward_calls=bounds.forward_calls,
        warnings=_warnings(drop, sigma, bounds, nonlinearity),
    )


def _life(law: Law, value: float, sigma: float, lower: float, upper: float) -> Quantity:
    return Quantity(law.life(value), law.sigma(value, sigma), law.life(lower), law.life(upper))


def _modulus(value: float, sigma: float, lower: float, upper: float) -> Quantity:
    # The limit of a range must come back from its logarithm as it was typed.
    modulus, least, most = (float(f"{exponential(each):.13g}") for each in (value, lower, upper))
    return Quantity(modulus, modulus * sigma, least, most)


def _contradiction(bounds: IndirectBounds) -> str:
    """Nearly every known value is in every conflict, so only the deflections are spelled out."""
    growth = "grow"
    if bounds.factor is not None and bounds.factor < math.inf:
        growth = f"grow by a factor of {math.ceil(bounds.factor * 100) / 100:g}"
    sensors = [name for name in bounds.conflict if name in bounds.measurement_names]
    places = ", ".join(name.removeprefix("deflection at ").replace(" mm", "") for name in sensors)
    cause = f" to fit the deflections at {places} mm" if sensors else ""
    return f"the error bounds must {growth}{cause}"


def _warnings(
    drop: Drop, sigma: IndirectSigma, bounds: IndirectBounds, nonlinearity: float | None
) -> tuple[str, ...]:
    """Those of the two results, with the many about linearisation gathered into two."""
    basin = drop.basin
    words = [
        f"The deflection at {offset:g} mm is missing."
        for offset, reading in zip(basin.offsets_mm, basin.deflection_um, strict=True)
        if reading is None
    ]
    words += [each for each in (*sigma.warnings, *bounds.warnings) if "linearisation" not in each]
    words += [f"The deflections do not determine {name}." for name in sigma.undetermined]
    if nonlinearity is not None and nonlinearity > NOTABLE_NONLINEARITY:
        words.append("The linearised bounds of the life are off; refine them.")
    if bounds.nonlinearity is not None and bounds.nonlinearity[2:].max() > NOTABLE_NONLINEARITY:
        words.append("The linearised bounds of a modulus are off; refine them.")
    return tuple(dict.fromkeys(map(_plain, words)))


def _plain(words: str) -> str:
    """The fit's logarithms and box, as the user knows them."""
    words = words.replace("ln modulus", "the modulus")
    return words.replace("of ln ", "of the ").replace(" box", " range")
