"""Running every check on one backend, and counting."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from metromodel_solvers.backends.protocol import Backend, MalformedError
from metromodel_solvers.conformance.behaviours import BEHAVIOURS, describes_itself
from metromodel_solvers.conformance.cases import known_cases
from metromodel_solvers.conformance.judging import NonconformanceError, judge
from metromodel_solvers.program import Capability
from metromodel_solvers.registry import find_backend


@dataclass(frozen=True)
class Report:
    """The names of the checks that passed, and of the others with the reason for each."""

    solver: str
    passed: tuple[str, ...]
    failed: Mapping[str, str]
    skipped: Mapping[str, str]

    @property
    def ok(self) -> bool:
        return not self.failed

    def __str__(self) -> str:
        counts = (
            f"{len(self.passed)} passed, {len(self.failed)} failed, {len(self.skipped)} skipped"
        )
        lines = [f"{self.solver}: {counts}"]
        lines += [f"  FAILED {name}: {reason}" for name, reason in self.failed.items()]
        reasons = list(self.skipped.values())
        lines += [f"  {reasons.count(each)} skipped: {each}" for each in dict.fromkeys(reasons)]
        return "\n".join(lines)


def check_backend(solver: str | Backend) -> Report:
    """Run the suite on a backend, or on the one of this name.

    A check is skipped only if it needs a capability that the backend does not declare.
    """
    backend = find_backend(solver)
    offered = frozenset(backend.capabilities())
    passed, failed, skipped = [], {}, {}
    for name, check, needs in _checks():
        if lacking := needs - offered:
            skipped[name] = f"it does not declare {' and '.join(sorted(lacking))}"
            continue
        try:
            check(backend)
        except (NonconformanceError, MalformedError) as error:
            failed[name] = str(error)
        except Exception as error:
            failed[name] = f"it raised {type(error).__name__}: {error}"
        else:
            passed.append(name)
    return Report(backend.name, tuple(passed), failed, skipped)


def _checks() -> Iterator[tuple[str, Callable[[Backend], None], frozenset[Capability]]]:
    yield "describes itself", describes_itself, frozenset()
    for name, case in known_cases().items():
        duals = {Capability.DUALS} if case.reduced_costs else set()
        yield name, partial(judge, case=case), case.program.needs() | duals
    for name, (check, capability) in BEHAVIOURS.items():
        yield name, check, frozenset({capability})
