import csv
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from metromodel import InputError
from metromodel.pavement import LifeLaws, Structure
from support import public_data

OFFSETS = [0, 200, 300, 450, 600, 900, 1500]


def numbers(response):
    strains = response.tensile_strain, response.compressive_strain
    return [*response.deflection_um, *(1e6 * strain for strain in strains)]


def peer_rows(name):
    with public_data(f"pavement/{name}.csv").open() as file:
        return list(csv.reader(file))[1:]


def test_openpave_and_boussinesq():
    structures = {row[0]: list(map(float, row[1:])) for row in peer_rows("peer_structures")}
    rows = peer_rows("peer_responses")
    assert len(rows) == 7
    for case, program, *expected in rows:
        given = structures[case]
        found = Structure(given[:2], given[2:5], given[5:8]).response(*given[8:], OFFSETS)
        tolerance = 1e-6 if "closed_form" in program else 1e-3
        assert numbers(found) == pytest.approx(list(map(float, expected)), rel=tolerance), case


@pytest.mark.parametrize("thickness", [[40], [150, 300], [5, 10, 20, 3000]])
@pytest.mark.parametrize("poisson", [0, 0.35, 0.5])
def test_equal_layers_are_a_half_space(thickness, poisson):
    found = Structure(thickness, [100] * (len(thickness) + 1), poisson).response(0.7, 150, [0, 150])
    centre = 2000 * 0.7 * 150 * (1 - poisson**2) / 100

    def strains(depth):
        cosine = depth / math.hypot(depth, 150)
        vertical = 0.7 * (1 - cosine**3)
        radial = 0.35 * (1 + 2 * poisson - 2 * (1 + poisson) * cosine + cosine**3)
        return poisson * vertical - (1 - poisson) * radial, vertical - 2 * poisson * radial

    expected = [strains(thickness[0])[0] * 1e4, strains(sum(thickness))[1] * 1e4]
    assert numbers(found) == pytest.approx([centre, centre * 2 / math.pi, *expected], rel=1e-8)
    alone = Structure([], [100], poisson).response(0.7, 150, [0, 150])
    assert alone.deflection_um == pytest.approx(found.deflection_um)


def test_two_layers_against_burmisters_own_formula():
    """His surface deflection of 1943, integrated by brute force."""
    thickness, (top, bottom), (first, second) = 120, (4000, 80), (0.3, 0.45)
    ratio = bottom * (1 + first) / (top * (1 + second))
    k = (1 - ratio) / (1 + ratio * (3 - 4 * first))
    el = (3 - 4 * second - ratio * (3 - 4 * first)) / (3 - 4 * second + ratio)
    step = 1e-6
    m = np.arange(step / 2, 0.15, step)
    x, fading = m * thickness, np.exp(-2 * m * thickness)
    shape = (1 + 4 * k * x * fading - k * el * fading**2) / (
        1 - (el + k + 4 * k * x**2) * fading + k * el * fading**2
    )
    integral = 1 + step * ((shape - 1) * special.j1(150 * m) / m).sum()
    found = Structure([thickness], [top, bottom], [first, second]).response(0.7, 150)
    expected = 2000 * 0.7 * 150 * (1 - first**2) / top * integral
    assert found.deflection_um[0] == pytest.approx(expected, rel=1e-6)


LAYER = st.tuples(st.floats(20, 3000), st.floats(1, 5.5), st.floats(0, 0.5))


@given(st.lists(LAYER, min_size=3, max_size=7), st.floats(0.05, 0.95))
def test_splitting_a_layer_and_changing_units_change_nothing(layers, share):
    thickness, powers, poisson = map(list, zip(*layers, strict=True))
    thickness, moduli = thickness[:-1], [10**power for power in powers]
    whole = Structure(thickness, moduli, poisson).response(0.7, 150, OFFSETS)
    cut = [thickness[0], share * thickness[1], (1 - share) * thickness[1], *thickness[2:]]
    parts = Structure(
        np.multiply(cut, 3), np.multiply(moduli[:2] + moduli[1:], 7), poisson[:2] + poisson[1:]
    ).response(4.9, 450, np.multiply(OFFSETS, 3))
    expected = np.array(numbers(whole)) * ([3] * len(OFFSETS) + [1, 1])
    assert numbers(parts) == pytest.approx(expected, rel=1e-6, abs=1e-7 * expected[0])


