"""Run these once the package is installed: they find the backend through its entry point."""

import metromodel as mm
from metromodel_solvers.conformance import check_backend


def test_it_conforms():
    report = check_backend("linprog")
    print(report)
    assert report.ok


def test_a_fit_is_verified_through_it():
    bounds = mm.Fit([0, 1, 2], [1, 3, 5], error=0.5).bounds(solver="linprog")
    assert (bounds.solver, bounds.verified, bounds.fallback) == ("linprog", True, None)
    assert (list(bounds.lower), list(bounds.upper)) == ([0.5, 1.5], [1.5, 2.5])
