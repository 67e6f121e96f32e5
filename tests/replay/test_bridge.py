"""Across gaps: against the residuals of the whole log, and the worst that a plant can do."""

import json

import control
import numpy as np
import pandas as pd
import pytest
from fixtures.recordings import OFFSETS, PERIOD, biased, recording, solved, tanks
from fixtures.rig import Rig

import fdibench
from fdibench.formats.tables.table import Hints
from fdibench.logs.log import Chunk, Log
from fdibench.replay import monitor as monitors
from fdibench.replay.envelope import Envelope, chain_step
from fdibench.replay.monitor import Monitor
from fdibench.replay.recursion import powers_applied
from fdibench.systems.statespace import System

pytestmark = pytest.mark.filterwarnings("ignore::fdibench.errors.InputWarning")


@pytest.fixture(scope="module")
def monitor():
    return Monitor.of(fdibench.load(tanks()), solved())


def run(monitor, log):
    [piece] = monitor.run(Log(log, monitor.signals, PERIOD, Hints(), sensors=monitor.sensors))
    return piece


@pytest.mark.parametrize(("order", "radius"), [(1, 0.3), (4, 0.9), (6, 0.995)])
def test_an_envelope_lies_above_the_response_and_near_it(order, radius):
    rng = np.random.default_rng(order)
    A = radius * np.linalg.qr(rng.standard_normal((order, order)))[0]
    B, C = rng.standard_normal((order, 2)), rng.standard_normal((1, order))
    rates, [weights], _ = Envelope.of(System(A, B, C, np.zeros((1, 2))), np.ones(2))
    sizes = np.abs(powers_applied(C[0], A, 9000) @ B)
    above = powers_applied(np.eye(len(rates))[0], chain_step(rates), 9000) @ weights.T
    assert np.maximum(sizes - above, 0).sum() < 1e-10 * sizes.sum()
    assert above.sum() < 5 * sizes.sum()


@pytest.mark.parametrize("pattern", ["every other", "long", "both"])
def test_the_worst_healthy_signals_stay_under_the_raised_thresholds(monitor, pattern):
    """For one pattern the filling is linear, so the worst signals are the signs of a response."""
    count, recent, end = 70, 20, np.arange(70)[::-1]
    is_missing = np.zeros((count, 3), bool)
    is_missing[:, 1] = end < 12 if pattern == "long" else end % 2 == 0
    is_missing[:, 2] = (pattern == "both") & (end < 3)
    impulses = Rig(monitor.model, [0.392], {"D": np.eye(3)}).impulses(count)[..., :3]
    lags = np.arange(count)[:, None] - np.arange(count - recent, count)
    responses = impulses[lags] * (lags >= 0)[..., None, None] * [1, 0.02, 0.02]
    matrix = responses.transpose(0, 2, 1, 3).reshape(count, 3, -1)

    offsets = np.array([*OFFSETS.values()])

    def run_on(sources):
        values = np.where(is_missing, np.nan, matrix @ sources) + offsets
        ages, runs = end[::-1], np.where(is_missing.any(axis=1), -1, 0)
        return next(monitor.run([Chunk(ages + 1, PERIOD * ages, values, ages, runs)]))

    gains = np.array([run_on(unit).residuals[-1] for unit in np.eye(3 * recent)])
    pieces = [run_on(signs) for signs in np.sign(gains.T)]
    assert not any(piece.alarm.any() or piece.is_assumed.any() for piece in pieces)
    if pattern == "every other":  # The rise is needed.
        assert (np.abs(gains).sum(axis=0) > monitor.thresholds).any()


