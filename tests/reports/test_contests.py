import pytest

import fdibench
from fdibench.reports.sections import report_of
from fdibench.results.row import FELL_BACK
from fdibench.results.store import read_record


def test_a_contest_tells_kinds_of_plant_apart(row, record):
    rows = []
    for plants, settings, factors in (("plain", "", [1] * 4), ("built", "zeros=1", [3, 4, 5, 4])):
        labels = {"contest": "New against old", "against": "old", "settings": settings}
        for seed, factor in enumerate(factors):
            own = {"problem": plants, "plants": plants, "plant": seed, **labels}
            rows += [row("new", 1 / factor, 2, **own), row("old", 1, 1, **own)]
            rows.append(row("weak", 0.1, guarantee="frozen", **own))
            rows.append(row("idle", 1, message=FELL_BACK, **own))
    sections = report_of(record(rows)).sections
    finding, figure, *_ = sections["Findings"]
    assert finding.topic == "New against old"
    assert "On plain (4 problems): new and idle 1.000 (1.000 to 1.000), a tie;" in finding.text
    assert "On built (4 problems; built zeros=1): new 0.25 (0.18 to 0.35);" in finding.text
    assert "weak with no design on 4" in finding.text
    bounds, times = figure.charts
    assert [c.y[0] for c in bounds.curves if c.label == "new"] == pytest.approx([1, 240**-0.25])
    assert [c.y[0] for c in times.curves if c.label == "new"] == pytest.approx([2, 2])
    table = sections["Contests"][0].frame.set_index(["plants", "strategy"])
    assert (table.lower["built", "new"], table["fell back"]["plain", "idle"]) == (4, 4)


def test_a_suite_declares_a_contest_and_its_table_alone_can_report_it(tmp_path):
    study = {
        "contest": "Exact against relaxed",
        "plants": "small plants",
        "against": "enumeration",
        "problems": [{"name": "random-observer", "n": 2, "ny": 2, "nd": 2, "seed": [0, 1, 2]}],
        "strategies": ["enumeration", "relaxation"],
    }
    table = fdibench.run({"study": [study], "repeats": 2}, out=tmp_path, jobs=1, report=False)
    assert set(table.settings) == {"n=2 ny=2", "n=2 ny=2 seed=1", "n=2 ny=2 seed=2"}
    assert set(table.timings) <= {1, 2}
    record = read_record(tmp_path / "results/custom/results.csv")
    finding = report_of(record).sections["Findings"][0]
    assert "On small plants (3 problems; random-observer n=2 ny=2): relaxation 1." in finding.text
