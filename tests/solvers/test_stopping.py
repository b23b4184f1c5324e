"""Time limits and Ctrl-C."""

import os
import queue
import signal
import subprocess
import sys
import threading
import time

import pytest

from metromodel import InputError
from metromodel_solvers import Stop
from metromodel_solvers.claims import violation
from metromodel_solvers.conformance.programs import market_split
from metromodel_solvers.registry import list_solvers
from metromodel_solvers.session import solve
from solver_support import OTHER_ROUTES, SOLVERS, installed, workshop


@pytest.mark.parametrize("name", SOLVERS + OTHER_ROUTES)
def test_no_time_gives_no_false_answer(name):
    found = workshop().solve(installed(name), time_limit=0)
    assert found.bound >= 36
    assert found.stop is Stop.TIME_LIMIT or found.exact == 36


@pytest.mark.parametrize("name", ["highs", "pyomo:scip"])
def test_a_time_limit_gives_the_best_point_and_the_best_bound(name):
    hard = market_split()
    found = solve(hard, installed(name), time_limit=0.7)
    assert (found.stop, found.verified) == (Stop.TIME_LIMIT, False)
    assert violation(hard, found.point) < 1e-5
    assert -1e-6 <= found.bound < found.objective


@pytest.mark.parametrize("limit", [-1, float("nan"), "soon"])
def test_a_bad_time_limit_is_refused(limit):
    with pytest.raises(InputError, match="time limit"):
        workshop().solve(time_limit=limit)


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("limit", [1e30, float("inf")])
def test_a_huge_time_limit_is_no_limit(name, limit):
    found = workshop().solve(installed(name), time_limit=limit)
    assert (found.exact, found.fallback) == (36, None)


ENDLESS = """if True:
    import signal, sys
    from metromodel_solvers.backends import cvxpy
    from metromodel_solvers.conformance.programs import band, market_split
    from metromodel_solvers.registry import find_backend
    from metromodel_solvers.session import solve

    signal.signal(signal.SIGINT, signal.default_int_handler)
    for name in sys.argv[1:]:
        backend = find_backend(name)
        solve(band(5, 2, 0), backend)
        hard = market_split()
        if name == "cvxpy:SCS":
            hard = band(300, 30, 0)
            cvxpy._OPTIONS["SCS"] = {"eps_abs": 1e-300, "eps_rel": 1e-300, "max_iters": 10**9}
        try:
            print("solving", file=sys.stderr, flush=True)
            said = solve(hard, backend).message
        except KeyboardInterrupt:
            cvxpy._OPTIONS.pop("SCS", None)
            found = solve(band(5, 2, 0), backend)
            said = found.fallback or "interrupted, and usable again"
        print(f"{name}: {said}", file=sys.stderr, flush=True)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it signals a process group")
def test_ctrl_c_interrupts_every_backend():
    # A solver that was left running would abort the process as it ends.
    wanted = ["highs", "exact", "cvxpy:SCS", "cvxpy:SCIP", "pyomo", "pyomo:scip", "pyomo:glpk"]
    wanted += ["pyomo:cbc", "cvxpy:HIGHS"]
    names = [status.name for status in list_solvers(wanted) if status.installed]
    command, lines = [sys.executable, "-c", ENDLESS, *names], queue.SimpleQueue()
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0) as child:
        threading.Thread(target=lambda: list(map(lines.put, child.stderr)), daemon=True).start()
        try:
            for name in names:
                assert lines.get(timeout=60) == "solving\n"
                time.sleep(0.4)
                os.killpg(child.pid, signal.SIGINT)  # As a terminal does.
                assert lines.get(timeout=60) == f"{name}: interrupted, and usable again\n"
            assert child.wait(60) == 0
        finally:
            if child.poll() is None:
                os.killpg(child.pid, signal.SIGKILL)
