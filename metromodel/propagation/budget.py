"""The lines of an error budget."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metromodel_solvers.exact_array import Floats


@dataclass(frozen=True)
class BudgetLine:
    """What one input adds, to first order.

    `spread` is the input's error bound or its sigma, and `contribution` is |sensitivity| times
    that. `share` is its part of the half-width, or of the variance. Shares sum to 1, unless all
    are 0; a correlation can make one negative.
    """

    name: str
    value: float
    spread: float
    sensitivity: float
    contribution: float
    share: float


Budget = tuple[BudgetLine, ...]


def bounds_budget(
    names: Sequence[str], values: Floats, errors: Floats, sensitivities: Floats
) -> tuple[float, Budget]:
    """The half-width of the linear range, and its budget in the order of the inputs."""
    parts = np.abs(sensitivities * errors)
    return float(parts.sum()), _lines(names, values, errors, sensitivities, parts)


def sigma_budget(
    names: Sequence[str],
    values: Floats,
    sigmas: Floats,
    sensitivities: Floats,
    correlation: Floats | None = None,
) -> tuple[float, Budget]:
    """The first-order sigma, and its budget. Two inputs share their covariance equally."""
    signed = sensitivities * sigmas
    scale = np.abs(signed).max(initial=0.0) or 1.0  # Squares must not overflow or vanish.
    signed = signed / scale
    parts = signed * (signed if correlation is None else correlation @ signed)
    sigma = float(scale * np.sqrt(max(parts.sum(), 0.0)))
    return sigma, _lines(names, values, sigmas, sensitivities, parts)


def _lines(
    names: Sequence[str], values: Floats, spreads: Floats, sensitivities: Floats, parts: Floats
) -> Budget:
    total = parts.sum()
    cancelled = total <= 1e-14 * np.abs(parts).sum()
    shares = np.zeros(len(parts)) if cancelled else parts / total
    columns = np.column_stack(
        [values, spreads, sensitivities, np.abs(sensitivities * spreads), shares]
    )
    rows = (columns + 0.0).tolist()
    return tuple(BudgetLine(name, *row) for name, row in zip(names, rows, strict=True))
