"""Rows that are consistent together, and what is known of their rivals."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Selection:
    """No subsample that is still to come has more than `bound` rows.

    `unique` says whether no other maximal one has this size, and is None if that is not known.
    """

    kept: NDArray[np.bool_]
    bound: int
    unique: bool | None
    verified: bool = True

    @property
    def size(self) -> int:
        return int(self.kept.sum())

    def improved_by(self, other: Selection) -> Selection:
        if other.unique is not None:
            return other
        better = other if other.size > self.size else self
        bound, verified = min(self.bound, other.bound), self.verified and other.verified
        return replace(better, bound=bound, verified=verified)
