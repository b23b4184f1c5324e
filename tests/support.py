"""What several test files share."""

import json
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
BACKENDS = ["highs", "cvxpy", "pyomo", "exact"]


def public_data(name):
    """The path of a public data set kept outside the project; skips the test without it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is not on this machine")
    return path


@dataclass
class Finished:
    status: int
    output: str
    errors: str

    @property
    def json(self):
        return json.loads(self.output)


def run_command(*arguments, stdin=None):
    """Run `metromodel ...` in this process. An exception that would be a traceback is raised."""
    from typer.testing import CliRunner

    from metromodel.cli.main import application

    words = [str(argument) for argument in arguments]
    done = CliRunner().invoke(application(words), words, input=stdin, catch_exceptions=False)
    return Finished(done.exit_code, done.stdout, done.stderr)
