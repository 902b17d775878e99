"""Tables as people save them read the same as the clean one, or are refused with the cause."""

import logging

import numpy as np
import pytest

from trackflow_ros.base.errors import InputError
from trackflow_ros.recordings import read_fixes, read_table

CLEAN = """t,id,x,y
1700000000.1,1,1.25,-2.5
1700000000.1,2,1234.5,3.125
1700000000.2,1,1.35,-2.4
"""
HEADER, *ROWS = CLEAN.splitlines()
STAMPS = [1_700_000_000_100_000_000] * 2 + [1_700_000_000_200_000_000]
POSITIONS = [[1.25, -2.5], [1234.5, 3.125], [1.35, -2.4]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def timed(first, second, name="t"):
    text = CLEAN.replace("1700000000.1", first).replace("1700000000.2", second)
    return text.replace("t,", f"{name},", 1)


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": f"Messung Süd\n{CLEAN}".encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "decimal commas, tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas, quoted": "\n".join(
        '"' + line.replace(";", '","') + '"' for line in EUROPEAN.splitlines()
    ),
    "thousands points": EUROPEAN.replace("1234,5", "1.234,5"),
    "thousands spaces": EUROPEAN.replace("1234,5", "1\u00a0234,5"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "aligned with spaces": "  " + CLEAN.replace(",", "    "),
    "spaces, units": CLEAN.replace(HEADER, "t [s],id,x [m],y [m]").replace(",", " "),
    "NumPy's savetxt": "# " + CLEAN.replace(",", " ").replace(" 1 ", " 1.000000e+00 "),
    "Markdown": "|t|id|x|y|\n|---|---|---|---|\n"
    + "".join(f"| {row.replace(',', ' | ')} |\n" for row in ROWS),
    "other names": CLEAN.replace(HEADER, " Timestamp , Track_ID , POS_X , Pos Y "),
    "rostopic echo": CLEAN.replace(HEADER, "%time,field.id,field.point.x,field.point.y"),
    "title": f"Run 7, north hall\nexported: 2024-05-31\n\n{CLEAN}",
    "title that names columns": f"Positions as time x y\n{CLEAN}",
    "separator line": "sep=;\n" + EUROPEAN,
    "row of units": CLEAN.replace("y\n", "y\ns,-,m,m\n"),
    "empty rows": CLEAN.replace("\n", "\n\n , ,,\n# a remark\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "joined files": "\n".join([HEADER, ROWS[0], HEADER, *ROWS[1:]]),
    "unsorted": "\n".join([HEADER, *reversed(ROWS)]),
    "repeated row": CLEAN + ROWS[0],
    "column order": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
    "pandas index": "\n".join([f",{HEADER}", *(f"{n},{row}" for n, row in enumerate(ROWS))]),
    "ids with a point": CLEAN.replace(",2,", ",2.0,"),
    "text ids": CLEAN.replace(",1,", ",p9,").replace(",2,", ",p10,"),
    "nanoseconds": timed("1700000000100000000", "1700000000200000000"),
    "microseconds": timed("1700000000100000", "1700000000200000"),
    "milliseconds": timed("1700000000100", "1700000000200"),
    "exponents": timed("1.7000000001e9", "1.7000000002E+09"),
    "seconds and nanoseconds": timed("1700000000,100000000", "1700000000,200000000", "sec,nanosec"),
    "ISO": timed("2023-11-14T22:13:20.1Z", "2023-11-14T22:13:20.200Z"),
    "ISO, offsets": timed("2023-11-14 23:13:20.1+01:00", "2023-11-14 17:13:20.2-0500"),
    "ISO between spaces": timed("2023-11-14_22:13:20.1", "2023-11-14_22:13:20.2")
    .replace(",", " ")
    .replace("_", " "),
    "day first": timed("14.11.2023 22:13:20.1", "14.11.2023 22:13:20.2"),
    "month first": timed("11/14/2023 10:13:20.1 PM", "11/14/2023 10:13:20.2 PM"),
    "date and time apart": timed("2023-11-14,22:13:20.1", "2023-11-14,22:13:20.2", "Date,Time"),
    "centimetres": "t,id,x_cm,y (cm)\n1700000000.1,1,125,-250\n1700000000.1,2,123450,312.5\n"
    "1700000000.2,1,135,-240",
}

REFUSALS = {
    "": "is empty",
    "t,id,x,y\n": "no rows",
    "0.1,1,2,3\n": "line 1 is '0.1,1,2,3'.*t,x,y",
    "t,id,x\n1,1,1\n": "line 1: no column y",
    "t,x,y\n1,1,1\n": "line 1: no column id",
    "frame,id,x,y\n1,1,1,1\n": "frame rate",
    "time,stamp,id,x,y\n1,1,1,1,1\n": "'time' and 'stamp' could each be t",
    "t,id,x,x,y\n1,1,1,1,1\n": "could each be x",
    "t,id,x [px],y [px]\n1,1,1,1\n": "'px'; convert it to m",
    "t,id,lat,lon\n1,1,1,1\n": "latitude and longitude",
    "t,id,x,y\n1,1,1,1\n\n2,1,about 3,1\n": "line 4, column x: 'about 3'",
    "t,id,x,y\n1,1,1,inf\n": "line 2, column y: 'inf'",
    "t,id,x,y\n1,1,,\n": "line 2, column x: the empty cell",
    "t,id,x,y\n1,,1,1\n": "line 2, column id",
    "t,id,x,y\n#VALUE!,1,1,1\n2,1,1,1\n": "line 2, column t: '#VALUE!'",
    "t,id,x,y\nnan,1,1,1\n2,1,1,1\n": "line 2, column t",
    "t,id,x,y\n1,1,1,1\n2,1,1": "line 3, column y",
    "t,id,x,y\n1,1,1,5,2,5\n": "line 2: 6 cells.*decimal commas",
    "t id x y z\n1 1 2 3\n": "line 2: 4 cells",
    't,id,x,y\n1,1,"1,234",2\n': "line 2, column x: '1,234' could be 1234 or 1.234",
    "t;id;x;y\n0,5;1;1.234;2\n": "could be 1234 or 1.234",
    't,id,x,y\n1,"a,1,1\n2,a,1,1\n3,a,1,1\n': "line 2: a quotation mark",
    "t,id,x,y\n01/02/2024 10:00,1,1,1\n": "day or the month",
    "t,id,x,y\n2024-02-30T10:00,1,1,1\n": "line 2, column t",
    "t,id,x,y\n2024-01-01T10:00Z,1,1,1\n2024-01-01T10:01,1,1,1\n": "line 3.*time zone",
    "t,id,x,y\n23:59:59,1,1,1\n00:00:01,1,1,1\n": "midnight",
    "t,id,x,y\n45356.416678,1,1,1\n45356.416690,1,1,1\n": "count of days",
    "t,id,x,y\n1.7E+09,1,1,1\n1.7E+09,2,1,1\n": "rounded by a spreadsheet",
    "t,id,x,y\n1000000000000,1,1,1\n1000100000000,1,1,1\n": "several units",
    "t,id,x,y\n1,a,1,1\n1,b,1,1\n1,a,2,2\n": "lines 2 and 4: id a is in two places",
    "\0\1\2\3\4\0\0": "not a text file",
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_table(saved, form):
    table = read_table(saved(FORMS[form]), need_ids=True)
    assert table.stamps.tolist() == STAMPS
    assert table.ids.tolist() == [1, 2, 1]
    np.testing.assert_allclose(table.positions, POSITIONS, rtol=1e-15)


@pytest.mark.parametrize("text", REFUSALS)
def test_what_is_wrong_or_ambiguous_is_refused_with_line_and_cause(saved, text):
    with pytest.raises(InputError, match=REFUSALS[text]):
        read_table(saved(text), need_ids=True)


def test_nanoseconds_from_a_clock_that_starts_at_zero_are_recognised(saved):
    assert read_table(saved("t,x,y\n0,1,1\n100000000,1,1\n")).stamps.tolist() == [0, 10**8]


def test_a_stated_time_unit_is_used_and_a_doubtful_one_is_named(saved, caplog):
    assert read_table(saved("time_ms,x,y\n0,1,1\n100,1,1\n")).stamps.tolist() == [0, 10**8]
    assert not caplog.records
    with caplog.at_level(logging.WARNING):
        assert read_table(saved("t,x,y\n0,1,1\n100,1,1\n")).stamps.tolist() == [0, 10**11]
    assert "read as seconds" in caplog.text


def test_ids_that_differ_stay_apart_in_a_legacy_code_page(saved):
    table = read_table(saved("t,id,x,y\n1,甲,1,1\n1,乙,2,2\n".encode("gbk")), need_ids=True)
    assert len(set(table.ids)) == 2


def test_groups_and_tags_may_be_text_or_empty(saved):
    table = read_table(saved("t,x,y,Group,Tag\n1,1,1,pair,007\n1,2,2,,n/a\n1,3,3,pair\n1,4,4,-1,"))
    assert table.groups.tolist() == [1, 0, 1, 0]
    assert table.tags.tolist() == ["007", "", "", ""]


def test_a_gap_is_an_empty_position_or_a_nan_but_not_half_a_position(saved):
    table = read_table(saved("t,x,y\n1,,\n2,NaN,1\n3,1,1\n"), allow_gaps=True)
    assert np.isnan(table.positions).tolist() == [[True, True], [True, True], [False, False]]
    with pytest.raises(InputError, match="line 2, column y"):
        read_table(saved("t,x,y\n1,1,\n"), allow_gaps=True)


def test_fixes_may_be_in_degrees_with_gaps_and_a_noise_each(saved):
    fixes = read_fixes(saved("time,tag_id,lat,lon,accuracy\n1,a,52.5,13.4,3\n2,a,,,\n"))
    assert fixes.in_degrees
    assert fixes.id_names == {1: "a"}
    np.testing.assert_array_equal(fixes.positions, [[13.4, 52.5], [np.nan, np.nan]])
    np.testing.assert_array_equal(fixes.noises, [3, np.nan])


def test_a_latitude_beyond_the_pole_is_refused(saved):
    with pytest.raises(InputError, match="line 2, column lat: '120' is outside"):
        read_fixes(saved("t,id,lat,lon\n1,a,120,13\n"))
