"""The paper's linear program, stated as a model in the user's own parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from metromodel.propagation.indirect.linearisation import Linearisation
from metromodel.propagation.indirect.spreads import Limits
from metromodel_solvers.exact_array import ROUNDING, ExactArray, Floats

if TYPE_CHECKING:
    from metromodel.model import Model
    from metromodel.propagation.indirect.unknowns import Unknowns

# Shares of an error bound, and of what the known values' errors do to a prediction.
_TOUCHING, _JACOBIAN_ERROR = 1e-9, 1e-8


@dataclass(frozen=True)
class Frame:
    """What the program keeps from one point to the next. `base` holds the user's additions."""

    names: tuple[str, ...]
    known_names: tuple[str, ...]
    measurement_names: tuple[str, ...]
    lower: Floats
    upper: Floats
    limits: Limits
    base: Unknowns | None = None

    @property
    def constrained(self) -> bool:
        """Whether the user added constraints, which only the model honours."""
        return self.base is not None and bool(self.base.constraints)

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


def slack(frame: Frame, linear: Linearisation) -> Floats:
    """How far each input's limits are widened for the linearisation's own rounding.

    Without it an exact solver finds a contradiction in readings that just touch, and takes the
    noise in the rows of exact measurements for information.
    """
    count, size, half = len(frame.names), len(frame.measurement_names), frame.limits.half
    slopes, widening = np.abs(linear.matrix[:size]), np.zeros(len(half))
    rounding = 4 * ROUNDING * (np.abs(linear.inputs[:size]) + slopes @ np.abs(linear.point))
    noise = _JACOBIAN_ERROR * slopes[:, count:] @ half[size:]
    widening[:size] = rounding + np.maximum(_TOUCHING * half[:size], noise - half[:size])
    return widening


def bounds_model(
    frame: Frame, linear: Linearisation, reach: Floats | None = None
) -> tuple[Model, Any]:
    """Every input lies within its error. Returns the model and the linearised targets."""
    model, blocks, targets = _linearised(frame, linear, reach)
    lower, upper = _ends(frame, linear)
    for name, rows, inputs in blocks:
        model.add(inputs.between(lower[rows], upper[rows]), name=name)
    return model, targets


def factor_model(frame: Frame, linear: Linearisation, reach: Floats | None = None) -> Model:
    """The least factor on all error bounds at which some point satisfies them."""
    model, blocks, _ = _linearised(frame, linear, reach)
    factor = model.add_variables("error factor", (), lower=0)
    lower, upper = _ends(frame, linear)
    for name, rows, inputs in blocks:
        growth = (factor - 1) * frame.limits.half[rows]
        model.add(inputs - growth <= upper[rows], name=f"{name} above")
        model.add(inputs + growth >= lower[rows], name=f"{name} below")
    model.minimize(factor)
    return model


def _ends(frame: Frame, linear: Linearisation) -> tuple[ExactArray, ExactArray]:
    (lower, upper), widening = frame.limits.ends, ExactArray(slack(frame, linear))
    return lower - widening, upper + widening


def _linearised(
    frame: Frame, linear: Linearisation, reach: Floats | None
) -> tuple[Model, list[tuple[str, slice, Any]], Any]:
    """The model short of its error bounds, the inputs in named blocks, and the targets."""
    from metromodel.propagation.indirect.unknowns import Unknowns  # The plain case needs no model.

    model = (frame.base or Unknowns.of(frame.names, frame.known_names)).started()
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
