import re
import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from metromodel import InputError, Model
from metromodel.model import norm, sum_log, sum_squares
from model_cases import SIZES, fitted, read_by_glpk, read_by_highs, workshop

READERS = [read_by_highs, read_by_glpk]


@pytest.fixture(params=[".lp", ".mps"])
def path(request, tmp_path):
    return tmp_path / f"model{request.param}"


def optimum_in(path, reader):
    """In the model's own sense and units, as the file's comments explain them."""
    value, values = reader(path)
    text = path.read_text()
    unit = re.search(r"The objective is in units of (\S+)\.\n", text)
    sign = -1 if "minimises the negative" in text else 1
    return sign * value * (float(unit[1]) if unit else 1), values


def test_an_lp_file_reads_like_the_model(tmp_path):
    workshop()[0].write(tmp_path / "a.lp")
    assert (tmp_path / "a.lp").read_text().splitlines()[1:] == [
        "maximize",
        " objective: + 3 made(doors) + 5 made(windows)",
        "subject to",
        " plants(0): + 1 made(doors) <= 4",
        " plants(1): + 2 made(windows) <= 12",
        " assembly: + 3 made(doors) + 2 made(windows) <= 18",
        "bounds",
        " made(doors) >= 0",
        " made(windows) >= 0",
        "end",
    ]


@pytest.mark.filterwarnings("ignore:the objective in")
@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("reader", READERS)
def test_read_back_at_every_size(path, reader, size):
    model, c = fitted(*SIZES[size])
    exact = model.bounds(c)
    for j in range(c.size):
        for aim, expected in ((model.minimize, exact.lower[j]), (model.maximize, exact.upper[j])):
            aim(c[j])
            model.write(path)
            value, values = optimum_in(path, reader)
            close = pytest.approx(expected, rel=0, abs=1e-6 * (exact.upper[j] - exact.lower[j]))
            assert (value, values[f"coefficients({j})"]) == (close, close)
    assert ("scaled." in path.read_text()) == (size != "ordinary")


def test_many_ordinary_readings_are_written_as_they_stand(path):
    model, c = fitted(np.linspace(0, 200, 3000), 1.0, 1)
    model.minimize(c[1])
    model.write(path)
    assert "scaled" not in path.read_text()
    assert read_by_highs(path)[0] == pytest.approx(model.solve().objective, rel=1e-6)


def test_scaling_can_be_chosen_and_a_new_unit_is_pointed_out(path):
    model, _ = workshop(1e-9)
    with pytest.warns(UserWarning, match="in units of 1e-0[78]") as caught:
        model.write(path)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        model.write(path, scaling=False)
    assert " 4e-09\n" in path.read_text()
    workshop()[0].write(path, scaling=True)
    assert "scaled.made(doors)" in path.read_text()
    assert optimum_in(path, read_by_highs)[0] == pytest.approx(36)


@pytest.mark.parametrize("scaling", [False, True])
@pytest.mark.parametrize("reader", READERS)
def test_every_kind_of_bound_and_row(path, reader, scaling):
    model = Model("two words\nend")
    x = model.add_variables(
        "x", 5, lower=[-np.inf, -np.inf, -7, 2, -3], upper=[np.inf, -2, -1, 2, 8]
    )
    n = model.add_variables("n", (2, 2), lower=[-2.5, -np.inf], upper=[np.inf, 6.5], integer=True)
    wide = model.add_variables("wide", 120, lower=0, upper=1)
    model.add_variables("unused")
    model.add((x[0] + x[4]).between(-20, -15))
    model.add(x[1] + n[0, 0] == -9.25)
    model.add(n[1, 1] >= -4.5)
    model.add(wide.sum() <= 17.5)
    model.add(x.between(None, None))
    model.add(0 * x[0] <= 1)
    model.minimize(x.sum() + x[0] + 2 * n[0, 0] - n[0, 1] + n[1].sum() - wide.sum() + 1 / 3)
    model.write(path, scaling=scaling)
    value, values = optimum_in(path, reader)
    assert value == pytest.approx(model.solve().objective, rel=1e-12)
    assert [values[f"n({i},{j})"] for i in (0, 1) for j in (0, 1)] == [-2, 6, -2, -4]


