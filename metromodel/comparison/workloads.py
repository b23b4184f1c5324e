"""A problem as the programs that it solves, each objective with its verified answer.

Problems pick their method by what a solver can do. Their programs are therefore recorded once,
so that every solver gets the very same ones.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from metromodel.batches.fingerprint import fingerprint
from metromodel.model import Model
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, concatenate
from metromodel_solvers.matrix import Matrix, Terms
from metromodel_solvers.program import Affine, Capability, Objective, Program
from metromodel_solvers.registry import Solver
from metromodel_solvers.session import Session, solve
from metromodel_solvers.solution import Outcome, Stop

MOST_OBJECTIVES = 2000
KINDS = ("linear", "integer", "convex", "nonconvex")
_FINISHED = (Stop.OPTIMAL, Stop.INFEASIBLE, Stop.UNBOUNDED)


class Reference(NamedTuple):
    """A verified answer. A claim's error counts as a share of `scale`."""

    stop: Stop
    value: float
    scale: float


@dataclass(frozen=True, eq=False)
class Group:
    """Objectives over one feasible set, which one warm session solves in turn."""

    program: Program
    objectives: tuple[Objective, ...]
    references: tuple[Reference | None, ...]
    # The objectives as the entries of one vector, if all are linear.
    values: Affine | None

    def solve(self, session: Session, deadline: Deadline, verify: bool) -> list[Outcome]:
        if self.values is None:
            return [session.solve(each, deadline, verify) for each in self.objectives]
        aims = [(row, each.sign) for row, each in enumerate(self.objectives)]
        return session.optimize(self.values, aims, deadline, verify)


@dataclass(frozen=True)
class Workload:
    """`digest` stands for the programs in a journal's fingerprint."""

    name: str
    digest: str
    needs: frozenset[Capability]
    groups: tuple[Group, ...] = field(compare=False)

    @property
    def kind(self) -> str:
        if self.needs & {Capability.NONCONVEX, Capability.NONLINEAR_INTEGER}:
            return "nonconvex"
        if self.needs - {Capability.LINEAR, Capability.INTEGER}:
            return "convex"
        return "integer" if Capability.INTEGER in self.needs else "linear"


def workload_of(name: str, problem: Any, time_limit: float) -> Workload:
    """From a Model, one of metromodel's problems, or a function that takes a solver."""
    programs, values = _programs(name, problem, time_limit)
    groups = [_group(batch) for batch in _batches(programs)]
    deadline, known = Deadline(time_limit), iter(values or ())
    groups = [_with_references(group, known, deadline) for group in groups]
    needs = frozenset().union(*(program.needs() for program in programs))
    return Workload(name, fingerprint(*map(_numbers, groups)), needs, tuple(groups))


def _programs(
    name: str, problem: Any, time_limit: float
) -> tuple[list[Program], list[float] | None]:
    """The programs, and the optima of nonlinear ones where the problem's own method proves them."""
    from metromodel.fitting import Fit
    from metromodel.planning import Plan
    from metromodel.quadratic import QuadraticRange
    from metromodel.separation import Separation

    if isinstance(problem, Model):
        return [problem.compile()], None
    if isinstance(problem, Fit):
        return _recorded(name, lambda s: problem.bounds(solver=s, time_limit=time_limit)), None
    if isinstance(problem, Plan):
        programs = _recorded(name, lambda s: problem.accuracy(solver=s, time_limit=time_limit))
        if not programs[0].cones or len(programs) != len(problem.names):
            return programs, None
        best = problem.accuracy(time_limit=time_limit)
        return programs, best.accuracy.tolist() if best.verified and best.proven else None
    if isinstance(problem, QuadraticRange):
        model = problem.model.copy()
        model.maximize(problem._function.of(problem.x))
        top = problem.maximum("exact", time_limit=time_limit)
        proved = top.verified and top.proven and top.proof != "solver"
        return [model.compile()], [top.bound] if proved and top.consistent else None
    if isinstance(problem, Separation):
        least = problem.solve(time_limit=time_limit)
        proved = least.verified and least.proven and least.proof != "solver"
        values = [least.objective] if proved and least.objective is not None else None
        return [problem.model.compile()], values
    if callable(problem) and not isinstance(problem, type):
        return _recorded(name, problem), None
    raise InputError(
        f"the problem {name!r} must be a Model, Fit, Plan, QuadraticRange or Separation, or a "
        f"function such as `lambda solver: p.bounds(errors, solver=solver)`, not {problem!r:.60}"
    )


