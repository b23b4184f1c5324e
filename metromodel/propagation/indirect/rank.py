"""Which parameters, and which targets, the measurements determine."""

from dataclasses import dataclass

import numpy as np

from metromodel_solvers.exact_array import Floats, Indices

# A dependence is real only if it stands this far above the Jacobian's error.
NOISE_MARGIN = 10.0


@dataclass(frozen=True)
class Rank:
    """Columns `spare` of a Jacobian are its columns `basic` times `shares`."""

    basic: Indices
    spare: Indices
    shares: Floats
    tolerance: float

    @property
    def undetermined(self) -> list[int]:
        """The parameters that can move while no prediction does."""
        return sorted([*self.spare.tolist(), *self.basic[self.shares.any(axis=1)].tolist()])

    def drift(self, gradients: Floats) -> Floats:
        """How each target changes when a spare parameter moves and no prediction does."""
        own, basic = gradients[:, self.spare], gradients[:, self.basic]
        drift = own - basic @ self.shares
        size = np.abs(own) + np.abs(basic) @ np.abs(self.shares)
        return np.where(np.abs(drift) > self.tolerance * size, drift, 0.0)

    def unseen(self, gradients: Floats) -> np.ndarray:
        """Whether each target can change while no prediction does."""
        return np.count_nonzero(self.drift(gradients), axis=1) > 0


def unit_columns(matrix: Floats) -> tuple[Floats, Floats]:
    """The matrix with columns of length 1, and what each was divided by."""
    peaks = np.abs(matrix).max(axis=0, initial=0.0)
    peaks[peaks == 0] = 1.0
    lengths = peaks * np.sqrt(((matrix / peaks) ** 2).sum(axis=0))
    lengths[lengths == 0] = 1.0
    return matrix / lengths, lengths


def least_singular_value(matrix: Floats) -> float:
    """With unit columns; 0 if there are more columns than rows."""
    if matrix.shape[1] > matrix.shape[0]:
        return 0.0
    return float(np.linalg.svd(unit_columns(matrix)[0], compute_uv=False)[-1])


def find_rank(matrix: Floats, error: float) -> Rank:
    """Split the columns of a weighted Jacobian whose entries have this relative error."""
    count = matrix.shape[1]
    unit, lengths = unit_columns(matrix)
    noise = NOISE_MARGIN * error
    rank = int((np.linalg.svd(unit, compute_uv=False) > noise).sum())
    tolerance = max(1e-6, 10 * noise)
    if rank == count:
        return Rank(np.arange(count), np.arange(0), np.empty((count, 0)), tolerance)

    from scipy.linalg import qr  # Slow to import, and seldom needed.

    order = qr(unit, mode="r", pivoting=True)[1].astype(np.intp)
    basic, spare = np.sort(order[:rank]), np.sort(order[rank:])
    shares = np.linalg.lstsq(unit[:, basic], unit[:, spare])[0]
    shares[np.abs(shares) < tolerance] = 0.0
    return Rank(basic, spare, shares * lengths[spare] / lengths[basic, None], tolerance)
