import runpy

import pytest

from metromodel_solvers import Capability
from metromodel_solvers.backends.highs import HighsBackend
from metromodel_solvers.conformance import check_backend
from solver_support import OTHER_ROUTES, SOLVERS, Faulty, installed
from support import EXAMPLES


@pytest.mark.parametrize("name", SOLVERS + OTHER_ROUTES)
def test_our_backends_conform(name):
    report = check_backend(installed(name))
    assert report.ok, str(report)
    assert len(report.passed) > 2 * len(report.skipped)


class Linear(HighsBackend):
    def capabilities(self):
        return frozenset({Capability.LINEAR})


class LinearAndFaulty(Faulty):
    def capabilities(self):
        return frozenset({Capability.LINEAR, Capability.DUALS})


def test_skips_are_counted_with_their_reasons():
    report, full = check_backend(Linear()), check_backend("highs")
    assert len(report.passed) + len(report.skipped) == len(full.passed) + len(full.skipped)
    assert report.skipped["knapsack"] == "it does not declare integer"
    assert report.skipped["duals of a maximum"] == "it does not declare duals"
    assert f"0 failed, {len(report.skipped)} skipped" in str(report)


@pytest.mark.parametrize(
    ("fault", "check", "complaint"),
    [
        ("raises", "minimum", "it raised RuntimeError: no licence"),
        ("returns nothing", "minimum", "NoneType, not a Solution"),
        ("fails", "is verified after scaling", "numerical trouble"),
        ("says infeasible", "unbounded", "it said infeasible"),
        ("gives NaN", "minimum", "2 finite numbers"),
        ("turns the objective round", "no rows", "its point gives 5.0"),
        ("flips duals", "duals of a maximum", "its duals are"),
        ("says verified", "minimum", "only the certificate check"),
        ("prints", "prints nothing", "iteration 1"),
        ("changes the program", "no rows", "changed the program"),
    ],
)
def test_each_kind_of_fault_is_caught(fault, check, complaint):
    report = check_backend(LinearAndFaulty(fault))
    assert not report.ok
    assert complaint in report.failed[check]
    assert f"FAILED {check}" in str(report)


def test_a_declared_capability_is_put_to_the_test():
    assert "knapsack" in check_backend(Faulty("ignores integers")).failed


def test_the_example_backend_conforms():
    example = runpy.run_path(str(EXAMPLES / "custom_backend" / "metromodel_linprog.py"))
    report = check_backend(example["LinprogBackend"]())
    assert report.ok, str(report)
    assert "duals of a maximum" in report.passed
