import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from fixtures.recordings import biased, recording, solved, tanks
from fixtures.simulated_logs import process

import fdibench
from fdibench.errors import InputError
from fdibench.fitting.watching import Watching
from fdibench.logs.log import Chunk
from fdibench.replay.labels import Labels

pytestmark = pytest.mark.filterwarnings("ignore::fdibench.errors.InputWarning")


@cache
def monitor():
    return fdibench.fit([process(1000, 0), process(1000, 1)])


def names(found):
    return {fault for alarm in found.attrs["alarms"] for fault in alarm["faults"]}


def test_a_healthy_log_is_quiet_and_counts_in_samples():
    found = monitor().detect(process(2000, 2))
    assert monitor().notes == []
    assert found.alarm.mean() < 0.002
    assert found.time.tolist() == list(range(2000))
    assert (found.alarm == (found.score > 1)).all()
    assert found.filter(like="error").std().to_numpy() == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("sensor", ["y1", "y2", "y3", "y4"])
def test_a_bias_is_caught_and_named(sensor):
    found = monitor().detect(biased(process(400, 3), sensor, 200, size=4))
    assert not found.alarm[:200].any()
    assert found.alarm[200:216].any()
    assert names(found) == {sensor}


def test_units_and_offsets_do_not_matter():
    def converted(log):
        return log * [1e-6, 1, 1e6, -3] + [0, 1e6, 0, 5]

    log = biased(process(300, 3), "y2", 200)
    other = fdibench.fit([converted(process(1000, seed)) for seed in (0, 1)])
    expected = monitor().detect(log).score
    assert other.detect(converted(log)).score.tolist() == pytest.approx(expected, 1e-5, nan_ok=True)


def test_chunks_do_not_change_the_score():
    values, index = biased(process(90, 3), "y2", 40).to_numpy(), np.arange(90)

    def scores(cuts):
        parts = (np.split(each, cuts) for each in (index + 1, index, values, index, index))
        pieces = Watching(monitor().monitor).run(map(Chunk, *parts))
        return np.vstack([piece.residuals for piece in pieces])

    assert scores([1, 45, 50]) == pytest.approx(scores([]), nan_ok=True)


