"""The model of an indirect measurement before any error bounds are given."""

from __future__ import annotations

from metromodel.model import Model
from metromodel.model.layout import Layout
from metromodel_solvers.errors import InputError

_WHOLE = "problem.bounds(errors, known_errors).model"


class Unknowns(Model):
    """The variables, and whatever the user adds.

    Solved, embedded or exported as it stands, it would silently leave every measurement out.
    """

    @classmethod
    def of(cls, names: tuple[str, ...], known_names: tuple[str, ...]) -> Unknowns:
        model = cls("indirect")
        model.add_variables("parameters", len(names), labels=list(names))
        if known_names:
            model.add_variables("known", len(known_names), labels=list(known_names))
        return model

    def started(self) -> Model:
        """An ordinary model with the same contents, to which the measurements can be added."""
        return super().copy()

    def copy(self) -> Unknowns:
        other = Unknowns()
        vars(other).update(vars(self.started()))
        return other

    __copy__ = copy

    def __str__(self) -> str:
        return f"{super().__str__()}\nThe measurements' rows are in {_WHOLE}."

    def _laid_out(self) -> Layout:
        raise InputError(
            "the measurements' rows depend on their error bounds, so this model lacks them; solve, "
            f"embed or export {_WHOLE}, which also holds all that was added here"
        )
