import json

import control
import numpy as np
import pandas as pd
import pytest
from fixtures.recordings import OFFSETS, PERIOD, biased, recording, solved, tanks

import fdibench
from fdibench.formats.tables import frames

pytestmark = pytest.mark.filterwarnings("ignore::fdibench.errors.InputWarning")
STATIC = {"D": [[0, 1, 0], [0, 0, 1]]}


def detect(log, **options):
    return fdibench.detect(tanks(), solved(), log, **options)


def test_a_healthy_log_from_mid_run_is_quiet_and_has_python_controls_residuals():
    log = recording().set_axis(range(1000, 1600))
    found = detect(log)
    system = control.ss(*(solved().design[key] for key in "ABCD"), PERIOD)
    expected = control.forced_response(system, U=(log[[*OFFSETS]] - pd.Series(OFFSETS)).T.values)
    residuals = found[[*found.attrs["thresholds"]]]
    assert residuals.to_numpy() == pytest.approx(expected.outputs.T, abs=1e-12)
    assert (residuals.abs() > pd.Series(found.attrs["thresholds"]))[found.warm_up].any(axis=None)
    assert (found.attrs["alarms"], found.attrs["notes"], found.attrs["samples"]) == ([], [], 600)
    assert found.warm_up.sum() * PERIOD == found.attrs["warm_up"]
    assert found.index.equals(log.index)


@pytest.mark.parametrize("sensor", ["upper", "lower"])
def test_a_bias_is_named_whatever_the_chunks(sensor, monkeypatch):
    log = biased(recording(), sensor, 300)
    whole = detect(log)
    [alarm] = whole.attrs["alarms"]
    assert (alarm["end"], alarm["faults"]) == (299.5, [f"{sensor}_bias"])
    assert 150 <= alarm["start"] <= 152
    monkeypatch.setattr(frames, "ROWS", 43)
    assert detect(log).attrs == whole.attrs
    pd.testing.assert_frame_equal(detect(log), whole, atol=1e-12)


def test_a_long_gap_and_a_long_absence_of_an_input_restart_the_warm_up():
    log = biased(recording(), "lower", 100).drop(range(200, 230))
    log.loc[380:400, "pump"] = np.nan
    found = detect(log)
    wait = found.attrs["warm_up"]
    spans = [(alarm["start"], alarm["end"]) for alarm in found.attrs["alarms"]]
    assert spans[1:] == [(115 + wait, 189.5), (200.5 + wait, 299.5)]
    assert spans[0][1] == 99.5
    assert found.r1.loc[401:].to_numpy() == pytest.approx(detect(log.loc[401:]).r1.to_numpy())


def test_alarms_that_flicker_are_one_event():
    log = biased(recording(), "upper", 400, 410, size=19)
    log.loc[100:200:4, "lower"] += 19
    found = fdibench.detect(tanks(), STATIC, log).attrs
    assert len(found["alarms"]) == 27
    assert found["events"] == [
        {"start": 50, "end": 100, "faults": ["lower_bias"], "alarms": 26},
        {"start": 200, "end": 205, "faults": ["upper_bias"], "alarms": 1},
    ]


def test_a_log_within_the_warm_up_is_refused_with_a_remedy_that_works(tmp_path):
    with pytest.raises(fdibench.InputError, match=r"is [\d.]+ s, and the log lasts 4 s.*memory=2$"):
        detect(recording(8), out=tmp_path / "found")
    assert not (tmp_path / "found").exists()
    found = fdibench.detect(tanks(), fdibench.solve(tanks(), memory=2), recording(8))
    assert (found.warm_up.sum() <= 4, found.alarm.any()) == (True, False)


def test_a_log_that_breaks_within_every_warm_up_is_refused():
    log = recording()
    with pytest.raises(fdibench.InputError, match=r"unbroken stretch lasts 3 s \(.*a gap"):
        detect(log[log.index % 40 < 6])


@pytest.mark.parametrize("gain", [0, -0.3])
def test_a_command_above_its_size_is_told_from_the_controllers_share(gain):
    model = tanks(controller={"D": [[0, gain]]})
    assert fdibench.detect(model, STATIC, recording(gain=gain)).attrs["notes"][1:] == []
    notes = fdibench.detect(model, STATIC, recording(gain=gain, command=1.2)).attrs["notes"]
    assert "the command pump is above its declared size of 1 " in notes[-1]
    assert "reaches 1.2;" in notes[-1]