@pytest.mark.parametrize("seed", range(3))
def test_the_rise_covers_what_gaps_change(monitor, seed):
    whole, rng = recording(seed=seed), np.random.default_rng(seed)
    log = whole.mask((rng.random(whole.shape) < 0.03) & [False, True, True, True])
    log = log[np.r_[True, rng.random(599) > 0.03]]
    found, expected = run(monitor, log), run(monitor, whole)
    changes = np.abs(found.residuals - expected.residuals[log.index])[found.is_watched]
    rises = ((found.factors - 1) * monitor.thresholds)[found.is_watched]
    assert (changes <= rises + 1e-12).all()
    assert (changes > 0.2 * rises).any()
    assert (found.alarm.any(), found.is_judged.mean() > 0.8) == (False, True)


def test_a_fault_is_caught_and_named_across_lost_rows():
    log = biased(recording(), "lower", 300)
    found = fdibench.detect(tanks(), solved(), log[log.index % 17 != 5])
    [event] = found.attrs["events"]
    assert (150 <= event["start"] <= 153, event["faults"]) == (True, ["lower_bias"])
    assert found.assumed.sum() == found.attrs["assumed"] > 400
    assert any("not proven in" in note for note in found.attrs["notes"])


def test_the_threshold_falls_back_and_the_assumption_ends(monitor):
    piece = run(monitor, recording().drop(100))
    assert piece.factors[100].max() > 1.01
    assert piece.factors[200:].max() < 1 + 1e-6
    assert (piece.is_assumed[100], piece.is_assumed[200:].any()) == (True, False)


def test_a_guess_that_rests_on_a_missing_input_is_assumed():
    """The pump reverses unseen. A parity relation soon forgets that, and the guess does not."""
    model = tanks(parameters={"outflow": 0.406})
    design, pump = fdibench.solve(model, "parity", window=3), np.ones(100)
    pump[50:60] = -1
    plant = control.ss([[-0.406, 0], [0.406, -0.5]], [[1], [0]], np.eye(2), 0).sample(PERIOD)
    values = np.vstack([pump, control.forced_response(plant, U=pump).outputs]).T
    log = pd.DataFrame(values, columns=[*OFFSETS]) + pd.Series(OFFSETS)
    log.loc[50:59, "pump"] = log.loc[50:65, "upper"] = np.nan
    found = fdibench.detect(model, design, log)
    assert found.alarm[64:].any()
    assert (found.assumed[found.alarm].all(), found.assumed[80:].any()) == (True, False)


def test_a_proof_is_kept_only_for_the_same_model_and_design(tmp_path, monkeypatch):
    monkeypatch.setenv("FDIBENCH_CACHE", str(tmp_path))
    proofs, checked = [], monitors._checked
    monkeypatch.setattr(monitors, "_checked", lambda *a: proofs.append(a) or checked(*a))
    certain = tanks(parameters={"outflow": 0.4})
    problem, design = fdibench.load(certain), fdibench.solve(certain, "kalman").design
    first, second = (Monitor.of(problem, design) for _ in range(2))
    assert len(proofs) == 1
    assert (first.warm_up, first.standing) == (second.warm_up, second.standing)
    assert (first.detector.naming_level == second.detector.naming_level).all()

    [entry] = (tmp_path / "proofs").iterdir()
    seal, found = json.loads(entry.read_text())
    entry.write_text(json.dumps([seal, found | {"warm_up": [0, ""]}]))
    assert Monitor.of(problem, design).warm_up == first.warm_up
    lower = design.with_matrices(threshold=design["threshold"] / 2)
    assert not Monitor.of(problem, lower).is_proven
    assert not Monitor.of(
        fdibench.load(certain | {"sensors": {"upper": 1, "lower": 1}}), design
    ).is_proven


def test_solve_leaves_its_proof_to_detect(command, tmp_path, monkeypatch):
    monkeypatch.setenv("FDIBENCH_CACHE", str(tmp_path))
    model, design = tmp_path / "tanks.toml", tmp_path / "design.json"
    fdibench.export(tanks(parameters={"outflow": 0.4}), model)
    assert command("solve", model, "--strategy", "kalman", "--save", design).status == 0
    monkeypatch.delattr(monitors, "_checked")
    assert Monitor.of(fdibench.load(model), design).is_proven
