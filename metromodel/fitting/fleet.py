"""The result of one fit for each instrument in a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from metromodel.results import Result


@dataclass(frozen=True, eq=False)
class Fleet(Result):
    """Each member is a `label` with an estimate as JSON, or with the `reason` that it has none."""

    topic: ClassVar[str] = "fleet"
    column: str
    members: tuple[dict[str, Any], ...]

    @property
    def consistent(self) -> bool:
        return all(member.get("consistent") is not False for member in self.members)

    @property
    def failures(self) -> list[dict[str, Any]]:
        return [member for member in self.members if "reason" in member]
