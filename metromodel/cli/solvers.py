"""`metromodel solvers`."""

import json
from dataclasses import asdict

from metromodel.cli.common import Run, shared_options
from metromodel.reports.summary import Grid


@shared_options(without=("plot", "report", "export"))
def command(run: Run) -> None:
    """List the solvers, whether each is installed, and what it can do."""
    from metromodel_solvers.registry import list_solvers

    with run.working("Looking for solvers"):
        found = list_solvers([run.solver] if isinstance(run.solver, str) else None)
    if run.json:
        print(json.dumps({"solvers": [asdict(status) for status in found]}, indent=2))
        return
    rows = [(s.name, s.detail, ", ".join(s.capabilities)) for s in found if s.installed]
    print(Grid(("solver", "version", "takes or gives"), rows, "Installed:").text())
    if missing := [(status.name, status.detail) for status in found if not status.installed]:
        print("\n" + Grid(("", ""), missing, "Not installed:").text())