@pytest.mark.parametrize(("command", "notes"), [(1, 0), (1.2, 1)])
def test_an_integrators_unknown_start_is_no_command(command, notes):
    log = recording(command=command)
    log["pump"] += 5 - 0.05 * PERIOD * log["lower"].cumsum().shift(fill_value=0)
    model = tanks(controller={"A": [[0]], "B": [[0, 1]], "C": [[-0.05]], "D": [[0, 0]]})
    found = fdibench.detect(model, STATIC, log).attrs["notes"]
    assert sum(note.startswith("the command pump") for note in found) == notes


def test_a_forgotten_operating_point_is_noted():
    notes = detect(recording().eval("upper = upper - 120")).attrs["notes"]
    assert "from its operating point of 120" in notes[0]


def test_calibration_keeps_its_rate_with_lower_thresholds():
    healthy, other = (recording(8000, seed, command=0.1) for seed in (1, 2))
    found = detect(other, calibrate=healthy, false_alarms=0.02)
    assert 0.002 < found.alarm.mean() < 0.02
    assert "not proven" in found.attrs["notes"][0]
    proven = detect(other[:600]).attrs["thresholds"]
    assert all(level < 0.9 * proven[name] for name, level in found.attrs["thresholds"].items())
    faulty = biased(other[:600], "lower", 300, size=0.5)
    assert detect(faulty, calibrate=healthy).attrs["alarms"][-1]["faults"] == ["lower_bias"]


def test_a_healthy_log_above_the_proven_threshold_blames_the_model():
    healthy = recording().eval("lower = 1.5 * lower")
    found = detect(healthy, calibrate=healthy)
    assert any("so the model is wrong" in note for note in found.attrs["notes"])
    assert not found.alarm.any()
    with pytest.raises(fdibench.InputError, match="too short to calibrate"):
        detect(healthy, calibrate=healthy[:30])


@pytest.mark.parametrize(
    "changes",
    [
        {"name": "vats", "inputs": {"pump": 0.5}},
        {"parameters": {"outflow": 0.6}},
        {"sample_time": 1},
    ],
)
def test_a_design_for_another_model_is_refused(changes):
    with pytest.raises(fdibench.InputError, match="made for another model, tanks"):
        fdibench.detect(tanks(**changes), solved(), recording())


def test_a_design_follows_its_model_to_another_operating_point():
    model = tanks(operating_point=OFFSETS | {"lower": 3})
    found = fdibench.detect(model, solved(), biased(recording(), "lower", 0, size=3))
    assert not found.alarm.any()
    assert "made for other values" in found.attrs["notes"][0]


def test_lowered_thresholds_run_but_are_not_called_proven():
    design = solved().design.with_matrices(threshold=solved().design["threshold"] / 2)
    assert "not proven" in fdibench.detect(tanks(), design, recording()).attrs["notes"][0]
    with pytest.raises(fdibench.InputError, match="not surely stable"):
        fdibench.detect(tanks(), design.with_matrices(A=2 * design["A"]), recording())


@pytest.mark.usefixtures("in_scratch_folder")
def test_the_command(command, tmp_path):
    fdibench.export(tanks(), "tanks.toml")
    solved().save("design.json")
    log = biased(recording(), "upper", 300)
    log.loc[20, "lower"] = np.nan
    log.rename(columns={"upper": "Level (cm)"}).to_csv("run.csv", index=False)
    start = ("detect", "tanks.toml", "design.json", "run.csv")

    status, _, err = command(*start)
    assert (status, "'Level (cm)'" in err) == (2, True)
    status, out, _ = command(*start, "--column", "upper=Level", "--json", "--out", "found")
    expected = detect(log)
    assert (status, json.loads(out)["alarms"]) == (1, expected.attrs["alarms"])
    assert [*json.loads(out)] == [key for key in expected.attrs if key != "thresholds"]
    assert json.loads(out)["columns"]["upper"] == "column 3 'Level (cm)'"
    written = pd.read_csv("found/residuals.csv")
    pd.testing.assert_frame_equal(written, expected.astype(float), check_dtype=False, atol=1e-11)
    assert "to 299.5 s: upper_bias" in (tmp_path / "found/index.html").read_text()

    log[::-1].to_csv("run.csv")
    assert command(*start).status == 2
    assert not (tmp_path / "reports").exists()
    recording().to_csv("run.csv")
    status, out, _ = command(*start)
    assert (status, out.splitlines()[0]) == (0, "tanks on run.csv: no alarm")
    assert "time: column 2 'time'" in out
    recording().assign(lower=lambda log: log.lower[:200]).to_csv("run.csv")
    status, out, err = command(*start, "--json")
    assert (status, json.loads(out)["alarms"], json.loads(out)["judged"] <= 220) == (2, [], True)
    assert "too few to call the log healthy" in err
