import gzip
import hashlib
import io
import sys

import numpy as np
import pytest

from metromodel.tables import limits, read_table
from metromodel_solvers.errors import InputError
from support import public_data
from table_support import exact, fractions, read


@pytest.mark.parametrize(
    ("encoding", "name", "guessed"),
    [
        *(
            (wide, "Höhe", False)
            for wide in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("cp1252", "Größe", True),
        ("cp1252", "Température", True),
        ("cp1251", "Напряжение", True),
        ("cp1251", "мВ", True),
        ("cp932", "センサー温度", True),
        ("gbk", "温度", True),
        ("cp949", "온도", True),
    ],
)
def test_encodings(encoding, name, guessed):
    table = read(f"x;{name}\r\n1;2,5\r\n".encode(encoding))
    assert exact(table.column(name)) == fractions("2.5")
    assert any("--encoding" in notice for notice in table.notices) == guessed


def test_an_encoding_can_be_given():
    assert read("x,Πίεση\n1,2\n".encode("cp1253"), encoding="cp1253").names == ("x", "Πίεση")
    with pytest.raises(InputError, match="byte 3 is not valid utf-8"):
        read(b"x,\xb5\n1,2\n", encoding="utf-8")


def test_paths_open_files_and_standard_input(tmp_path, monkeypatch):
    data = b"x,y\n1,2\n"
    path = tmp_path / "really text.xls"
    path.write_bytes(data)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    for source in (path, str(path), io.BytesIO(data), io.StringIO(data.decode()), "-"):
        table = read_table(source)
        assert (table.texts("y"), table.sha256) == (("2",), hashlib.sha256(data).hexdigest())
    for source in (tmp_path, tmp_path / "absent.csv", "a\0b"):
        with pytest.raises(InputError, match="cannot read"):
            read_table(source)


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (gzip.compress(b"x,y\n1,2\n"), "compressed"),
        (b"%PDF-1.7\n1 0 obj\n", "PDF"),
        (b"<html><table>", "HTML"),
        (b'{"x": [1, 2]}', "JSON"),
        (bytes(range(256)) * 9, "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(data, kind):
    with pytest.raises(InputError, match=kind):
        read(data)


@pytest.mark.parametrize(
    "options",
    [{"decimal": ";"}, {"delimiter": "ab"}, {"date_order": "x"}, {"header_line": -1},
     {"encoding": "rot13"}, {"encoding": "none"}, {"sheet": "Data"}],
)  # fmt: skip
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        read("x,y\n1,2\n", **options)


@pytest.mark.parametrize("limit", ["FILE_BYTES", "LINE_BYTES", "LINES", "COLUMNS", "CELLS"])
def test_limits(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="limit"):
        read("x,y,z\n1,2,3\n4,5,6\n")


@pytest.mark.parametrize("limit", ["IRREGULAR_LINES", "IRREGULAR_CELLS"])
def test_only_irregular_files_meet_the_lower_limits(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    assert len(read("x,y,z\r\n1,2,3\r\n# note\r\n\r\n4,5,6\r\n7,8")) == 3
    with pytest.raises(InputError, match="limit"):
        read("x,y,z\n1,2,3 # cold\n4,5,6\n7,8,9\n")


def test_a_huge_file_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="512 MB"):
        read_table(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("pattern", "skipped", "delimiter"),
    [
        ("nist-linear/*.dat", 60, None),
        ("nist-nonlinear/*.dat", 60, None),
        ("calibration/*.DAT", 25, None),
        ("calibration/*.csv", 1, ","),
        ("as-saved/solar*", 1, ";"),
    ],
)
def test_public_files_agree_with_numpy_told_where_the_data_start(pattern, skipped, delimiter):
    folder, names = pattern.split("/")
    paths = list(public_data(folder).glob(names))
    assert paths
    for path in paths:
        expected = np.loadtxt(
            path, skiprows=skipped, delimiter=delimiter, encoding="latin1", ndmin=2
        )
        table = read_table(path)
        assert np.array_equal(np.transpose([table.column(name) for name in table.names]), expected)
        assert "column1" not in table.names


def test_a_multimeter_log():
    table = read_table(public_data("as-saved/hp3458a_log.dsv"))
    assert (len(table), len(table.names)) == (40, 32)
    assert exact(table.column("date"))[-1] == 14 * 60 + 10
    with pytest.raises(InputError, match=r"line 2.*overload"):
        table.column("vbl1")
