"""What an embedding in cvxpy gives. Importing this does not import cvxpy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class CvxpyPart:
    """`variables` by name, a list of labelled `constraints`, and a Minimize or Maximize.

    The model's objective is `objective_unit` times `objective`; the unit is 1 at ordinary sizes.
    """

    variables: Mapping[str, Any]
    constraints: list[Any]
    objective: Any
    objective_unit: float

    def __repr__(self) -> str:
        return f"<CvxpyPart: {', '.join(self.variables)}; {len(self.constraints)} constraints>"
