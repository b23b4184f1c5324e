import pytest

from metromodel_solvers.errors import InputError
from table_support import exact, read


@pytest.mark.parametrize(
    ("heading", "key", "name", "unit"),
    [
        ("Air Flow (m³/h)", "air_flow", "Air Flow", "m³/h"),
        ("Air.Flow", "air flow", "Air.Flow", ""),
        ("Load[kN]", "LOAD (kN)", "Load", "kN"),
        ("U(mV)", "u", "U", "mV"),
        ("U / mV", "U", "U", "mV"),
        ("U/mV", "U", "U", "mV"),
        ("t in s", "t", "t", "s"),
        ("load_g", "load", "load", "g"),
        ("load_g", "load_g", "load_g", ""),
        ("log(p)", "log(p)", "log(p)", ""),
        ("Ho\u0308he", "höhe", "Höhe", ""),
        ("\x1b[31mred\x1b[0m\x07", "red", "red", ""),
    ],
)
def test_names_and_units(heading, key, name, unit):
    column = read(f"n;{heading}\n1;2\n").column(key)
    assert (column.name, column.unit, exact(column)) == (name, unit, [2])


def test_a_row_of_units():
    assert read("x,y,z\n(kN),mV/V,-\n1,2,3\n").units == ("kN", "mV/V", "")


def test_names_that_look_like_units_are_still_found():
    assert read("Operator,Ann\nV,A\n1,2\n").texts("A") == ("2",)


def test_exact_spelling_comes_first():
    table = read("t,T,U (V),U (mV)\n1,2,3,4\n")
    assert [table.texts(key) for key in ("t", "T", "u [mV]")] == [("1",), ("2",), ("4",)]
    with pytest.raises(InputError, match=r"position instead: 3 for U \(V\) or 4 for U \(mV\)"):
        table.column("U")


def test_positions_and_the_row_number():
    table = read("a,b\n5,\n7,8\n")
    assert table.texts("2") == table.texts(1) == table.texts(-1)
    assert exact(table.select(["row", "b"]).columns[0]) == [2]
    assert not any(map(table.has, ["2", "row", "0.1", "2%", ""]))
    assert exact(read("Row,b\n5,6\n").column("row")) == [5]


@pytest.mark.parametrize("key", ["y", "3", "0", 2])
def test_a_missing_column_lists_those_that_exist(key):
    with pytest.raises(InputError, match=r"it has x, voltage \(V\)"):
        read("x,voltage (V)\n1,2\n").column(key)


def test_groups():
    chosen = read("id,y\nb,1\nNA,2\n,3\nb,4\n").select(["y"], texts=["id"])
    groups = {label: exact(group.columns[0]) for label, group in chosen.groups().items()}
    assert groups == {"b": [1, 4], "NA": [2]}
    assert "row 3" in chosen.notices[0]
