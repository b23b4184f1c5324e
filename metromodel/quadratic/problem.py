"""The range of constant + linear·x + xᵀ·quadratic·x over a box."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

from metromodel.quadratic.faces import enumerate_faces
from metromodel.quadratic.incumbent import Incumbent
from metromodel.quadratic.inputs import checked_arrays, checked_names
from metromodel.quadratic.local_search import good_point, made_exact
from metromodel.quadratic.normalisation import normalise
from metromodel.quadratic.published import major_inputs, reduce_by_monotonicity, straightforward
from metromodel.quadratic.results import QuadraticBounds, QuadraticExtreme
from metromodel.quadratic.unit_form import to_floats
from metromodel_solvers.deadline import Deadline, TimeLimit
from metromodel_solvers.errors import InputError
from metromodel_solvers.rationals import fraction, rational, round_down, round_up


class QuadraticRange:
    """The range of constant + linear·x + xᵀ·quadratic·x for x in a box."""

    def __init__(
        self,
        linear: Any,
        quadratic: Any,
        box: Any,
        *,
        constant: Any = 0,
        names: Iterable[str] | None = None,
    ) -> None:
        arrays = checked_arrays(linear, quadratic, box)
        self.names = checked_names(names, len(arrays[0]))
        self._unit = normalise(rational(constant, "constant"), *arrays)

    def maximum(
        self, method: str = "best", *, solver: str | None = None, time_limit: TimeLimit = None
    ) -> QuadraticExtreme:
        """An upper bound, with a value that is attained."""
        return self._extreme("maximum", method, Deadline(time_limit))

    def minimum(
        self, method: str = "best", *, solver: str | None = None, time_limit: TimeLimit = None
    ) -> QuadraticExtreme:
        """A lower bound, with a value that is attained."""
        return self._extreme("minimum", method, Deadline(time_limit))

    def bounds(
        self, method: str = "best", *, solver: str | None = None, time_limit: TimeLimit = None
    ) -> QuadraticBounds:
        """Both ends."""
        deadline = Deadline(time_limit)
        return QuadraticBounds(
            self._extreme("minimum", method, deadline), self._extreme("maximum", method, deadline)
        )

    def _extreme(
        self, sense: Literal["minimum", "maximum"], method: str, deadline: Deadline
    ) -> QuadraticExtreme:
        sign = 1 if sense == "maximum" else -1
        form = self._unit.form if sign > 0 else -self._unit.form
        reduction = reduce_by_monotonicity(form)
        left = reduction.form
        best = Incumbent(left, made_exact(left, good_point(left, deadline)))
        if method == "straightforward":
            bound = straightforward(form)
        elif method == "major-inputs":
            bound = major_inputs(form)
        elif method not in ("best", "exact"):
            raise InputError(f"there is no method {method!r}")
        elif left.is_exact and (method == "exact" or len(left) <= 10):
            bound, method = enumerate_faces(best, deadline), "exact"
        else:
            bound, method = major_inputs(left), "major-inputs"
        scale = sign * self._unit.scale
        outward, inward = (round_up, round_down)[::sign]
        point = self._unit.point(reduction.lift(best.point))
        return QuadraticExtreme(
            sense=sense,
            bound=outward(scale * bound),
            attained=inward(scale * best.value),
            gap=round_up(abs(scale) * (bound - best.value)),
            proof="exact" if bound == best.value else None,
            verified=True,
            method=method,
            point=to_floats(point),
            names=self.names,
            exact_bound=fraction(scale * bound),
            exact_attained=fraction(scale * best.value) if form.is_exact else None,
            exact_point=tuple(map(fraction, point)),
        )
