"""The same twelve samples as programs write them, laid out after those programs' manuals."""

import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from fixtures.reading import opened, read
from scipy.io import savemat

from fdibench.errors import InputError

pytestmark = pytest.mark.usefixtures("in_scratch_folder")

ROWS = [(0.5 * k, 1.5 * (k // 4), -20.25 - k) for k in range(12)]
TIMES, U, Y = (list(column) for column in zip(*ROWS, strict=True))
VALUES = [list(row[1:]) for row in ROWS]
LABVIEW = (
    "LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\t{}\nTime\t10:00:00.5\n***End_of_Header***\n"
    "\t\nChannels\t2\t\t\nSamples\t3\t2\t\nTime\t10:00:00.5\t10:00:00.5\t\nDelta_X\t0.5\t0.5\t\n"
    "***End_of_Header***\t\t\t\n{}\tComment\n"
)


def lines(pattern, header=""):
    return header + "".join(pattern.format(t=t, u=u, y=y, us=int(t * 1e6)) for t, u, y in ROWS)


@pytest.mark.parametrize(
    "content",
    [
        lines("{t},u,{u}\n{t},other,7\n{t},y,{y}\n", "time,tag,value\n"),
        lines("y;{t};{y};192\n", "Item;Timestamp;Value;Quality\n").replace("Item", "Tag")
        + lines("u;{t};{u};192\n"),
        lines("{t},{u},{t},{y}\n", "Time,u,Time2,y\n"),
        lines("{u},{t},{y},{t}\n", "u,t,y,t\n"),
        lines("{t},{t},{y},{u}\n", "u_time,y_time,y,u\n"),
        lines("u:{u},y:{y}\n", "starting\n"),
        lines("u: {u}\ty: {y}\n"),
        lines("u:{u},y:{y}\n").replace("u", "U", 1).replace("y", "Y", 1),
        lines("{t},u,{u}\n{t},y,{y}\n", "time,tag,value\n").replace(",y,", ",Y,", 5),
        lines("time:{t},u:{u},y:{y},U:7\n"),
        lines("12:00:{t:06.3f} -> u:{u} y:{y}\n"),
        lines("12:00:{t:06.3f} -> {u},{y}\n", "11:59:59.900 -> u,y\n"),
        lines('{{"time": {t}, "u": {u}, "y": {y}}}\n'),
        lines("\t{u}\t{y}\n", LABVIEW.format("No", "X_Value\tu\ty")),
        lines("{t}\t{u}\t{y}\n", LABVIEW.format("One", "X_Value\tu\ty")).replace(".", ","),
        lines("{t}\t{u}\t{t}\t{y}\n", LABVIEW.format("Multi", "X_Value\tu\tX_Value\ty")),
        lines("{t},{u},{y}\n", "time,u,y,comment\n"),
        lines("{t},{u},{y}\n", "x-axis,u,y\n"),
        lines("{t},{u},{y}\n", "timestamps,u,y\n"),
        lines("{t},{u},{y}\n", "host_time,u,y\n"),
        lines("{us},{u},{y}\n", "micros,u,y\n"),
        lines("9:00:{t:06.3f},{u},{y}\n", "when,u,y\n"),
        lines("{t},{u:022.3f},{y}\n", "time,u,y\n"),
        lines("{t},{u},{y}\n", "time,u,y\n").rstrip(),
    ],
)
@pytest.mark.parametrize("has_arrow", [True, False])
def test_text(content, has_arrow, monkeypatch):
    if not has_arrow:
        monkeypatch.setitem(sys.modules, "pyarrow.csv", None)
    times, values, runs, notes = read(content, 0.5)
    assert (times, values, runs) == (TIMES, VALUES, list(range(12)))
    assert [note for note in notes if "no time column" not in note] == []


def test_an_oscilloscope_numbers_its_channels():
    content = lines("{t},{u},{y}\n", "x-axis,1,2\nsecond,Volt,Volt\n")
    assert read(content, 0.5, columns={"u": "1", "y": "2"})[:2] == (TIMES, VALUES)


def test_a_count_since_1970_shows_its_unit():
    times, values, _, [note] = read(lines("16090603{us:08}000,{u},{y}\n", "%time,u,y\n"), 0.5)
    assert (np.diff(times).tolist(), values, "ns since" in note) == ([0.5] * 11, VALUES, True)


def test_a_position_is_not_taken_for_a_number_of_the_preamble():
    content = lines("{t}\t{u}\t{y}\n", LABVIEW.format("One", "X_Value\ta\tb"))
    for text in (content, content.replace("LabVIEW", "Some")):
        assert read(text, 0.5, columns={"time": 1, "u": 2, "y": 3})[:2] == (TIMES, VALUES)


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("2.5,1.5,I/O Timeout", "y: found 'I/O Timeout', which is no number"),
        ("2.5,1.5,-25,25", "is no whole row"),
        ("time,u,y", "is no whole row"),
        ("2.5\x7f,1.5,-25.25", "the row is left out"),
        (",1.5,-25.25", "found no time"),
        *((f"2.5,1.5,{cell}", "no value of y") for cell in ("-nan(ind)", "-1.#IND", "1.#QNAN")),
    ],
)
def test_a_bad_line_is_a_gap_with_a_note(line, note):
    content = lines("{t},{u},{y}\n", "time,u,y\n").replace("2.5,1.5,-25.25", line)
    log, found = opened(content, 0.5)
    np.testing.assert_array_equal(found.values[:, 1], np.where(np.arange(12) == 5, np.nan, Y))
    assert any(note in each and "line 7" in each for each in log.notes)
    assert ("no number" in "".join(log.notes)) == ("no number" in note)


@pytest.mark.parametrize(
    ("pattern", "lost"), [("{t},{u},{y}\n", 5), ("{t},{u},{y}\n", 2), ("{t},{u},{y:.3e}\n", 2)]
)
def test_a_last_number_that_is_cut_is_left_out(pattern, lost):
    _, values, _, notes = read(lines(pattern, "time,u,y\n")[:-lost], 0.5)
    assert (values[:-1], np.isnan(values[-1][1])) == (VALUES[:-1], True)
    assert "seems cut short" in notes[-1]


def test_a_garbled_line_of_pairs_is_a_missing_sample():
    log, found = opened(lines("u:{u},y:{y}\n").replace("u:1.5,y:-25.25", "?1.5?25"), 0.5)
    assert (np.flatnonzero(found.runs < 0).tolist(), "line 6" in log.notes[-1]) == ([5], True)


def test_pairs_may_change_their_case_late_in_a_log():
    content = "".join(
        ("u:{0},y:{0}\n" if k < 2900 else "U:{0},Y:{0}\n").format(k) for k in range(3000)
    )
    assert read(content)[1] == [[k, k] for k in range(3000)]


def test_a_lost_line_of_a_sample_shifts_no_other():
    content = lines("u = {u}\ny = {y}\n")
    _, values, _, notes = read(content, 0.5)
    assert (values, "the lines from 'u' to 'y'" in notes[-1]) == (VALUES, True)
    _, values, runs, _ = read(content.replace("u = 1.5\ny = -25.25", "y = -25.25"), 0.5)
    assert (runs[5], values[:5], values[6:]) == (-1, VALUES[:5], VALUES[6:])


def test_a_column_like_time_that_is_not_used_is_named():
    content = lines("{t},{u},{y}\n", "x,u,y\n")
    assert "column 1 'x' looks like time, and was not used; --column time=1" in read(content)[3][1]
    assert read(content, 0.5, columns={"time": 1})[::3] == (TIMES, [])


@pytest.mark.parametrize(
    ("stamps", "period"),
    [(("04/01/17 22", "04/01/17 23", "05/01/17 00"), 3600), (("2024-02-28", "2024-02-29"), 86400)],
)
def test_dates_with_only_an_hour_or_alone(stamps, period):
    content = "DATETIME,u,y\n" + "".join(f"{stamp},{k},1\n" for k, stamp in enumerate(stamps))
    assert read(content, period)[0] == [period * k for k in range(len(stamps))]


def structs(*items):
    return np.array([tuple(item.values()) for item in items], [(key, object) for key in items[0]])


SIMULINK = structs({"values": np.c_[U], "label": "u"}, {"values": np.c_[Y], "label": "y"})
FINE = np.arange(23) / 4
DSPACE = {
    "X": structs({"Name": "Slow", "Data": TIMES}, {"Name": "Fast", "Data": FINE}),
    "Y": structs(
        {"Name": "In1", "Path": "Model Root/u", "XIndex": 1, "Data": U},
        {"Name": "In1", "Path": "Model Root/y", "XIndex": 2, "Data": np.interp(FINE, TIMES, Y)},
    ),
}


@pytest.mark.parametrize(
    ("variables", "columns"),
    [
        ({"Scope": {"time": TIMES, "signals": SIMULINK, "blockName": "m/Scope"}}, {}),
        ({"rec": DSPACE}, {}),
        ({"log": {"time": TIMES, "a": U, "y": Y}}, {"u": "log.a", "y": "log.y"}),
        ({"log": {"time": TIMES, "a": U, "y": Y}}, {"u": "log.a"}),
        (
            {
                "u": {"time": TIMES, "signals": {"values": U, "label": ""}},
                "y": {"Time": FINE, "Data": np.interp(FINE, TIMES, Y)},
            },
            {},
        ),
    ],
)
def test_structs(variables, columns):
    savemat("log.mat", variables)
    assert read("log.mat", 0.5, columns=columns) == (TIMES, VALUES, list(range(12)), [])


def test_what_a_list_of_texts_has_named_is_shown():
    savemat("log.mat", {"t": TIMES, "m": np.array(VALUES), "legend": ["y", "u"]})
    log, _ = opened("log.mat", 0.5)
    assert log.taken == {"time": "t", "u": "m 2 'u'", "y": "m 1 'y'"}
    assert "check their order" in log.notes[0]


def test_an_evenly_spaced_index_of_parquet():
    pd.DataFrame({"u": U, "y": Y}, pd.RangeIndex(6, 42, 3, name="time")).to_parquet("log.parquet")
    assert read("log.parquet", 3)[:2] == (list(range(6, 42, 3)), VALUES)


def workbook(stamps, style, values=VALUES):
    book = openpyxl.Workbook()
    book.active.append(["time", "u", "y"])
    for stamp, row in zip(stamps, values, strict=True):
        book.active.append([stamp, *row])
        book.active.cell(book.active.max_row, 1).number_format = style
    book.save("log.xlsx")
    return "log.xlsx"


@pytest.mark.parametrize(
    ("start", "period", "style"),
    [
        (1 - 5 / 86400, 1, "hh:mm:ss"),
        (0.5, 5e-4, "hh:mm:ss.000"),
        (45000.5, 5e-4, "yyyy-mm-dd h:mm"),
    ],
)
def test_a_workbooks_times(start, period, style):
    times, values, _, _ = read(workbook(start + period * np.arange(12) / 86400, style), period)
    assert (times, values) == (pytest.approx(period * np.arange(12), abs=1e-5), VALUES)


def test_a_formula_without_a_value_is_named():
    with pytest.raises(InputError, match="C2 is a formula without a stored value"):
        read(workbook(TIMES, "General", [[u, "=B2*2"] for u in U]), 0.5)
