"""Each method's way to a bound on one end of the range over a box, and the choice among them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
from flint import fmpq

from metromodel.quadratic import published
from metromodel.quadratic.branching import Part, branch, tighten
from metromodel.quadratic.combination import CombinationFit
from metromodel.quadratic.dual_bound import tangent_bound
from metromodel.quadratic.faces import enumerate_faces
from metromodel.quadratic.finding import TOLERANCE, Finding
from metromodel.quadratic.incumbent import Incumbent
from metromodel.quadratic.local_search import climb, good_point, made_exact
from metromodel.quadratic.normalisation import Normalisation
from metromodel.quadratic.relaxation import Relaxation, Splitting, low_rank_bound
from metromodel.quadratic.threads import one_thread
from metromodel.quadratic.unit_form import to_floats
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import InputError, SolverUnavailableError
from metromodel_solvers.program import Capability
from metromodel_solvers.rationals import binary
from metromodel_solvers.registry import SolverChoice, as_solver, find_backend

# The most variables, after the monotonicity reduction, for each way of working.
MOST_FOR_FACES = 10
MOST_FOR_CUTS = 300
# Within `best`, each method gets a few seconds at most.
_AFFORDABLE_FOR_BACKEND = 30
_AFFORDABLE_FOR_CUTS = 150
_AFFORDABLE_FOR_FIT = 1000
_AFFORDABLE_FOR_EIGENVALUES = 2000
# Below these BLAS keeps to one thread anyway, and above them more threads pay.
_SIZES_FOR_ONE_THREAD = range(16, MOST_FOR_CUTS + 1)


class Search:
    """The maximum of sign·f over its box."""

    def __init__(
        self,
        unit: Normalisation,
        sign: int,
        fit: CombinationFit,
        solver: SolverChoice,
        deadline: Deadline,
    ) -> None:
        self._unit, self._fit, self._solver, self._deadline = unit, fit, solver, deadline
        self._form = unit.form if sign > 0 else -unit.form
        self._reduction = published.reduce_by_monotonicity(self._form)
        self._left = left = self._reduction.form
        width = binary(self._form.least_width)
        remaining = deadline.remaining  # Most of it is for the bound.
        start = good_point(left, Deadline(remaining and remaining / 4))
        self._best = Incumbent(left, made_exact(left, start), TOLERANCE * width)
        monotone = tuple(np.flatnonzero(self._reduction.ends).tolist())
        self._finding = Finding(sign, width * unit.scale, width * unit.scale, monotone=monotone)
        choice = as_solver(solver).backend
        self._backend = None if choice is None else find_backend(choice)

    def run(self, method: str) -> Finding:
        with one_thread() if len(self._form) in _SIZES_FOR_ONE_THREAD else nullcontext():
            METHODS[method](self)
        finding, best = self._finding, self._best
        finding.point = self._unit.point(self._reduction.lift(best.point))
        finding.value, finding.value_is_exact = best.value * self._unit.scale, best.form.is_exact
        if self._deadline.passed:
            finding.message = "the time limit was reached"
        return finding

    def straightforward(self) -> None:
        self._record("straightforward", published.straightforward(self._form))

    def major_inputs(self) -> None:
        self._record("major-inputs", published.major_inputs(self._form))

    def major_combinations(self) -> None:
        self._record("major-combinations", self._combined(self._fit, whole=True))

    def monotonicity(self, with_fit: bool = True) -> None:
        self._record("monotonicity", published.major_inputs(self._left))
        if with_fit and not self._closed and len(self._left) <= _AFFORDABLE_FOR_FIT:
            fit = CombinationFit(self._left) if self._finding.monotone else self._fit
            self._record("monotonicity", self._combined(fit, whole=fit is self._fit))

    def semidefinite(self) -> None:
        if self._backend and not self._offers(Capability.SEMIDEFINITE):
            raise SolverUnavailableError(
                f"the solver {self._backend.name!r} cannot take a semidefinite program;"
                " choose 'cvxpy', or name no solver"
            )
        self._start("semidefinite")
        if self._backend or len(self._left) <= MOST_FOR_CUTS:
            self._tighten(self._relaxation(), rounds=100)

    def best(self) -> None:
        """From the cheapest method up. Few variables get every published one, for comparison."""
        count, few = len(self._left), len(self._form) <= _AFFORDABLE_FOR_CUTS
        self.straightforward()
        self.major_inputs()
        if few:
            self.major_combinations()
        self.monotonicity(with_fit=few and bool(self._finding.monotone))
        if few and not self._finding.monotone:  # Its fit would be the one just made.
            self._finding.record("monotonicity", self._finding.bounds["major-combinations"])
        if self._has_few_faces:
            self._faces()
        elif not self._closed and count <= _AFFORDABLE_FOR_EIGENVALUES:
            self._start("semidefinite")
            if count <= _AFFORDABLE_FOR_CUTS:
                relaxation = self._relaxation(on_backend=count <= _AFFORDABLE_FOR_BACKEND)
                self._tighten(relaxation, rounds=min(40, 150_000 // (count + 1) ** 2))
        # With many variables the fit is the dearer of the two, and seldom the tighter.
        if (
            not (few or self._closed or self._deadline.passed)
            and len(self._form) <= _AFFORDABLE_FOR_FIT
        ):
            self.major_combinations()

    def exact(self) -> None:
        backend = self._backend
        if backend is None or backend.name == "exact":
            if self._has_few_faces:
                return self._faces()
            if backend and self._left.is_exact:
                # Faces that are cut short leave a poor bound, so have a good one in hand first.
                self._start("exact")
                self._tighten(Splitting(self._left), rounds=10, method="exact")
                return self._faces()
            return self._branch(on_backend=False)
        if self._offers(Capability.NONCONVEX) or not self._offers(Capability.SEMIDEFINITE):
            self._ask_solver()
        elif not self._has_few_faces:
            self._branch(on_backend=True)
        else:
            self.semidefinite()
            self._finding.bounds = {"exact": self._finding.bound}
        if self._has_few_faces:  # Cheap, and it turns the solver's word into a proof.
            self._faces()
        return None

    @property
    def _has_few_faces(self) -> bool:
        return self._left.is_exact and len(self._left) <= MOST_FOR_FACES

    @property
    def _closed(self) -> bool:
        return self._finding.bound <= self._best.target * self._unit.scale

    def _offers(self, capability: Capability) -> bool:
        return self._backend is not None and capability in self._backend.capabilities()

    def _record(self, method: str, bound: fmpq) -> None:
        self._finding.record(method, bound * self._unit.scale)

    def _combined(self, fit: CombinationFit, whole: bool) -> fmpq:
        weights, solver = fit.weights(self._solver, self._deadline)
        self._finding.solver = solver or self._finding.solver
        return published.major_combinations(self._form if whole else self._left, weights)

    def _faces(self) -> None:
        self._record("exact", enumerate_faces(self._best, self._deadline))

    def _start(self, method: str) -> None:
        """The bounds that need no iteration on eigenvalues."""
        left, best, deadline = self._left, self._best, self._deadline
        self._record(method, published.major_inputs(left))
        if not self._closed and not deadline.passed:
            self._record(method, tangent_bound(left, to_floats(best.point)))
        if not self._closed and not deadline.passed and len(left) > _AFFORDABLE_FOR_CUTS:
            bound, starts = low_rank_bound(left, deadline)
            self._record(method, bound)
            best.offer_floats(climb(left, starts, deadline))

    def _relaxation(self, on_backend: bool = True) -> Relaxation:
        if not (on_backend and self._backend and self._offers(Capability.SEMIDEFINITE)):
            return Splitting(self._left)
        from metromodel.quadratic.solver_models import BackendRelaxation

        self._finding.solver = self._backend.name
        return BackendRelaxation(self._left, self._solver)

    def _tighten(self, relaxation: Relaxation, rounds: int, method: str = "semidefinite") -> None:
        if not self._closed:
            part = Part.whole(relaxation)
            self._record(method, tighten(part, self._best, self._deadline, rounds, 0.02))

    def _branch(self, on_backend: bool) -> None:
        self._start("exact")
        if len(self._left) > MOST_FOR_CUTS:
            self._finding.message = f"branching takes {MOST_FOR_CUTS} variables at most"
        elif not self._closed:
            self._record("exact", branch(self._relaxation(on_backend), self._best, self._deadline))
            self._finding.message = "the search ran out of memory or of precision"

    def _ask_solver(self) -> None:
        from metromodel.quadratic.solver_models import solve_globally

        self._start("exact")
        if not len(self._left) or (self._closed and not self._has_few_faces):
            return
        nonconvex = self._offers(Capability.NONCONVEX)
        answer = solve_globally(self._left, nonconvex, self._solver, self._deadline)
        if answer.point is not None:  # A solver's point may lie just outside the box.
            self._best.offer_floats(climb(self._left, answer.point[:, None], self._deadline))
        finding, claim, scale = self._finding, answer.claim, self._unit.scale
        finding.solver, finding.message = answer.solver, answer.message
        finding.value = self._best.value * scale
        finding.consider(claim and replace(claim, bound=claim.bound * scale))


METHODS: dict[str, Callable[[Search], None]] = {
    "best": Search.best,
    "straightforward": Search.straightforward,
    "major-inputs": Search.major_inputs,
    "major-combinations": Search.major_combinations,
    "monotonicity": Search.monotonicity,
    "semidefinite": Search.semidefinite,
    "exact": Search.exact,
}


def check_method(method: object) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"there is no method {method!r:.60}; choose one of {', '.join(METHODS)}")
