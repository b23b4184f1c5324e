"""A plan as it stood when a question was asked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from metromodel.model import Expression, Model
from metromodel.planning.bands import PointBand, RegionBand


@dataclass(frozen=True)
class Question:
    """`model` is a copy. `own` names the band's constraints and then its variables.

    `extended` tells of any other constraints.
    """

    band: PointBand | RegionBand
    model: Model
    deviations: Expression
    own: tuple[str, ...]
    extended: bool
    solver: Any

    @property
    def by_closed_form(self) -> bool:
        return self.band.has_closed_form and not self.extended and self.solver is None

    def without_band(self) -> Model:
        """A model that holds only what the user added."""
        model = self.model.copy()
        for name in self.own:
            model.remove(name)
        return model

    def with_band(self, band: PointBand) -> Question:
        """The same question over other points."""
        model = self.without_band()
        band.add_to(model, self.deviations)
        return replace(self, band=band, model=model)
