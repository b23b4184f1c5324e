"""`metromodel solvers`."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from metromodel.cli.common import Run, shared_options
from metromodel.reports.summary import Grid, printable


@shared_options(without=("plot", "report", "export"))
def command(
    run: Run,
    check: Annotated[
        bool, typer.Option("--check", help="Run the conformance suite on each installed solver.")
    ] = False,
) -> None:
    """List the solvers, whether each is installed, and what it can do."""
    from metromodel_solvers.registry import list_solvers

    with run.working("Looking for solvers"):
        found = list_solvers([run.solver] if isinstance(run.solver, str) else None)
    installed, reports = [status for status in found if status.installed], {}
    if check:
        from metromodel_solvers.conformance import check_backend

        for status in installed:
            with run.working(f"Checking {status.name}"):
                reports[status.name] = check_backend(status.name)
    if run.json:
        checks = {name: {"conformance": asdict(report)} for name, report in reports.items()}
        entries = [asdict(status) | checks.get(status.name, {}) for status in found]
        print(json.dumps({"solvers": entries}, indent=2))
    else:
        rows = [(s.name, s.detail, ", ".join(s.capabilities)) for s in installed]
        print(Grid(("solver", "version", "takes or gives"), rows, "Installed:").text())
        if missing := [(status.name, status.detail) for status in found if not status.installed]:
            print("\n" + Grid(("", ""), missing, "Not installed:").text())
        for report in reports.values():
            print("\n" + printable(str(report)))
    if not all(report.ok for report in reports.values()):
        raise typer.Exit(1)