def _recorded(name: str, question: Callable[[Solver], object]) -> list[Program]:
    programs: list[Program] = []

    def note(program: Program, _: Outcome) -> None:
        programs.append(program)
        if len(programs) > MOST_OBJECTIVES:
            raise InputError(f"the problem {name!r} solves more than {MOST_OBJECTIVES} programs")

    question(Solver(observer=note))
    if not programs:
        raise InputError(f"the problem {name!r} gave no program to a solver: nothing to compare")
    return programs


def _batches(programs: Sequence[Program]) -> list[list[Program]]:
    batches: list[list[Program]] = []
    for program in programs:
        last = batches[-1][-1] if batches else None
        parts = ("lower", "upper", "integer", "rows", "cones")
        if last and all(getattr(last, part) is getattr(program, part) for part in parts):
            batches[-1].append(program)
        else:
            batches.append([program])
    return batches


def _group(programs: list[Program]) -> Group:
    objectives, values = tuple(program.objective for program in programs), None
    if all(each.is_linear for each in objectives):
        width = programs[0].width
        costs = np.concatenate([each.linear.matrix.exact() for each in objectives])
        terms = Terms(np.arange(width), ExactArray.from_rationals(costs))
        constants = concatenate([each.linear.constant for each in objectives])
        values = Affine(Matrix(len(objectives), width, (terms,)), constants)
    return Group(programs[0], objectives, (), values)


def _with_references(group: Group, known: Iterator[float | None], deadline: Deadline) -> Group:
    given = [next(known, None) for _ in group.objectives]
    references = [None if v is None else Reference(Stop.OPTIMAL, v, abs(v) or 1.0) for v in given]
    if group.values is not None and not group.program.cones:
        outcomes = group.solve(Session(group.program), deadline, verify=True)
        pairs = zip(group.objectives, outcomes, strict=True)
        proved = [_proved(replace(group.program, objective=o), each, deadline) for o, each in pairs]
        references = _widths_as_scales(group, proved)
    return replace(group, references=tuple(references))


def _proved(program: Program, outcome: Outcome, deadline: Deadline) -> Reference | None:
    from metromodel_solvers.backends.exact import within_reach

    if not outcome.verified and program.integer.any() and within_reach(program):
        outcome = solve(program, "exact", deadline)
    if not outcome.verified or outcome.stop not in _FINISHED:
        return None
    if outcome.stop is not Stop.OPTIMAL or outcome.objective is None or outcome.point is None:
        return Reference(outcome.stop, outcome.bound, 1.0)
    # An optimum of zero has no size of its own, so that of its terms stands in.
    terms = float(np.abs(program.objective.polynomial()[1]) @ np.abs(outcome.point))
    return Reference(outcome.stop, outcome.objective, abs(outcome.objective) or terms or 1.0)


def _widths_as_scales(group: Group, references: list[Reference | None]) -> list[Reference | None]:
    """The two ends of an interval are judged by its width, which their size could dwarf."""
    assert group.values is not None
    lines = np.column_stack([group.values.matrix.dense(), group.values.constant.floats])
    ends: dict[bytes, list[float]] = {}
    for line, reference in zip(lines, references, strict=True):
        if reference and math.isfinite(reference.value):
            ends.setdefault(line.tobytes(), []).append(reference.value)
    scaled = []
    for line, reference in zip(lines, references, strict=True):
        if reference and (width := float(np.ptp(ends.get(line.tobytes(), [0.0])))):
            # No float could be right to a small share of a width that is itself a few ulps.
            reference = reference._replace(scale=max(width, 1e-9 * abs(reference.value)))
        scaled.append(reference)
    return scaled


def _numbers(group: Group) -> list[Any]:
    program = group.program
    affines = [cone.entries for cone in program.cones]
    numbers = [program.lower.floats, program.upper.floats, program.integer, *program.row_bounds()]
    for each in group.objectives:
        affines += [each.linear, *(each.products or ()), *(each.logs[1:] if each.logs else ())]
        numbers += [np.array(each.sign), *(each.logs[:1] if each.logs else ())]
    numbers += [part.constant.floats for part in affines]
    parts: list[Any] = [*program.rows, *affines]
    return [numbers, [part.matrix.entries() for part in parts]]