def test_gaps_raise_no_alarm_and_hide_no_fault():
    log = process(1500, 4).assign(time=np.arange(1500.0))
    log = log[(np.random.default_rng(0).random(1500) > 0.05) & (log.index // 100 != 5)]
    found = monitor().detect(biased(log, "y2", 1000, size=4))
    assert not found.alarm.loc[:999].any()
    assert found.alarm.loc[1020:].all()
    assert found.judged.mean() > 0.99


def test_a_command_may_step_but_a_constant_may_not_change():
    fitted = fdibench.fit(recording(1200).assign(door=1.0))
    assert any(note.startswith("pump seldom changed") for note in fitted.notes)
    log = recording(seed=1).assign(door=1.0)
    assert not fitted.detect(log).alarm.any()
    assert names(fitted.detect(biased(log, "door", 300, size=0.001))) == {"door"}
    assert "upper" in names(fitted.detect(biased(log, "upper", 300, size=0.2)))


def test_a_signal_that_wanders_or_copies_another_raises_no_alarm():
    log = process(4000, 5).assign(twice=lambda log: 2 * log.y1)
    log["tank"] = np.random.default_rng(0).normal(0.1, 1, 4000).cumsum()
    fitted = fdibench.fit(log[:2000])
    assert any("changes of tank" in note for note in fitted.notes)
    assert fitted.detect(log[2000:]).alarm.mean() < 0.005


def test_a_short_or_drifting_log_gets_a_warning_that_stays_with_the_monitor():
    assert any("too short" in note for note in fdibench.fit(process(300, 0)).notes)
    log = process(2000, 0)
    log["y1"] += np.random.default_rng(0).normal(size=2000) * np.linspace(0, 1.5, 2000) ** 3
    notes = fdibench.fit(log).detect(log).attrs["notes"]
    assert any("the logs drift" in note for note in notes)


def test_the_commands_from_a_log_to_scores(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    process(1200, 0).assign(anomaly=0).to_csv("healthy.csv", index=False)
    log = biased(process(400, 3).assign(anomaly=0), "y2", 200, 299, size=4)
    log.loc[[*range(50, 60), *range(200, 300)], "anomaly"] = 1
    log.to_csv("later.csv", index=False)
    outcome = command("fit", "healthy.csv", "--save", "monitor.json")
    assert outcome.status == 0
    assert "left out anomaly" in outcome.err

    shown = command("detect", "monitor.json", "later.csv", "--labels", "anomaly", "--out", "found")
    page = (tmp_path / "found" / "index.html").read_text("utf-8")
    for text in (outcome.out, shown.out, page):
        assert "calibrated" in text
        assert "verified" not in text
    assert shown.status == 1
    assert "fault from 50 to 59 samples: missed" in shown.out
    assert '<rect class="labelled"' in page

    alarm, is_faulty = pd.read_csv("found/residuals.csv").alarm > 0, log.anomaly > 0
    assert alarm.tolist() == fdibench.fit("healthy.csv").detect(log).alarm.tolist()
    scores = command("detect", "monitor.json", "later.csv", "--labels", "anomaly", "--json").out
    scores, precision = json.loads(scores)["scores"], is_faulty[alarm].mean()
    assert scores["detection_rate"] == (recall := alarm[is_faulty].mean())
    assert scores["false_alarm_rate"] == alarm[~is_faulty].mean()
    assert scores["f1"] == pytest.approx(2 / (1 / precision + 1 / recall))
    assert [event["delay"] for event in scores["events"]] == [None, alarm.idxmax() - 200]


def test_an_event_runs_on_across_chunks():
    labels = Labels()
    labels.add(np.arange(3.0), np.array([0, 2, np.nan]), np.array([True, False, True]))
    labels.add(np.arange(3.0, 6), np.array([2, 0, 1]), np.array([True, False, False]))
    assert [list(event.values()) for event in labels.events] == [[1, 3, 2], [5, 5, None]]
    assert labels.counts.tolist() == [[1, 1], [2, 1]]


def test_a_damaged_file_or_a_wrong_call_is_refused(tmp_path):
    path, log = tmp_path / "monitor.json", process(100, 0)
    monitor().save(path)
    whole = json.loads(path.read_text())
    for call, message in [
        (lambda: fdibench.detect(path, solved(), log), "needs no design"),
        (lambda: fdibench.detect(tanks(), log), "expected a model, a design and a log"),
        (lambda: fdibench.detect(path, log, calibrate=log), "calibrated already"),
        (lambda: fdibench.detect(path, log, labels="y1"), "reads y1 as a signal"),
        (lambda: fdibench.detect(path, log.drop(columns="y3")), "no column for y3"),
        (lambda: fdibench.simulate(tanks(), path), "does not log"),
        (lambda: fdibench.verify(tanks(), path), "calibrated"),
        (lambda: fdibench.fit([]), "found no log"),
        (lambda: fdibench.fit(log[:40]), "too short to fit"),
        (lambda: fdibench.fit(log, ignore=["y5"]), "unknown signal 'y5'"),
        (lambda: fdibench.fit(log, inputs=list(log)), "nothing is left to predict"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    for key in whole.keys() - {"kind", "standing", "sample_time"}:
        path.write_text(json.dumps(whole | {key: [[None]]}))
        with pytest.raises(InputError, match="make it again"):
            fdibench.detect(path, log)


def test_simulate_sets_monitors_beside_a_design():
    own = fdibench.fit(recording(1200))
    exhibit = fdibench.simulate(tanks(), solved(), "calibrated", own, runs=8, duration=90)
    rows = {table.title: table.rows for table in exhibit.tables}
    assert [row["detector"] for row in rows["False alarms"]] == [
        *("laguerre", "calibrated", "calibrated 2")
    ]
    assert rows["False alarms"][1]["share"] <= 0.25
    assert [row["share"] for row in rows["Right names"][:2]] == [1, 1]
    [chance] = [series.y for series in exhibit.panels[1].series if series.label == "calibrated"]
    assert chance[0] < chance[-1] == 1


def test_the_joint_score_names_a_fault_far_under_its_declared_size():
    log = biased(recording(seed=1), "lower", 300, size=0.08)
    joint = fdibench.detect(tanks(), solved(), log, calibrate=recording(2000), joint=True)
    assert joint.alarm[:300].mean() < 0.01  # So short a healthy log shows no lower rate.
    assert joint.alarm[330:].all()
    assert names(joint) == {"lower_bias"}
    with pytest.raises(InputError, match="--joint is for --calibrate"):
        fdibench.detect(tanks(), solved(), log, joint=True)
