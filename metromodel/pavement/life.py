"""Load repetitions to failure, by fatigue of the top layer and by rutting of the subgrade."""

from __future__ import annotations

import math
from dataclasses import dataclass

from metromodel.pavement.structure import one_number, one_positive
from metromodel.propagation.indirect.setting import vector
from metromodel_solvers.errors import InputError

_PSI_IN_MPA = 145.0377377
# Below these strains a law's logarithm is continued by its tangent.
_FATIGUE_KNEE, _RUTTING_KNEE = 1e-5, 1e-6
_KNEE_MODULUS_MPA = 5000.0


@dataclass(frozen=True)
class LifeLaws:
    """Fatigue life is f1 · strain^-f2 · (modulus in psi)^-f3, and rutting life f4 · strain^-f5.

    The defaults are the Asphalt Institute's. A law does not apply to a strain that is not
    positive, and its life is then infinite.
    """

    fatigue: tuple[float, float, float] = (0.0796, 3.291, 0.854)
    rutting: tuple[float, float] = (1.365e-9, 4.477)

    def __post_init__(self) -> None:
        for name, count in (("fatigue", 3), ("rutting", 2)):
            constants = vector(getattr(self, name), name)
            if len(constants) != count or constants[:2].min() <= 0:
                raise InputError(
                    f"{name} takes {count} constants, of which the first two are positive"
                )
            if abs(constants[1:]).max() > 50 or constants[1] < 0.1:
                raise InputError(f"{name} takes exponents of size 0.1 to 50")
            object.__setattr__(self, name, tuple(constants.tolist()))

    def fatigue_life(self, tensile_strain: float, modulus_mpa: float) -> float:
        """From the strain at the bottom of the top layer, and that layer's modulus."""
        law, strain = Law.fatigue(self), one_number(tensile_strain, "tensile_strain")
        return law.life(law.log_life(strain, one_positive(modulus_mpa, "modulus_mpa")))

    def rutting_life(self, compressive_strain: float) -> float:
        """From the strain on top of the subgrade."""
        law = Law.rutting(self)
        return law.life(law.log_life(one_number(compressive_strain, "compressive_strain")))


@dataclass(frozen=True)
class Law:
    """One law on a scale that suits linearising: its logarithm, continued through zero strain.

    Over a stiff base the tensile strain may have either sign within the errors, where the plain
    logarithm would have no value and no slope.
    """

    knee: float
    log_life_at_knee: float
    power: float
    modulus_power: float = 0.0

    @classmethod
    def fatigue(cls, laws: LifeLaws) -> Law:
        factor, power, modulus_power = laws.fatigue
        at_knee = math.log(factor) - power * math.log(_FATIGUE_KNEE)
        at_knee -= modulus_power * math.log(_KNEE_MODULUS_MPA * _PSI_IN_MPA)
        return cls(_FATIGUE_KNEE, at_knee, power, modulus_power / power)

    @classmethod
    def rutting(cls, laws: LifeLaws) -> Law:
        factor, power = laws.rutting
        return cls(_RUTTING_KNEE, math.log(factor) - power * math.log(_RUTTING_KNEE), power)

    def log_life(self, strain: float, modulus_mpa: float = _KNEE_MODULUS_MPA) -> float:
        ratio = strain / self.knee * (modulus_mpa / _KNEE_MODULUS_MPA) ** self.modulus_power
        return self.log_life_at_knee - self.power * (math.log(ratio) if ratio > 1 else ratio - 1)

    def life(self, log_life: float) -> float:
        """The inverse of the scale, exactly."""
        ratio = self._ratio(log_life)
        if ratio <= 1e-12:
            return math.inf
        return exponential(
            log_life if ratio >= 1 else self.log_life_at_knee - self.power * math.log(ratio)
        )

    def sigma(self, log_life: float, sigma: float) -> float:
        """A sigma on the scale, as a sigma of the life; NaN where the law does not apply."""
        life = self.life(log_life)
        return life * sigma / min(self._ratio(log_life), 1) if life < math.inf else math.nan

    def _ratio(self, log_life: float) -> float:
        """The strain over the knee's, where it is below the knee."""
        return 1 + (self.log_life_at_knee - log_life) / self.power


def exponential(power: float) -> float:
    return math.inf if power > 709 else math.exp(power)
