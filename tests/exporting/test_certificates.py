import copy
import hashlib
import json
import math
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from metromodel import InputError
from metromodel.model import norm
from metromodel_solvers.formats import certificate_files, check_certificate
from metromodel_solvers.formats.documents import text_of, value_of
from model_cases import SIZES, fitted, workshop
from support import BACKENDS, EXAMPLES, run_command

# Written by the first release. It must be read for ever, so never write it again.
STORED = Path(__file__).parent / "data" / "version_1.certificate.json"
DOCUMENT = json.loads(STORED.read_text())


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.json"


def changed(route, value, reseal=True):
    """The stored file with one value replaced, and perhaps with a checksum to match."""
    document = place = copy.deepcopy(DOCUMENT)
    for key in route[:-1]:
        place = place[key]
    place[route[-1]] = value
    if reseal:
        del document["sha256"]
        text = json.dumps(document, sort_keys=True, separators=(",", ":"))
        document["sha256"] = hashlib.sha256(text.encode()).hexdigest()
    return json.dumps(document)


def routes(node, route=()):
    children = (
        node.items()
        if isinstance(node, dict)
        else enumerate(node)
        if isinstance(node, list)
        else ()
    )
    return [
        found for key, child in children for found in [(*route, key), *routes(child, (*route, key))]
    ]


def test_version_1_proves_the_published_steam_bounds():
    checked = check_certificate(STORED)
    assert (checked.name, checked.version, checked.consistent) == ("steam", 1, True)
    assert [claim.bound for claim in checked.claims[:4]] == [-56.5, 6.5, 10.625, 14.875]
    third, endless = checked.claims[4], checked.claims[7]
    assert (third.quantity, third.exact) == ("1/3·fuel + 0.5", Fraction(97, 24))
    assert third.deciding == ("measurements[0]", "measurements[2]")
    assert (endless.stop, endless.bound, endless.exact) == ("unbounded", math.inf, None)


@pytest.mark.parametrize("size", SIZES)
def test_bounds_come_back_exactly(path, size):
    model, c = fitted(*SIZES[size])
    found = model.bounds(c)
    model.add(c[0] <= -1e99)  # A later change plays no part.
    found.save_certificate(path)
    claims = check_certificate(path).claims
    assert [claim.bound for claim in claims[::2]] == found.lower.tolist()
    assert [claim.exact for claim in claims[1::2]] == [each.exact for each in found.at_upper]


@pytest.mark.parametrize("solver", BACKENDS)
def test_an_optimum_a_conflict_and_a_bare_point(path, solver):
    model, made = workshop()
    model.maximize(3 * made[0] + 4 * made[1] + made[1] - 1)
    model.solve(solver).save_certificate(path)
    (claim,) = check_certificate(path).claims
    assert (claim.quantity, claim.sense, claim.exact) == ("3·doors + 5·windows - 1", "maximum", 35)
    model.remove("objective")
    model.solve(solver).save_certificate(path)
    assert check_certificate(path).consistent
    model.add(made.sum() >= 9, name="orders")
    model.bounds(made, solver).save_certificate(path)
    checked = check_certificate(path)
    assert not checked.consistent
    assert [claim.deciding for claim in checked.claims] == [("plants[1]", "assembly", "orders")]


def test_what_has_no_certificate(path):
    model, made = workshop()
    with pytest.raises(InputError, match="not verified"):
        model.solve(verify=False).save_certificate(path)
    with pytest.raises(InputError, match="no certificate"):
        model.bounds(made, time_limit=1e-9).save_certificate(path)
    curved = model.copy()
    curved.add(norm(made) <= 5)
    with pytest.raises(InputError, match="not verified"):
        curved.solve().save_certificate(path)
    model.add(made[0] == 3 * model.add_variables("n", integer=True))
    with pytest.raises(InputError, match="search tree"):
        model.solve().save_certificate(path)
    assert not path.exists()


ROWS = ("program", "constraints", 0)


