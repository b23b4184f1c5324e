"""How a fit weighs its inputs: the measurements, followed by the known values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from metromodel_solvers.exact_array import Floats, Indices

# An exact measurement, or an exact combination of correlated ones, gets a large finite weight.
_EXACT = 1e-4


@dataclass(frozen=True)
class Weighting:
    """A least-squares estimator. Known values with a sigma are `adjusted`; the rest are held."""

    weights: Floats  # Of the measurements, then of the adjusted known values.
    adjusted: Indices
    decorrelation: Floats | None = None

    @classmethod
    def plain(cls, count: int) -> Weighting:
        return cls(np.ones(count), np.arange(0))

    @classmethod
    def of(
        cls, sigmas: Floats, known_sigmas: Floats, correlation: Floats | None = None
    ) -> Weighting:
        if not sigmas.any():
            return cls.plain(len(sigmas))
        adjusted = np.flatnonzero(known_sigmas)
        sigmas = np.where(sigmas > 0, sigmas, _EXACT * sigmas[sigmas > 0].min())
        weights = 1 / np.concatenate([sigmas, known_sigmas[adjusted]])
        if correlation is None:
            return cls(weights, adjusted)
        used = np.concatenate([np.arange(len(sigmas)), len(sigmas) + adjusted])
        values, vectors = np.linalg.eigh(correlation[np.ix_(used, used)])
        return cls(weights, adjusted, vectors.T / np.sqrt(np.maximum(values, _EXACT**2))[:, None])

    @property
    def measurement_weights(self) -> Floats:
        return self.weights[: len(self.weights) - len(self.adjusted)]

    def columns(self, parameter_count: int) -> Indices:
        """The coordinates of a point that the fit moves."""
        return np.concatenate([np.arange(parameter_count), parameter_count + self.adjusted])

    def same_estimator(self, other: Weighting) -> bool:
        """Whether both give the same fit, as weights in proportion do."""
        if not np.array_equal(self.adjusted, other.adjusted):
            return False
        if not np.array_equal(self.decorrelation, other.decorrelation):  # type: ignore[arg-type]
            return False
        ratios = self.weights / other.weights
        return bool(np.ptp(ratios) <= 1e-12 * ratios[0])

    def apply(self, rows: Floats) -> Floats:
        """Residuals, or their Jacobian, as independent errors of equal size."""
        weighted = (rows.T * self.weights).T
        return weighted if self.decorrelation is None else self.decorrelation @ weighted

    def design(self, jacobian: Floats, parameter_count: int) -> Floats:
        """The paper's weighted matrix A: a known value is one more measurement of itself."""
        columns = self.columns(parameter_count)
        own = np.eye(len(self.adjusted), len(columns), parameter_count)
        return self.apply(np.vstack([jacobian[:, columns], own]))

    def unapply(self, sensitivities: Floats) -> Floats:
        """Sensitivities to the weighted residuals, as sensitivities to the inputs."""
        if self.decorrelation is not None:
            sensitivities = sensitivities @ self.decorrelation
        return sensitivities * self.weights
