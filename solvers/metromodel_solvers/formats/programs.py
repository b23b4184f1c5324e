"""Writing a program as an LP or MPS file."""

from __future__ import annotations

import os
import warnings
from pathlib import Path

from metromodel_solvers.errors import InputError
from metromodel_solvers.files import require_path, write_atomically
from metromodel_solvers.formats import lp, mps
from metromodel_solvers.formats.listing import listing_of
from metromodel_solvers.program import Program

_SPELLINGS = {".lp": lp.lines, ".mps": mps.lines}


def write_program(
    program: Program, path: str | os.PathLike[str], scaling: bool | None = None
) -> None:
    """The suffix chooses the format. By default only a program that needs it is scaled."""
    require_path(path)
    suffix = Path(path).suffix.lower()
    if suffix not in _SPELLINGS:
        raise InputError(f"a model is written as .lp or .mps, not as {Path(path).name!r}")
    text, unit = program_text(program, suffix, scaling)
    write_atomically(path, text)
    if unit != 1 and scaling is None:
        warnings.warn(f"the objective in {path} is in units of {unit:g}", stacklevel=3)


def program_text(program: Program, suffix: str, scaling: bool | None = None) -> tuple[str, float]:
    """The file's text, and the unit of its objective."""
    if reason := obstacle(program):
        raise InputError(
            f"LP and MPS files cannot hold {reason} of {program.name!r}; remove it from a copy "
            "of the model, or use to_cvxpy() or to_pyomo()"
        )
    listing = listing_of(program, scaling)
    return "\n".join([*_SPELLINGS[suffix](listing), ""]), listing.objective_unit


def obstacle(program: Program) -> str | None:
    """What keeps a program out of an LP or MPS file, if anything does."""
    if program.cones:
        return f"the {program.cones[0].kind} constraint {program.cones[0].name!r}"
    return "the logarithmic objective" if program.objective.logs else None
