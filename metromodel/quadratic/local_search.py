"""Good points of a unit form, by coordinate ascent from many starts at once."""

from __future__ import annotations

import numpy as np
from flint import fmpq_mat

from metromodel.quadratic.unit_form import UnitForm, to_rationals
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import Floats, Rationals

_MOST_SWEEPS = 40
_MOST_SOLVED_EXACTLY = 40


def good_point(form: UnitForm, deadline: Deadline, starts: int = 32) -> Floats:
    """The best point reached from the linear part's vertex, the centre and seeded vertices."""
    points = np.random.default_rng(0).choice([-1.0, 1.0], size=(len(form), starts))
    points[:, 0], points[:, 1] = np.where(form.rounded.linear < 0, -1, 1), 0
    return climb(form, points, deadline)


def climb(form: UnitForm, starts: Floats, deadline: Deadline) -> Floats:
    """The best point reached from the columns of `starts`."""
    linear, matrix = form.rounded.linear, form.rounded.matrix
    points = np.clip(starts, -1, 1)
    for _ in range(_MOST_SWEEPS):
        before = points.copy()
        for index, row in enumerate(matrix):
            curvature = row[index]
            slope = linear[index] + 2 * (row @ points - curvature * points[index])
            if curvature < 0:
                reach = -2 * curvature
                points[index] = np.minimum(np.maximum(slope, -reach), reach) / reach
            else:
                points[index] = np.copysign(1, slope)
        if deadline.passed or np.abs(points - before).max(initial=0) < 1e-4:
            break
    values = linear @ points + np.einsum("ij,ij->j", points, matrix @ points)
    return _settled(linear, matrix, points[:, np.argmax(values)], deadline)


def _settled(linear: Floats, matrix: Floats, point: Floats, deadline: Deadline) -> Floats:
    """Newton steps on the point's face, since coordinate ascent only creeps along a ridge."""
    for _ in range(_MOST_SWEEPS):
        free = np.flatnonzero(np.abs(point) < 1)
        if not len(free) or (deadline.passed and len(free) > 100):
            break
        face, slope = matrix[np.ix_(free, free)], (linear + 2 * matrix @ point)[free]
        ridge = 1e-14 * np.abs(face).max() * np.eye(len(free))
        try:
            step = np.linalg.solve(2 * (ridge - face), slope)
        except np.linalg.LinAlgError:
            break
        if not np.isfinite(step).all() or slope @ step <= 0:
            break
        overshoot = np.abs(step) / (1 - np.sign(step) * point[free])
        point = point.copy()
        point[free] = np.clip(point[free] + step / max(1, overshoot.max()), -1, 1)
        if overshoot.max() <= 1:
            break
        point[free[np.argmax(overshoot)]] = np.sign(step[np.argmax(overshoot)])
    return point


def made_exact(form: UnitForm, point: Floats) -> Rationals:
    """The stationary point of the point's face, in rationals, if it is in the box and no worse."""
    plain = to_rationals(point)
    free = np.flatnonzero(np.abs(point) < 1)
    if not form.is_exact or not 0 < len(free) <= _MOST_SOLVED_EXACTLY:
        return plain
    face = form.fixed(np.trunc(point).astype(np.intp))
    try:
        solved = fmpq_mat(face.matrix.tolist()).solve(fmpq_mat(len(free), 1, list(face.linear)))
    except ZeroDivisionError:
        return plain
    exact = plain.copy()
    exact[free] = [-value / 2 for value in solved.entries()]
    inside = (np.abs(exact) <= 1).all()
    return exact if inside and form.value(exact) >= form.value(plain) else plain