AWKWARD = [
    *(
        "end",
        "Bounds",
        "free",
        "st",
        "s.t.",
        "RHS",
        "RANGES",
        "max",
        "objective",
        "constant",
        "BND",
    ),
    *("e", "E1", "2x", ".5", "inflow", "nanoamps", "a b", "a-b", "a_b", "x[1]", "°C", "π", "温度"),
    *("x" * 300, "x" * 301, "\\", "*", "a\nb", "MARKER", "scaled.e", "defines.a_b", "gen", "sos"),
]


@pytest.mark.parametrize("scaling", [False, True])
@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("of_rows", [False, True])
def test_awkward_names(path, reader, scaling, of_rows):
    model = Model()
    names = AWKWARD, [f"plain{k}" for k in range(len(AWKWARD))]
    variables = []
    for k, (own, row) in enumerate(zip(*names[:: -1 if of_rows else 1], strict=True)):
        variables.append(model.add_variables(own, integer=k % 2))
        model.add(variables[-1].between(k, k + 2), name=row)
    labelled = model.add_variables("y", len(AWKWARD), lower=1, labels=AWKWARD)
    model.minimize(sum(variables) + labelled.sum() + 5)
    model.write(path, scaling=scaling)
    assert optimum_in(path, reader)[0] == pytest.approx(sum(range(len(AWKWARD) + 1)) + 5)
    assert "'a b' is written a_b\n" in path.read_text()


@pytest.mark.parametrize("reader", READERS)
def test_no_rows_and_no_objective(path, reader):
    model = Model()
    x = model.add_variables("x", lower=2)
    model.write(path)
    assert reader(path)[0] == 0
    model.add(0 * x >= 1)
    model.write(path)
    assert reader(path)[0] in ("Infeasible", "no optimum")


@settings(max_examples=15)
@example(473, ".lp")
@example(38, ".mps")
@given(st.integers(0, 10**6), st.sampled_from([".lp", ".mps"]))
@pytest.mark.filterwarnings("ignore:the objective in")
def test_random_programs_in_mixed_units(tmp_path_factory, seed, suffix):
    random, path = np.random.default_rng(seed), tmp_path_factory.mktemp("random") / f"a{suffix}"
    columns, rows = 10.0 ** random.integers(-10, 10, 4), 10.0 ** random.integers(-10, 10, 6)
    model = Model()
    x = model.add_variables("x", 4, lower=-9 * columns, upper=9 * columns)
    matrix = random.integers(-5, 6, (6, 4)) * rows[:, None] / columns
    model.add(matrix @ x <= random.integers(1, 9, 6) * rows)
    model.maximize(random.integers(1, 9, 4) / columns * rows[0] @ x)
    model.write(path)
    for reader in READERS:
        assert optimum_in(path, reader)[0] == pytest.approx(
            model.solve().objective, rel=1e-6, abs=0
        )


@pytest.mark.parametrize("scaling", [False, True])
def test_a_quadratic_objective(path, scaling):
    model = Model()
    x = model.add_variables("x", 2)
    model.add(x.sum() == 2)
    model.maximize(-sum_squares([[1, 2], [0, 1]] @ x - [3, 4]))
    model.write(path, scaling=scaling)
    assert optimum_in(path, read_by_highs)[0] == pytest.approx(-4.5)


def test_refusals_leave_the_file_alone(path):
    model, made = workshop()
    for wrong, message in [
        (path.with_suffix(".txt"), r"\.lp or \.mps"),
        (path / "a.lp", "cannot write"),
        (3, "file's name"),
    ]:
        with pytest.raises(InputError, match=message):
            model.write(wrong)
    path.write_text("kept")
    model.maximize(sum_log(made))
    with pytest.raises(InputError, match="logarithmic objective"):
        model.write(path)
    model.add(norm(made) <= 9, name="disc")
    with pytest.raises(InputError, match="second-order constraint 'disc'"):
        model.write(path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["kept"]
