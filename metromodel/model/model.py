"""The Model: named variables, named constraints and an objective."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from metromodel.model import printing
from metromodel.model.answers import Bounds, Entry, Optimum, gather_bounds
from metromodel.model.blocks import new_block
from metromodel.model.constraints import Constraint
from metromodel.model.expressions import Expression, Variables, as_expression
from metromodel.model.layout import Layout
from metromodel.model.objectives import Nonlinear, as_objective
from metromodel_solvers.deadline import TimeLimit
from metromodel_solvers.errors import InputError
from metromodel_solvers.program import Program
from metromodel_solvers.registry import SolverChoice
from metromodel_solvers.session import Session
from metromodel_solvers.solution import Stop

if TYPE_CHECKING:
    from os import PathLike

    from metromodel_solvers.embedding import CvxpyPart


class Model:
    """State it in your own units. Scaling and checking happen when it is solved."""

    def __init__(self, name: str = "model") -> None:
        self.name = name
        self._variables: dict[str, Variables] = {}
        self._constraints: dict[str, Constraint] = {}
        self._objective: Nonlinear | None = None
        self._maximize = False
        self._layout: Layout | None = None
        self._idle: list[tuple[SolverChoice, Session]] = []

    @property
    def variables(self) -> Mapping[str, Variables]:
        return MappingProxyType(self._variables)

    @property
    def constraints(self) -> Mapping[str, Constraint]:
        return MappingProxyType(self._constraints)

    @property
    def objective(self) -> Nonlinear | None:
        return self._objective

    def add_variables(
        self,
        name: str,
        shape: int | Sequence[int] = (),
        *,
        lower: Any = None,
        upper: Any = None,
        integer: bool = False,
        labels: Sequence[str] | None = None,
    ) -> Variables:
        """Add a block of variables: one by default, and free unless bounds are given."""
        self._require_unused(name)
        self._variables[name] = Variables(new_block(name, shape, lower, upper, integer, labels))
        self._changed()
        return self._variables[name]

    def add(self, constraint: Constraint, name: str | None = None) -> str:
        """Add a constraint, and return its name."""
        if not isinstance(constraint, Constraint):
            raise InputError(f"add takes a constraint such as x >= 0, not {constraint!r:.60}")
        if name is None:
            numbered = (f"constraint {n + 1}" for n in range(len(self._constraints), 2**62))
            name = next(each for each in numbered if not self._has(each))
        self._require_unused(name)
        self._require_own([constraint.expression])
        self._constraints[name] = constraint
        self._changed()
        return name

    def remove(self, name: str) -> None:
        """Remove a constraint, a block of variables that nothing uses, or the "objective"."""
        if name in self._constraints:
            del self._constraints[name]
        elif name in self._variables:
            block = self._variables[name]._block
            users = [(title, each.expression) for title, each in self._constraints.items()]
            users += [("objective", part) for part in _expressions(self._objective)]
            for user, expression in users:
                if any(used is block for used, _ in expression._parts):
                    raise InputError(
                        f"the variables {name!r} are used by {user!r}; remove it first"
                    )
            del self._variables[name]
        elif name == "objective":
            self._objective, self._maximize = None, False
        else:
            names = ", ".join(map(repr, [*self._variables, *self._constraints][:20]))
            raise InputError(f"the model has nothing named {name!r}; it has {names}")
        self._changed()

    def minimize(self, objective: Any) -> None:
        """Set the objective. Solving again after this starts from the last solution."""
        self._set_objective(objective, False)

    def maximize(self, objective: Any) -> None:
        self._set_objective(objective, True)

    def copy(self) -> Model:
        """A model that can be changed on its own. The same variables serve both."""
        other = Model(self.name)
        other._variables, other._constraints = dict(self._variables), dict(self._constraints)
        other._objective, other._maximize = self._objective, self._maximize
        other._layout = self._layout
        return other

    __copy__ = copy

    def solve(
        self, solver: SolverChoice = None, *, time_limit: TimeLimit = None, verify: bool = True
    ) -> Optimum:
        """Optimise the objective; without one, find any feasible point."""
        layout, objective = self._laid_out(), self.compile().objective
        with self._session(solver) as session:
            return Optimum._of(session.solve(objective, time_limit, verify), layout, objective)

    def bounds(
        self, expression: Any, solver: SolverChoice = None, *, time_limit: TimeLimit = None
    ) -> Bounds:
        """The range of each entry over the feasible set. The objective plays no part."""
        expression, layout = as_expression(expression), self._laid_out()
        if not expression.size:
            raise InputError("the expression to bound has no entries")
        aims = [(row, sign) for row in range(expression.size) for sign in (1, -1)]
        values = layout.affine(expression)
        with self._session(solver) as session:
            outcomes = session.optimize(values, aims, time_limit)
        optima = [
            Optimum._of(outcome, layout, Entry(values, *aim))
            for outcome, aim in zip(outcomes, aims, strict=True)
        ]
        return gather_bounds(optima[::2], optima[1::2], expression.shape)

    def compile(self) -> Program:
        """The solver-neutral Program, in the model's own units."""
        layout = self._laid_out()
        if self._objective is None:
            return layout.program
        return replace(layout.program, objective=layout.objective(self._objective, self._maximize))

    def to_cvxpy(
        self, *, units: Mapping[str, Any] | None = None, objective: bool = True
    ) -> CvxpyPart:
        """The model as cvxpy's own objects: `.variables`, `.constraints` and `.objective`.

        With `units={"x": 1e-9}` the host sees x / 1e-9. `objective=False` leaves that out.
        """
        from metromodel_solvers import embedding

        return embedding.to_cvxpy(self.compile() if objective else self._laid_out().program, units)

    def to_pyomo(self, *, units: Mapping[str, Any] | None = None, objective: bool = True) -> Any:
        """The model as a Pyomo Block, with a component for each name. Options as `to_cvxpy`."""
        from metromodel_solvers import embedding

        return embedding.to_pyomo(self.compile() if objective else self._laid_out().program, units)

    def robust(self, expression: Any, weights: Any, *, lower: Any = None, upper: Any = None) -> Any:
        """Constraints for a host: `lower <= weights @ expression <= upper` at every feasible point.

        `expression` is in this model's variables; the weights and the sides are numbers or the
        host's expressions. For cvxpy this gives a list of constraints, and for Pyomo a Block.
        """
        from metromodel_solvers import embedding

        if not (isinstance(expression, Expression | list | tuple)):
            raise InputError(
                "`expression` must be in this model's variables; the weights follow it"
            )
        layout = self._laid_out()
        values = layout.affine(as_expression(expression))
        result = embedding.robust_counterpart(layout.program, values, weights, lower, upper)
        # Over an empty set every constraint holds, and the host would never notice.
        with self._session(None) as session:
            outcome = session.solve(layout.program.objective)
        if outcome.stop is Stop.INFEASIBLE:
            conflict = Optimum._of(outcome, layout, layout.program.objective).conflict
            reason = f": {', '.join(map(str, conflict[:12]))} conflict" if conflict else ""
            raise InputError(
                f"the model {self.name!r} has no feasible point to guard against{reason}"
            )
        return result

    def write(self, path: str | PathLike[str], *, scaling: bool | None = None) -> None:
        """Write an .lp or .mps file. By default it is scaled only if solvers would misread it."""
        from metromodel_solvers import formats

        formats.write_program(self.compile(), path, scaling)

    def __str__(self) -> str:
        blocks = [variables._block for variables in self._variables.values()]
        sense = "maximize" if self._maximize else "minimize"
        return printing.model_text(self.name, blocks, self._constraints, self._objective, sense)

    def __repr__(self) -> str:
        names = f"variables={list(self._variables)}, constraints={list(self._constraints)}"
        return f"Model({self.name!r}, {names})"

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_idle": []}  # A live solver cannot go to another process.

    def _set_objective(self, objective: Any, maximize: bool) -> None:
        function = as_objective(objective)
        self._require_own(_expressions(function))
        self._objective, self._maximize = function, maximize

    def _changed(self) -> None:
        self._layout, self._idle = None, []

    def _laid_out(self) -> Layout:
        if self._layout is None:
            blocks = [variables._block for variables in self._variables.values()]
            self._layout = Layout(self.name, blocks, self._constraints)
        return self._layout

    @contextmanager
    def _session(self, solver: SolverChoice) -> Iterator[Session]:
        """The warm session is taken out while in use, so no two threads ever share it."""
        idle = self._idle
        try:
            used, session = idle.pop()
        except IndexError:
            used = session = None
        if session is None or used != solver:
            session = Session(self._laid_out().program, solver)
        yield session
        idle[:] = [(solver, session)]

    def _has(self, name: str) -> bool:
        return name in self._variables or name in self._constraints

    def _require_unused(self, name: str) -> None:
        if not isinstance(name, str) or not name:
            raise InputError(f"a name must be text, not {name!r}")
        if self._has(name):
            raise InputError(f"the model already has something named {name!r}")

    def _require_own(self, expressions: Sequence[Expression]) -> None:
        for expression in expressions:
            for block, _ in expression._parts:
                own = self._variables.get(block.name)
                if own is None or own._block is not block:
                    raise InputError(f"these variables {block.name!r} belong to another model")


def _expressions(objective: Nonlinear | None) -> list[Expression]:
    if objective is None:
        return []
    factors = [factor for pair in objective.products for factor in pair]
    return [objective.linear, *factors, *(arguments for _, arguments in objective.logs)]
