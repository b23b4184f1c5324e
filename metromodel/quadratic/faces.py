"""The exact maximum of a rational unit form, by going through the faces of the box.

Some maximiser is the only stationary point of its face, on which the function is strictly
concave. So each variable is at -1, at 1, or where its derivative vanishes; in the last case it
is an affine function of the others, and is eliminated.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from metromodel.quadratic.incumbent import Incumbent
from metromodel.quadratic.published import major_inputs
from metromodel.quadratic.unit_form import UnitForm
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import Indices, Rationals


@dataclass(frozen=True, eq=False)
class _Faces:
    """The faces that share some choices. `form` is the function of the undecided variables."""

    form: UnitForm
    undecided: Indices
    ends: Indices
    # (variable, offset, others, factors), for variable = offset + factors·z[others].
    eliminated: tuple[tuple[int, fmpq, Indices, Rationals], ...] = ()

    def at_ends(self, found: Indices) -> _Faces:
        ends = self.ends.copy()
        ends[self.undecided] = found
        return _Faces(self.form.fixed(found), self.undecided[found == 0], ends, self.eliminated)

    def stationary_in(self, index: int) -> _Faces:
        linear, matrix = self.form.linear, self.form.matrix
        kept = np.arange(len(linear)) != index
        row = matrix[index, kept]
        offset, factors = -linear[index] / (2 * matrix[index, index]), -row / matrix[index, index]
        form = UnitForm(
            self.form.constant + linear[index] * offset / 2,
            linear[kept] + factors * linear[index],
            matrix[kept][:, kept] + np.outer(row, factors),
        )
        rule = (self.undecided[index], offset, self.undecided[kept], factors)
        return _Faces(form, self.undecided[kept], self.ends, (rule, *self.eliminated))

    def point(self) -> Rationals | None:
        """Once all is decided, the stationary point; None if it is outside the box."""
        point = self.ends.astype(object) * fmpq(1)
        for variable, offset, others, factors in self.eliminated:
            point[variable] = offset + (factors * point[others]).sum()
            if abs(point[variable]) > 1:
                return None
        return point


def enumerate_faces(best: Incumbent, deadline: Deadline) -> fmpq:
    """Improve `best`, and return a bound: its value, unless the time ran out."""
    count = len(best.form)
    root = _Faces(best.form, np.arange(count), np.zeros(count, dtype=np.intp))
    waiting = [(major_inputs(best.form), root)]
    while waiting and not deadline.passed:
        bound, faces = waiting.pop()
        if bound <= best.value:
            continue
        if len(faces.form):
            parts = [(min(bound, major_inputs(part.form)), part) for part in _parts(faces)]
            waiting += sorted(parts, key=lambda part: part[0])
        elif (point := faces.point()) is not None:
            best.offer(point)
    return max([best.value, *(bound for bound, _ in waiting)])


def _parts(faces: _Faces) -> Iterator[_Faces]:
    linear, matrix = faces.form.linear, faces.form.matrix
    reach = np.abs(matrix).sum(axis=1)
    monotone = np.abs(linear) > 2 * reach
    if monotone.any():
        yield faces.at_ends(monotone * np.where(linear < 0, -1, 1))
        return
    index = int(np.argmax(reach))
    for end in (-1, 1):
        yield faces.at_ends(end * (np.arange(len(linear)) == index))
    if matrix[index, index] < 0:
        yield faces.stationary_in(index)
