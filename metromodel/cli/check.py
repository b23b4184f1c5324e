"""`metromodel check`."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from metromodel.cli.common import Run, shared_options
from metromodel.reports.summary import Grid, Summary, listed
from metromodel_solvers.errors import InputError

if TYPE_CHECKING:
    from metromodel_solvers.formats import CheckedCertificate


@shared_options(without=("plot", "report", "export", "solver", "time_limit"))
def command(
    run: Run,
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Certificates, or folders written by --export."),
    ],
) -> None:
    """Check saved certificates again in exact arithmetic, with no solver.

    The exit status is 0 if all of them hold, and 2 at the first that is refused.
    """
    from metromodel_solvers.formats import check_certificate

    with run.working("Checking"):
        found = [(file, check_certificate(file)) for path in paths for file in _files(path)]
    if run.json:
        certificates = [_json(*each) for each in found]
        print(json.dumps({"verified": True, "certificates": certificates}, indent=2))
    else:
        print("\n\n".join(_summary(*each).text() for each in found))


def _files(path: Path) -> list[Path]:
    files = sorted(path.glob("*.certificate.json")) if path.is_dir() else [path]
    if not files:
        raise InputError(f"the folder {path} holds no *.certificate.json")
    return files


def _summary(file: Path, checked: CheckedCertificate) -> Summary:
    proved: str | Grid
    if checked.consistent:
        rows = [
            (claim.sense, claim.quantity, repr(claim.bound), listed(claim.deciding, 4))
            for claim in checked.claims
        ]
        proved = Grid(("", "of", "is", "decided by"), rows)
    else:
        proved = f"These cannot all hold: {listed(checked.claims[0].deciding)}."
    return Summary(
        f"{file}: the certificate for {checked.name!r} holds.",
        [proved],
        "Checked exactly, against the constraints in the file. Indices in brackets count from 0."
        f"\nSHA-256: {checked.sha256}",
    )


def _json(file: Path, checked: CheckedCertificate) -> dict[str, Any]:
    claims = [
        {
            "quantity": claim.quantity,
            "sense": claim.sense,
            "stop": claim.stop.value,
            "bound": claim.bound if math.isfinite(claim.bound) else None,
            "deciding": claim.deciding,
        }
        for claim in checked.claims
    ]
    return {"file": str(file), **vars(checked), "claims": claims}
