"""How long a search may go on."""

from __future__ import annotations

from metromodel_solvers.deadline import Deadline, TimeLimit

# Without a time limit the search stops after this many interval operations, some seconds' worth.
# Counting work, not time, gives the same answer on every machine.
DEFAULT_WORK = 1_000_000


class Effort:
    """A time limit if there is one, and a limit on work if not."""

    def __init__(self, time_limit: TimeLimit = None, work: float = DEFAULT_WORK) -> None:
        self._deadline = Deadline(time_limit)
        self._work = work
        self._whole: Effort | None = None

    @property
    def timed(self) -> bool:
        return self._deadline.remaining is not None

    @property
    def spent(self) -> bool:
        return self._deadline.passed if self.timed else self._work <= 0

    def charge(self, work: int) -> None:
        self._work -= work
        if self._whole is not None:
            self._whole.charge(work)

    def share(self, part: float) -> Effort:
        """A part of what is left."""
        seconds = self._deadline.remaining
        result = Effort(None if seconds is None else seconds * part, self._work * part)
        result._whole = self
        return result
