import json
import math

import numpy as np
import pytest

from metromodel import Indirect, InputError
from metromodel.pavement import Basin, LifeLaws, Structure, Tolerances, assess, read_survey
from support import public_data

OFFSETS = [0, 200, 300, 450, 600, 900, 1200, 1500]


def simulated(thickness=(150, 300), moduli=(3500, 300, 80), poisson=0.35):
    response = Structure(thickness, moduli, poisson).response(0.7, 150, OFFSETS)
    return Basin(response.deflection_um, OFFSETS, thickness, 0.7, 150, poisson), response


@pytest.fixture(scope="module")
def dtu():
    """The basin as a user would state it: log moduli, with thicknesses and pressure known."""
    data = json.loads(public_data("pavement/dtu_fwd_basin.json").read_text())
    measured = np.array(data["deflection_um"])

    def response(z, t):
        return Structure(t[:2], np.exp(z), 0.35).response(t[2], 150, data["offsets_mm"])

    return Indirect(
        lambda z, t: response(z, t).deflection_um,
        lambda z, t: LifeLaws().rutting_life(response(z, t).compressive_strain),
        measured,
        np.log([3000, 300, 100]),
        [161, 260, 0.7],
        weights=1 / measured,
    )


def test_the_dtu_basin_has_openpaves_moduli(dtu):
    basin = read_survey(public_data("pavement/dtu_fwd_basin.json"))[0]
    station = assess(basin, sigmas=Tolerances(deflection="1%"), hold=True)
    for moduli in (
        np.exp(dtu.estimate().parameters),
        np.exp(basin.indirect().estimate().parameters),
        [each.value for each in station.moduli_mpa],
    ):
        assert moduli == pytest.approx([4877.2, 314.47, 162.08], rel=1e-3)
    assert station.misfit == pytest.approx(0.0141, abs=5e-5)
    assert station.rutting_life.value == pytest.approx(7.934e6, rel=2e-3)


@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, (0.34, 1.89)), ({"logarithm": True}, (0.52, 2.43)), ({"refine": True}, (0.559, 2.592))],
)
def test_the_dtu_basin_has_the_life_range_found_with_openpave(dtu, options, expected):
    found = dtu.bounds("2% + 2", [5, 15, 0.014], **options)
    assert (found.lower / 7.934e6, found.upper / 7.934e6) == pytest.approx(expected, rel=0.01)
    assert bool(found.warnings) is not options.get("refine", False)


def test_the_dtu_basin_contradicts_two_percent(dtu):
    found = dtu.bounds("2%", [5, 15, 0.014])
    assert found.consistent is False and 1 < found.factor < 1.1


def test_a_refined_station_has_that_range_too():
    basin = read_survey(public_data("pavement/dtu_fwd_basin.json"))[0]
    life = assess(basin, Tolerances(thickness=[5, 15], poisson=0), refine=True).rutting_life
    assert (life.lower / 7.934e6, life.upper / 7.934e6) == pytest.approx((0.559, 2.592), rel=0.01)


@pytest.mark.parametrize(
    ("thickness", "moduli"),
    [
        ([200], [30000, 60]),
        ([50, 200], [2500, 250, 50]),
        ([300, 400], [8000, 400, 150]),
        ([100, 200], [3000, 10000, 100]),
        ([150, 200, 300], [4000, 600, 200, 70]),
    ],
)
def test_exact_deflections_give_back_the_moduli(thickness, moduli):
    basin, response = simulated(thickness, moduli)
    station = assess(basin)
    assert [each.value for each in station.moduli_mpa] == pytest.approx(moduli, rel=1e-4)
    fatigue = LifeLaws().fatigue_life(response.tensile_strain, moduli[0])
    rutting = LifeLaws().rutting_life(response.compressive_strain)
    assert station.life.value == pytest.approx(min(fatigue, rutting), rel=1e-3)
    assert station.life.lower < station.life.value < station.life.upper


def test_over_a_stiff_base_rutting_governs():
    station = assess(simulated([100, 200], [3000, 10000, 100])[0])
    assert station.tensile_strain < 0 and station.fatigue_life.value == math.inf
    assert station.governing == "rutting" and "does not apply" in str(station)
    assert station.to_dict()["fatigue_life"]["value"] is None


