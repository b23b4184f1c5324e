"""NIST's nonlinear reference sets, and the GUM's thermometer."""

import re

import numpy as np
import pytest

from metromodel import Indirect
from metromodel.formulas import Formula
from support import public_data, run_command

MODELS = {
    "Bennett5": "b1 * (b2 + x)^(-1/b3)",
    "Chwirut2": "exp(-b1*x) / (b2 + b3*x)",
    "DanWood": "b1 * x^b2",
    "ENSO": "b1 + b2*cos(2*pi*x/12) + b3*sin(2*pi*x/12) + b5*cos(2*pi*x/b4) + b6*sin(2*pi*x/b4)"
    " + b8*cos(2*pi*x/b7) + b9*sin(2*pi*x/b7)",
    "Gauss1": "b1*exp(-b2*x) + b3*exp(-(x - b4)^2/b5^2) + b6*exp(-(x - b7)^2/b8^2)",
    "Kirby2": "(b1 + b2*x + b3*x^2) / (1 + b4*x + b5*x^2)",
    "Lanczos3": "b1*exp(-b2*x) + b3*exp(-b4*x) + b5*exp(-b6*x)",
    "MGH09": "b1 * (x^2 + x*b2) / (x^2 + x*b3 + b4)",
    "MGH17": "b1 + b2*exp(-x*b4) + b3*exp(-x*b5)",
    "Misra1a": "b1 * (1 - exp(-b2*x))",
    "Nelson": "b1 - b2*x*exp(-b3*x2)",
    "Rat43": "b1 / (1 + exp(b2 - b3*x))^(1/b4)",
    "Thurber": "(b1 + b2*x + b3*x^2 + b4*x^3) / (1 + b5*x + b6*x^2 + b7*x^3)",
}


def reference(name):
    """The columns, and for each parameter its two starts, its value and its sigma."""
    lines = public_data(f"nist-nonlinear/{name}.dat").read_text().splitlines()
    rows = [line.split()[2:] for line in lines[:60] if re.match(r"\s+b\d+ =", line)]
    columns = dict(zip(["y", "x", "x2"], np.loadtxt(lines[60:]).T, strict=False))
    return columns, np.array(rows, dtype=float).T


def black_box(name, columns, guess):
    formula, y = Formula(MODELS[name]), columns["y"]

    def forward(z, t):
        return formula.evaluate(columns | {f"b{k}": value for k, value in enumerate(z, 1)})

    measured = np.log(y) if name == "Nelson" else y
    return Indirect(forward, lambda z, t: z, measured, guess)


@pytest.mark.parametrize("name", MODELS)
def test_nist_from_the_far_start_is_right_or_says_that_it_is_not(name):
    columns, (start, _, values, _) = reference(name)
    found = black_box(name, columns, start).estimate()
    if name == "MGH09" and not found.converged:  # It slides down a valley that has no end.
        assert "did not converge" in found.warnings[0]
    else:  # Two exponentials may change places.
        assert sorted(found.value) == pytest.approx(sorted(values), rel=2e-5, abs=0)


@pytest.mark.parametrize("name", MODELS)
def test_nist_with_numerical_jacobians(name):
    columns, (_, start, values, sigmas) = reference(name)
    found = black_box(name, columns, start).sigma()
    assert found.converged and not found.undetermined
    assert found.value == pytest.approx(values, rel=2e-5, abs=0)
    assert found.sigma == pytest.approx(sigmas, rel=2e-5, abs=0)


@pytest.mark.parametrize("name", MODELS)
def test_nist_by_the_command(name, tmp_path):
    columns, (_, start, values, sigmas) = reference(name)
    file = tmp_path / "data.csv"
    table = np.transpose(list(columns.values()))
    np.savetxt(file, table, "%.12g", ",", header=",".join(columns), comments="")
    guess = ",".join(f"b{k}={value}" for k, value in enumerate(start, 1))
    y = "log(y)" if name == "Nelson" else "y"
    done = run_command(
        "indirect", file, "--y", y, "--formula", MODELS[name], "--guess", guess, "--json"
    )
    targets = done.json["targets"]
    assert [each["value"] for each in targets] == pytest.approx(values, rel=2e-5, abs=0)
    assert [each["sigma"] for each in targets] == pytest.approx(sigmas, rel=2e-5, abs=0)


def test_the_thermometer_of_gum_h3():
    file = public_data("calibration/gum_h3_thermometer.csv")
    reading, correction = np.loadtxt(file, delimiter=",", skiprows=1).T
    found = Indirect(
        lambda z, t: z[0] + z[1] * (reading - 20),
        lambda z, t: [z[0] + z[1] * 10, *z],
        correction,
        [0, 0],
    ).sigma()
    assert (round(found.value[0], 4), round(found.sigma[0], 4)) == (-0.1494, 0.0041)
    assert round(found.covariance[1, 2] / found.sigma[1] / found.sigma[2], 2) == -0.93
