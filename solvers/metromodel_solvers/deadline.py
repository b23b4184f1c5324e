"""One time limit shared by all the steps of a question."""

from __future__ import annotations

import math
import numbers
import time
from typing import TypeAlias

from metromodel_solvers.errors import InputError

# Over three weeks counts as no limit: solvers and system calls overflow on huge ones.
_LONGEST = 2e6

_GRACE_SECONDS = 0.5


class OverrunError(Exception):
    """A long check was given up, because its deadline was overrun."""


class Deadline:
    """The moment a time limit runs out. Accepted wherever a time limit in seconds is."""

    def __init__(self, time_limit: TimeLimit = None) -> None:
        if isinstance(time_limit, Deadline):
            self._end: float = time_limit._end
        elif time_limit is None:
            self._end = math.inf
        elif isinstance(time_limit, numbers.Real) and time_limit >= 0:
            self._end = time.monotonic() + float(time_limit) if time_limit < _LONGEST else math.inf
        else:
            raise InputError(f"the time limit must be 0 seconds or more, not {time_limit!r}")

    @property
    def passed(self) -> bool:
        return time.monotonic() >= self._end

    @property
    def overrun(self) -> bool:
        """Whether even the time to check what was found before the limit has gone."""
        return time.monotonic() >= self._end + _GRACE_SECONDS

    @property
    def remaining(self) -> float | None:
        """Seconds left; None if there is no limit."""
        return None if self._end == math.inf else max(0.0, self._end - time.monotonic())


TimeLimit: TypeAlias = float | Deadline | None