@pytest.mark.parametrize(
    ("route", "value"),
    [
        (("claims", 0, "value"), "-56.49999999999999999999"),
        (("claims", 0, "sense"), "maximum"),
        (("claims", 0, "stop"), "infeasible"),
        (("claims", 0, "stop"), "unbounded"),
        (("claims", 0, "constant"), "1"),
        (("claims", 0, "coefficients"), {"1": "1"}),
        (("claims", 0, "multipliers"), {}),
        (("claims", 0, "multipliers", "3"), "-2.5"),
        (("claims", 0, "point", 1), "14"),
        (("claims", 0, "point"), None),
        (("claims", 7, "ray"), ["1", "0", "1"]),
        (("claims", 7, "value"), "5"),
        ((*ROWS, "lower", 0), "121.99999999999999999999"),
        ((*ROWS, "lower", 0), None),
        ((*ROWS, "upper", 1), "171"),
        ((*ROWS, "rows", 2, "1"), "21"),
        (("program", "variables", 0, "integer"), True),
    ],
)
def test_a_false_claim_is_refused_even_with_a_new_checksum(path, route, value):
    path.write_text(changed(route, value))
    with pytest.raises(InputError, match="does not prove claim"):
        check_certificate(path)


def test_any_edit_is_refused_but_a_new_layout_is_not(path):
    for route in routes(DOCUMENT):
        path.write_text(changed(route, "7", reseal=False))
        with pytest.raises(InputError, match="is refused"):
            check_certificate(path)
    path.write_bytes(json.dumps(DOCUMENT, indent=3).replace("\n", "\r\n").encode("utf-8-sig"))
    assert check_certificate(path) == check_certificate(STORED)


def test_damage_anywhere_gives_a_clear_error_or_leaves_true_claims(path):
    oddities = [None, [], {}, -1, 10**30, "1e999", "1/0", [[]], {"99": "1"}, ["1e999"] * 3]
    for number, route in enumerate(routes(DOCUMENT)[:-1]):
        for value in oddities[number % 3 :: 3]:
            path.write_text(changed(route, value))
            try:
                claims = check_certificate(path).claims
            except InputError:
                continue
            assert [claim.bound for claim in claims[:4]] == [-56.5, 6.5, 10.625, 14.875], route


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not JSON"),
        (STORED.read_bytes()[:500], "cut short"),
        (b"\xff\xfe\x00", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"[]", "not a metromodel certificate"),
        (changed(("version",), 2).encode(), "version 2, and this release reads 1"),
        (STORED.read_bytes().replace(b'"value"', b'"value": "0", "value"', 1), "occurs twice"),
        (changed(("program", "variables", 0, "shape"), [9999, 9999]).encode(), "10000 variables"),
    ],
    ids=range(8),
)
def test_other_files(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        check_certificate(path)


def test_the_limit_of_size(path, monkeypatch):
    monkeypatch.setattr(certificate_files, "MOST_BYTES", 100)
    with pytest.raises(InputError, match="over the limit"):
        check_certificate(STORED)
    with pytest.raises(InputError, match="over the limit"):
        workshop()[0].solve().save_certificate(path)


@given(st.fractions() | st.decimals(allow_nan=False, allow_infinity=False).map(Fraction))
def test_numbers_mean_what_the_standard_library_reads(number):
    value = fmpq(number.numerator, number.denominator)
    assert (Fraction(text_of(value)), value_of(text_of(value))) == (number, value)


def test_the_command(path):
    done = run_command("check", STORED, "--json")
    (certificate,) = done.json["certificates"]
    assert [claim["bound"] for claim in certificate["claims"]][::7] == [-56.5, None]
    assert "10.625" in run_command("check", STORED.parent).output
    path.write_text(changed(("claims", 2, "value"), "11"))
    for wrong, message in [
        (path, "claim 3, the minimum of fuel"),
        (path.with_name("missing"), "cannot read"),
        (path.parent, "holds no"),
    ]:
        done = run_command("check", STORED, wrong)
        assert (done.status, done.output) == (2, "")
        assert message in done.errors


def test_a_fit_from_the_command_line(path):
    options = "--x", "t", "--y", "b", "--error", "0.005", "--certificate", path, "--json"
    stated = run_command("fit", EXAMPLES / "thermometer.csv", *options).json["coefficients"]
    claims = check_certificate(path).claims
    assert [(claim.quantity, claim.bound) for claim in claims] == [
        (each["name"], each[end]) for each in stated for end in ("lower", "upper")
    ]


def test_checking_imports_no_solver():
    script = (
        "import sys\n"
        "sys.modules.update(dict.fromkeys(['highspy', 'cvxpy', 'pyomo', 'pyscipopt', 'scipy']))\n"
        "from metromodel.cli.main import main\n"
        "main()"
    )
    command = [sys.executable, "-c", script, "check", STORED]
    assert b"holds" in subprocess.run(command, capture_output=True, check=True).stdout
