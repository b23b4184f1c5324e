import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

from metromodel import Solver
from metromodel.model import norm, sum_log
from metromodel.reports.exporting import Exporter
from metromodel_solvers.formats import check_certificate
from model_cases import read_by_glpk, read_by_highs, workshop
from support import EXAMPLES, run_command

FIT = "fit", EXAMPLES / "thermometer.csv", "--x", "t", "--y", "b", "--error", "0.005"


def test_each_file_reads_back_to_what_its_certificate_proves(tmp_path):
    folder = tmp_path / "new" / "programs"
    stated = run_command(*FIT, "--export", folder, "--json").json["coefficients"]
    proved = []
    for path in sorted(folder.glob("*.lp")):
        (claim,) = check_certificate(path.with_suffix(".certificate.json")).claims
        proved.append(claim.bound)
        if "in units of" not in path.read_text():
            for reader in (read_by_highs, read_by_glpk):
                assert reader(path)[0] == pytest.approx(claim.bound, rel=1e-6)
    assert proved[:4] == [each[end] for each in stated for end in ("lower", "upper")]
    assert " >= -0.176\n" in (folder / "0001-fit.lp").read_text()
    assert run_command("check", folder).status == 0


def test_copies_and_later_runs_overwrite_nothing(tmp_path):
    exporter = Exporter(tmp_path)

    def solve(unit):
        workshop(unit)[0].solve(Solver(observer=pickle.loads(pickle.dumps(exporter))))

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(solve, range(1, 7)))
    workshop(7)[0].solve(Solver(observer=Exporter(tmp_path)))
    optima = [read_by_highs(path)[0] for path in sorted(tmp_path.glob("*.lp"))]
    assert (sorted(optima), optima[-1]) == ([36 * unit for unit in range(1, 8)], 36 * 7)
    assert len(list(tmp_path.iterdir())) == 14


def test_a_program_that_no_lp_file_holds_is_written_as_json(tmp_path):
    model, made = workshop()
    model.name = "../up"
    model.add(norm(made - [0, 0.1]) <= 5, name="disc")
    model.maximize(sum_log(made, [1, 2]))
    model.solve(Solver(observer=Exporter(tmp_path)))
    (path,) = tmp_path.iterdir()
    document = json.loads(path.read_text())
    assert (path.name, document["objective"]["logs"]["weights"]) == ("0001-.._up.json", ["1", "2"])
    assert document["cones"] == [
        {
            "name": "disc",
            "kind": "second-order",
            "rows": [{}, {"0": "1"}, {"1": "1"}],
            "constants": ["5", "0", "-0.1"],
        }
    ]


def test_a_file_in_the_folders_place_is_refused_before_any_work(tmp_path):
    (taken := tmp_path / "taken").write_text("kept")
    for wrong in (taken, taken / "below"):
        done = run_command(*FIT, "--export", wrong)
        assert (done.status, done.output, taken.read_text()) == (2, "", "kept")
        assert "cannot write" in done.errors