def test_a_very_thick_layer_hides_what_is_below():
    found = Structure([1e9], [30000, 50], 0.2).response(0.7, 150, OFFSETS)
    alone = Structure([], [30000], 0.2).response(0.7, 150, OFFSETS)
    assert found.deflection_um == pytest.approx(alone.deflection_um, rel=1e-3)


def test_a_very_stiff_layer_is_a_plate_on_a_half_space():
    """Hogg's deflection under a point load."""
    rigidity, foundation = 1e9 * 200**3 / (12 * (1 - 0.2**2)), 10 / (2 * (1 - 0.5**2))
    length = (rigidity / foundation) ** (1 / 3)
    expected = 1000 * 0.7 * math.pi * 150**2 * length**2 / (3 * math.sqrt(3) * rigidity)
    found = Structure([200], [1e9, 10], [0.2, 0.5]).response(0.7, 150)
    assert found.deflection_um[0] == pytest.approx(expected, rel=1e-3)


def test_a_rigid_base_may_be_as_stiff_as_one_likes():
    stiff, rigid = (Structure([150, 900], [3000, 90, base], 0.35) for base in (1e10, 1e30))
    expected = stiff.response(0.7, 150, OFFSETS).deflection_um
    assert rigid.response(0.7, 150, OFFSETS).deflection_um == pytest.approx(expected, abs=1e-4)


def test_hundreds_of_layers():
    many = Structure([100] + [1] * 490, [3000] + [300] * 490 + [60], 0.35).response(
        0.7, 150, OFFSETS
    )
    few = Structure([100, 490], [3000, 300, 60], 0.35).response(0.7, 150, OFFSETS)
    assert numbers(many) == pytest.approx(numbers(few), rel=1e-8)


@pytest.mark.parametrize("strain", [3e-4, 1e-5, 2e-7])
def test_the_laws_of_life(strain):
    laws, psi = LifeLaws(), 3000e6 / 6894.757293
    assert laws.fatigue_life(strain, 3000) == pytest.approx(0.0796 * strain**-3.291 * psi**-0.854)
    assert laws.rutting_life(strain) == pytest.approx(1.365e-9 * strain**-4.477)
    assert LifeLaws(rutting=(6.15e-7, 4)).rutting_life(strain) == pytest.approx(6.15e-7 / strain**4)


def test_fatigue_does_not_apply_in_compression():
    assert LifeLaws().fatigue_life(-2e-5, 3000) == LifeLaws().fatigue_life(0, 3000) == math.inf


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: Structure([100, 200], [1, 2], 0.3), "do not match"),
        (lambda: Structure([0], [1, 2], 0.3), "thickness_mm must be positive"),
        (lambda: Structure([1], [1, math.nan], 0.3), "moduli_mpa"),
        (lambda: Structure([1], [1, 2], 0.6), "from 0 to 0.5"),
        (lambda: Structure([1], [1, 2], [0.3] * 3), "3 ratios for 2 layers"),
        (lambda: Structure([1] * 10_000, [1] * 10_001, 0.3), "10000 layers at most"),
        (lambda: Structure([1], [1e13, 1], 0.3), "may fall with depth"),
        (lambda: Structure([1], [1, 1e300], 0.3), "must lie between"),
        (lambda: Structure([1], [1, 2], 0.3).response(-1, 150), "pressure_mpa"),
        (lambda: Structure([0.1], [1, 2], 0.3).response(1, 150, [1500]), "in mm"),
        (lambda: LifeLaws(fatigue=(1, 2)), "3 constants"),
        (lambda: LifeLaws().rutting_life(math.nan), "strain"),
    ],
)
def test_bad_input_names_its_cause(ask, words):
    with pytest.raises(InputError, match=words):
        ask()
