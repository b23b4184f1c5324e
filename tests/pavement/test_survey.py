import csv
import json
import math
import runpy
from concurrent.futures import ThreadPoolExecutor

import pytest

from metromodel import InputError, read_table
from metromodel.pavement import Structure, assess, assess_survey, read_survey
from metromodel.reports.exporting import Exporter
from metromodel_solvers.registry import Solver
from model_cases import read_by_highs
from support import EXAMPLES, public_data, run_command

SURVEY = EXAMPLES / "simulated_survey.csv"
OFFSETS = [0, 300, 600, 900, 1500]
DEFLECTIONS = Structure([200], [4000, 90], 0.35).response(0.7, 150, OFFSETS).deflection_um
HEADER = "station,pressure_kPa,radius_mm,thickness_mm,D0_um,D300_um,D600_um,D900_um,D1500_um"
ROW = "700,150,200," + ",".join(f"{each:.2f}" for each in DEFLECTIONS)


def written(folder, *lines, name="survey.csv"):
    (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / name


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_example_is_what_its_script_prints(capsys):
    runpy.run_path(EXAMPLES / "simulate_survey.py")
    assert capsys.readouterr().out == SURVEY.read_text()


def test_refined_bounds_hold_the_true_moduli():
    basins, table = read_survey(SURVEY), read_table(SURVEY)
    names = ["true_E1_MPa", "true_E2_MPa", "true_subgrade_MPa"]
    for row in (0, 4, 14):
        station = assess(basins[row], refine=True)
        for name, modulus in zip(names, station.moduli_mpa, strict=True):
            assert modulus.lower <= float(table.texts(name)[row]) <= modulus.upper


def test_the_command_gives_every_station_a_row(tmp_path):
    files = {name: tmp_path / name for name in ("rows.csv", "life.svg", "page.html")}
    options = zip(("--output", "--plot", "--report"), files.values(), strict=True)
    done = run_command("pavement", SURVEY, "--json", *(word for pair in options for word in pair))
    assert done.status == 3
    assert done.json["counts"] == {"ok": 22, "inconsistent": 1, "failed": 1}
    rows = rows_of(files["rows.csv"])
    assert [row["station"] for row in rows] == [str(place) for place in range(0, 1200, 50)]
    assert rows[8]["status"] == "inconsistent" and "450" in rows[8]["reason"]
    assert (rows[20]["reason"], rows[20]["life"]) == ("load_kN is missing", "")
    assert "900 mm is missing" in rows[4]["warnings"]
    first = done.json["stations"][0]
    assert float(rows[0]["life_lower"]) == first["life"]["lower"]
    assert float(rows[0]["subgrade_sigma_mpa"]) == first["moduli_mpa"][2]["sigma"]
    weakest = min(rows[:20], key=lambda row: float(row["life"]))
    assert abs(float(weakest["position_m"]) - 700) <= 50
    assert "Life along the road" in files["life.svg"].read_text()
    assert "load_kN is missing" in files["page.html"].read_text()
    assert sorted(tmp_path.iterdir()) == sorted(files.values())


def test_workers_give_the_same_rows(tmp_path):
    file = written(tmp_path, HEADER, f"1,{ROW}", f"2,{ROW.replace('700', '')}", f"3,{ROW}")
    alone = run_command("pavement", file, "--json").json
    assert run_command("pavement", file, "--json", "--jobs", 2).json == alone
    with ThreadPoolExecutor(2) as executor:
        assert assess_survey(read_survey(file), executor=executor).to_dict() == alone


def test_each_stations_programs_are_exported(tmp_path):
    file, folder = written(tmp_path, HEADER, f"north,{ROW}", f"south,{ROW}"), tmp_path / "programs"
    station = run_command("pavement", file, "--export", folder, "--json").json["stations"][0]
    programs = sorted(folder.glob("*.lp"))
    assert {each.stem[5:] for each in programs} == {"pavement_north", "pavement_south"}
    assert math.exp(read_by_highs(programs[0])[0]) == pytest.approx(
        station["fatigue_life"]["lower"]
    )


def test_an_exporting_survey_resumes(tmp_path):
    basins, folder = read_survey(written(tmp_path, HEADER, f"1,{ROW}")), tmp_path / "programs"
    counts = []
    for _ in range(2):
        assess_survey(
            basins, solver=Solver(observer=Exporter(folder)), journal=tmp_path / "journal"
        )
        counts.append(len(list(folder.iterdir())))
    assert counts[0] == counts[1] > 0


def test_an_interrupted_survey_resumes(tmp_path):
    basins, journal, seen = read_survey(SURVEY)[6:10], tmp_path / "journal", []

    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        assess_survey(basins, journal=journal, progress=interrupt)
    with pytest.raises(InputError):
        assess_survey(basins, journal=journal, hold=True)
    resumed = assess_survey(basins, journal=journal, progress=lambda *count: seen.append(count))
    assert seen == [(3, 4), (4, 4)] and resumed.to_dict() == assess_survey(basins).to_dict()


def test_a_sample_of_the_field_basins():
    basins = read_survey(public_data("pavement/riohtrack_fwd.csv"))
    assert len(basins) == 563 and basins[0].position_m == 220
    assert basins[0].offsets_mm[1] == 230 and basins[0].deflection_um[0] == 48.7
    absent = [next(each for each in basins if not each.thickness_mm[layer]) for layer in (1, 2)]
    survey = assess_survey([*basins[::50], *absent])
    assert len(survey.stations) == 14 and survey.count("inconsistent")
    for station in survey.stations:
        assert station.life.value > 0
        assert station.reason or station.life.lower <= station.life.upper


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (ROW.replace("700", "heavy"), "pressure_kPa is 'heavy'"),
        (ROW.replace("700", "-700"), "must be positive"),
        (ROW.replace(",200,", ",0,"), "layer above the subgrade"),
        (ROW.replace(",200,", ",0.01,"), "in mm"),
        ("700,150,200,300,,,,", "cannot determine"),
        ("700,150,200,300,200,0,100,50", "deflection at 600 mm"),
        ("700,150,200,300,200,190,100,50", "must grow"),
        # No road deflects more far from the load. Rounding decides whether the fit even settles.
        ("700,150,200,50,100,200,300,400", "fit"),
        ("700,150,200,5e-7,4e-7,3e-7,2e-7,1e-7", ""),
        ("700,150,200,5e9,4e9,3e9,2e9,1e9", "must grow"),
    ],
)
def test_a_bad_row_costs_only_itself(tmp_path, row, words):
    file = written(tmp_path, HEADER, f"a,{ROW}", f"b,{row}", f"c,{ROW}")
    survey = assess_survey(read_survey(file))
    before, bad, after = survey.stations
    assert before.status == after.status == "ok"
    assert words in bad.reason and (bad.reason or bad.warnings) and "3 stations" in str(survey)


