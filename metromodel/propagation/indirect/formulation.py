"""The paper's linear program, stated as a model in the user's own parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from metromodel.propagation.indirect.linearisation import Linearisation
from metromodel.propagation.indirect.spreads import Limits
from metromodel_solvers.exact_array import Floats

if TYPE_CHECKING:
    from metromodel.model import Model


@dataclass(frozen=True)
class Frame:
    """What the program keeps from one point to the next. `base` holds the user's additions."""

    names: tuple[str, ...]
    known_names: tuple[str, ...]
    measurement_names: tuple[str, ...]
    lower: Floats
    upper: Floats
    limits: Limits
    base: Model | None = None

    def name_of(self, constraint: str, index: Any) -> str:
        """A row of the model as the user knows it."""
        place = int(np.ravel(index)[0]) if np.size(index) and index is not None else 0
        match constraint.removesuffix(" above").removesuffix(" below"):
            case "measurements":
                return self.measurement_names[place]
            case "known values":
                return self.known_names[place]
            case "box":
                return f"the box of {self.names[place]}"
        return constraint


def unknowns(names: tuple[str, ...], known_names: tuple[str, ...]) -> Model:
    """The variables alone, for the user to add to."""
    from metromodel.model import Model

    model = Model("indirect")
    model.add_variables("parameters", len(names), labels=list(names))
    if known_names:
        model.add_variables("known", len(known_names), labels=list(known_names))
    return model


def bounds_model(
    frame: Frame, linear: Linearisation, reach: Floats | None = None
) -> tuple[Model, Any]:
    """Every input lies within its error. Returns the model and the linearised targets."""
    model, blocks, targets = _linearised(frame, linear, reach)
    lower, upper = frame.limits.ends
    for name, rows, inputs in blocks:
        model.add(inputs.between(lower[rows], upper[rows]), name=name)
    return model, targets


def factor_model(frame: Frame, linear: Linearisation, reach: Floats | None = None) -> Model:
    """The least factor on all error bounds at which some point satisfies them."""
    model, blocks, _ = _linearised(frame, linear, reach)
    factor = model.add_variables("error factor", (), lower=0)
    lower, upper = frame.limits.ends
    middle, half = (lower + upper) / 2, (upper - lower) / 2
    for name, rows, inputs in blocks:
        model.add(inputs - factor * half[rows] <= middle[rows], name=f"{name} above")
        model.add(inputs + factor * half[rows] >= middle[rows], name=f"{name} below")
    model.minimize(factor)
    return model


def _linearised(
    frame: Frame, linear: Linearisation, reach: Floats | None
) -> tuple[Model, list[tuple[str, slice, Any]], Any]:
    """The model short of its error bounds, the inputs in named blocks, and the targets."""
    model = unknowns(frame.names, frame.known_names) if frame.base is None else frame.base.copy()
    count, size, rank = len(frame.names), len(frame.measurement_names), linear.rank
    parameters = model.variables["parameters"]
    step = parameters - linear.point[:count]
    if np.isfinite([frame.lower[:count], frame.upper[:count]]).any():
        model.add(parameters.between(frame.lower[:count], frame.upper[:count]), name="box")
    if reach is not None:
        model.add(step.between(-reach[:count], reach[:count]), name="trust region")

    # Columns that are dependent up to rounding must be exactly so, or an exact solver would
    # find finite bounds in the rounding errors.
    effective = np.eye(count)[rank.basic]
    effective[:, rank.spare] = rank.shares
    drift = np.zeros((len(linear.values), count))
    drift[:, rank.spare] = rank.drift(linear.gradients[:, :count])
    predicted, targets = 0 * step[0] + linear.inputs[:size], drift @ step + linear.values
    if len(rank.basic):
        seen = effective @ step if len(rank.spare) else step
        predicted = predicted + linear.matrix[:size, rank.basic] @ seen
        targets = targets + linear.gradients[:, rank.basic] @ seen
    if not frame.known_names:
        return model, [("measurements", slice(None), predicted)], targets

    known = model.variables["known"]
    shift = known - linear.point[count:]
    if reach is not None:
        model.add(shift.between(-reach[count:], reach[count:]), name="trust region of known")
    blocks = [
        ("measurements", slice(size), predicted + linear.matrix[:size, count:] @ shift),
        ("known values", slice(size, None), known),
    ]
    return model, blocks, targets + linear.gradients[:, count:] @ shift
