"""What every result can do: print, turn into JSON, plot, and show itself in a notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result:
    """Reports import problems, so a result only names its report module and loads it on demand."""

    topic: ClassVar[str]

    def __str__(self) -> str:
        from metromodel.reports import views

        return views.summary_of(self).text()

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`. An infinite bound is None."""
        from metromodel.reports import views

        return views.json_of(self)

    def plot(self, axes: Axes | None = None) -> Axes:
        """Draw on Matplotlib axes, new ones by default, and return them."""
        from metromodel.reports import views

        return views.plot_of(self, axes)

    def _repr_html_(self) -> str:
        from metromodel.reports import page

        return page.notebook_view(self)