@pytest.mark.parametrize("hold", [False, True])
def test_sigma_agrees_with_the_scatter_of_simulated_drops(hold):
    sigmas = Tolerances(deflection=0.3, thickness=0.5, poisson=0.003, load="0.2%")
    random, runs = np.random.default_rng(0), 60
    basin, response = simulated()

    def values(station):
        return [station.fatigue_life, station.rutting_life, *station.moduli_mpa]

    def drop():
        return Basin(
            random.normal(response.deflection_um, 0.3),
            OFFSETS,
            random.normal([150, 300], 0.5),
            random.normal(0.7, 0.0014),
            150,
            random.normal([0.35] * 3, 0.003),
        )

    stations = [assess(drop(), sigmas=sigmas, hold=hold) for _ in range(runs)]
    scatter = np.std([[each.value for each in values(s)] for s in stations], axis=0, ddof=1)
    expected = [each.sigma for each in values(assess(basin, sigmas=sigmas, hold=hold))]
    assert scatter == pytest.approx(expected, rel=3 / math.sqrt(2 * runs))


@pytest.mark.parametrize("name", ["thickness", "poisson", "load"])
def test_each_known_value_carries_its_own_error(name):
    basin, none = simulated()[0], {"deflection": 1, "thickness": 0, "poisson": 0, "load": 0}
    exact = assess(basin, Tolerances(**none)).rutting_life
    doubted = assess(basin, Tolerances(**none | {name: "5%"})).rutting_life
    assert doubted.lower < exact.lower and doubted.upper > exact.upper


def test_a_solver_gives_the_bounds_of_the_exchange_method():
    basin = simulated()[0]
    ours, theirs = assess(basin), assess(basin, solver="exact")
    assert vars(theirs.life) == pytest.approx(vars(ours.life), rel=1e-6)


def test_an_absent_layer_and_a_missing_sensor_are_left_out():
    basin, response = simulated()
    readings = [*response.deflection_um[:-1], None]
    station = assess(Basin(readings, OFFSETS, [150, 0, 300], 0.7, 150))
    assert station.moduli_mpa[1] is None and "1500 mm is missing" in station.warnings[0]
    assert station.life.value == pytest.approx(assess(basin).life.value, rel=1e-5)


def test_a_modulus_at_the_limit_of_its_range_is_pointed_out():
    ranges = [(1000, 3300), (50, 1000), (20, 300)]
    station = assess(simulated()[0], modulus_range_mpa=ranges)
    assert station.moduli_mpa[0].value == station.moduli_mpa[0].upper == 3300
    assert "the modulus of layer 1 at a limit of its range" in station.warnings[0]


def test_a_basin_is_a_problem_to_extend():
    problem = simulated()[0].indirect()
    free = problem.bounds("2 + 2%")
    problem.model.add(problem.parameters[0] >= math.log(3400), name="a core was tested")
    assert problem.bounds("2 + 2%").lower[2] == pytest.approx(math.log(3400)) != free.lower[2]


def test_a_time_limit_is_a_reason():
    station = assess(simulated()[0], time_limit=1e-9)
    assert (station.status, station.reason) == ("failed", "the time limit was reached")


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: Basin([3, 2], [0, 300], [100, 200], 0.7, 150), "cannot determine 3 moduli"),
        (lambda: Basin([3, 2], [0, 300, 600], [100], 0.7, 150), "2 deflections for 3 offsets"),
        (lambda: Basin([3, -2], [0, 300], [100], 0.7, 150), "deflection at 300 mm"),
        (lambda: Basin([3, 2], [0, 300], [0], 0.7, 150), "layer above the subgrade"),
        (lambda: Tolerances(thickness=-1), "thickness"),
        (lambda: assess(simulated()[0], "2%"), "must be Tolerances"),
        (lambda: assess(simulated()[0], Tolerances(deflection=0)), "above zero"),
        (lambda: assess(simulated()[0], Tolerances(thickness=[1, 2, 3])), "3 tolerances for 2"),
        (lambda: assess(simulated()[0], modulus_range_mpa=(10, 5)), "must rise"),
    ],
)
def test_bad_input_names_its_cause(ask, words):
    with pytest.raises(InputError, match=words):
        ask()