def test_other_units_and_a_european_file_give_the_same_basin(tmp_path):
    expected = read_survey(written(tmp_path, HEADER, f"1,{ROW}"))[0]
    mils = ";".join(f"{each / 25.4:.6f}".replace(".", ",") for each in expected.deflection_um)
    file = written(
        tmp_path,
        "Chainage [km];Force [kN];Plate diameter [cm];h1 [m];"
        + ";".join(f"D{sensor} [mils]" for sensor in range(1, 6)),
        f"1,25;49,48008;30;0,2;{mils}",
    )
    found = read_survey(file, offsets_mm=OFFSETS)[0]
    assert (found.position_m, found.radius_mm, found.thickness_mm) == (1250, 150, (200,))
    assert found.pressure_mpa == pytest.approx(0.7)
    assert found.deflection_um == pytest.approx(expected.deflection_um)
    with pytest.raises(InputError, match="give the offsets"):
        read_survey(file)


def test_options_stand_in_for_columns_and_constants(tmp_path):
    file = written(tmp_path, HEADER.split(",", 4)[4], ROW.split(",", 3)[3])
    given = ["--thickness", 200, "--radius", 150, "--load", 49.48008, "--rutting", "1,2"]
    done = run_command("pavement", file, *given, "--sigma", 1, "--json")
    station = done.json["stations"][0]
    assert done.status == 0 and "0.35 is assumed" in done.errors
    assert [each["value"] for each in station["moduli_mpa"]] == pytest.approx([4000, 90], rel=1e-3)
    assert station["rutting_life"]["value"] == pytest.approx(station["compressive_strain"] ** -2)
    assert [line["spread"] for line in station["budget"][:6]] == pytest.approx(
        [1] * 5 + [10 / 3**0.5]
    )


def test_one_basin_in_json_has_its_budget_plotted(tmp_path):
    basin = {"thickness_mm": [200], "pressure_MPa": 0.7, "radius_mm": 150, "offsets_mm": OFFSETS}
    text = json.dumps(basin | {"deflection_um": DEFLECTIONS.tolist()})
    plot = tmp_path / "budget.svg"
    done = run_command("pavement", written(tmp_path, text, name="basin.json"), "--plot", plot)
    assert done.status == 0 and "4000" in done.output and "neither is guaranteed" in done.output
    assert "deflection at 0 mm" in plot.read_text()


def test_a_stations_name_stays_text(tmp_path):
    file, output = written(tmp_path, HEADER, f"=1+1,{ROW}"), tmp_path / "out.csv"
    run_command("pavement", file, "--output", output)
    assert rows_of(output)[0]["station"] == "'=1+1"


@pytest.mark.parametrize(
    ("header", "options", "words"),
    [
        (HEADER.replace("D0_um", "D0"), [], "needs a unit"),
        (HEADER.replace("radius_mm", "r"), [], "no column for the plate's radius"),
        (HEADER.replace("station", "pressure_MPa"), [], "one number"),
        (HEADER, ["--error", "much"], "cannot read the error bound"),
        (HEADER, ["--load-error", "1"], "in percent"),
        (HEADER, ["--thickness-error", "1,2"], "2 tolerances for 1"),
        (HEADER, ["--modulus-range", "5"], "a pair"),
        (HEADER, ["--modulus-range", "5", "--modulus-range", "9000"], "a pair"),
        (HEADER, ["--fatigue", "1,2"], "3 constants"),
        (HEADER, ["--offsets", "0;300"], "joined by ','"),
        (HEADER, ["--solver", "none"], "none"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, header, options, words):
    done = run_command("pavement", written(tmp_path, header, f"1,{ROW}"), *options)
    assert done.status == 2 and words in done.errors


def test_the_input_is_not_overwritten(tmp_path):
    file = written(tmp_path, HEADER, f"1,{ROW}")
    assert run_command("pavement", file, "--output", file).status == 2
    assert file.read_text().startswith(HEADER)
