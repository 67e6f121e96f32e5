"""One run is recorded in many ways, and each must give that run's samples again."""

import numpy as np
import pandas as pd
import pytest
from fixtures.reading import opened
from numpy.testing import assert_allclose, assert_array_equal

from fdibench.errors import InputError
from fdibench.formats.tables import frames
from fdibench.logs import placing

COUNT = 1200
TICKS = np.arange(COUNT)
RNG = np.random.default_rng(0)
RUN = pd.DataFrame(
    {"time": TICKS * 1.0, "u": np.repeat(RNG.normal(size=40), 30), "y": RNG.normal(size=COUNT)}
)
VALUES = RUN[["u", "y"]].to_numpy()


def stamped(times):
    return RUN.assign(time=times)


def faster(rows, first=0):
    """The sensor's other rows hold nonsense, so that taking one of them shows."""
    fast = RUN.loc[np.repeat(TICKS, rows)].assign(time=np.arange(COUNT * rows) / rows)
    fast["y"] += np.tile(np.arange(rows), COUNT) * 9.0
    return fast[first:]


def with_events(times):
    """A simulator writes the values before a step too."""
    before = RUN.shift(1).assign(time=RUN.time).loc[times]
    return pd.concat([before, RUN]).sort_values("time", kind="stable")


@pytest.mark.parametrize(
    "log",
    [
        stamped(TICKS + np.random.default_rng(1).uniform(-0.3, 0.3, COUNT)),
        stamped(TICKS * 1.001 + 1.7e9),
        stamped(np.ceil(TICKS / 1.3) * 1.3 + 1e-5 * TICKS),
        stamped(np.ceil(TICKS / 0.78) * 0.78),
        stamped(TICKS // 7 * 7),
        stamped((TICKS + 13) // 50 * 50),
        stamped((TICKS // 60 + 1) * 60 + 1e-4 * (TICKS % 60)),
        stamped(np.where((TICKS > 500) & (TICKS < 509), 509, TICKS)),
        with_events([30, 60, COUNT - 1]),
        with_events(TICKS[1::3]),
        pd.concat([RUN, RUN[::9].eval("time = time + 0.37").assign(y=9)]).sort_values("time"),
        faster(5),
        faster(2).assign(time=lambda log: log.time // 4 * 4),
    ],
    ids=lambda _: "",
)
def test_stamps_of_any_quality(log):
    _, found = opened(log)
    assert_array_equal(found.values, VALUES)
    assert_array_equal(found.runs, TICKS)
    assert not found.doubts.any()


def test_of_a_faster_log_the_row_is_taken_at_which_inputs_change():
    assert_array_equal(opened(faster(5, first=2))[1].values, VALUES[1:])


@pytest.mark.parametrize("jitter", [0, 0.15])
@pytest.mark.parametrize("share", [0.03, 0.3])
def test_lost_rows_are_missing_samples(share, jitter):
    rng = np.random.default_rng(2)
    is_lost = np.r_[False, rng.random(COUNT - 2) < share, False]
    log, found = opened(stamped(TICKS + rng.uniform(-jitter, jitter, COUNT))[~is_lost])
    assert_array_equal(found.values, np.where(is_lost[:, None], np.nan, VALUES))
    assert_array_equal(found.ages, TICKS)
    assert log.samples == (~is_lost).sum() == np.count_nonzero(found.rows)


@pytest.mark.parametrize("lost", [600, 605, 609])
@pytest.mark.parametrize("late", [0, 9])
def test_a_row_lost_within_a_burst_cannot_be_placed_and_breaks_the_log(lost, late):
    """The sensor counts the rows, so a stretch that holds the loss shows it."""
    log = stamped(TICKS // 10 * 10 + late + 1e-3 * late * (TICKS % 10)).assign(y=TICKS * 1.0)
    _, found = opened(log.drop(lost))
    assert (np.count_nonzero(found.ages == 0), len(found.ages)) == (2, COUNT - 10)
    assert (np.diff(found.values[:, 1])[found.ages[1:] > 0] == 1).all()


@pytest.mark.parametrize("seed", range(4))
def test_jitter_hides_no_lost_row(seed):
    rng = np.random.default_rng(seed)
    log = stamped(TICKS + rng.uniform(-0.3, 0.3, COUNT)).assign(y=TICKS * 1.0)
    _, found = opened(log[TICKS % 50 != 25])
    steps = np.diff(found.values[:, 1])[found.ages[1:] > 0]
    assert set(steps[~np.isnan(steps)]) == {1}


def test_a_stall_is_no_gap_and_wild_jitter_at_gaps_gets_a_note():
    log, found = opened(stamped(np.where((TICKS >= 600) & (TICKS < 615), 614.4, TICKS)))
    assert (log.notes, found.ages[-1]) == ([], COUNT - 1)
    wild = stamped(TICKS + np.random.default_rng(0).uniform(-0.45, 0.45, COUNT))
    assert "too unsteady" in opened(wild[TICKS % 100 != 50])[0].notes[0]


def test_rows_of_two_devices_get_a_note():
    log, _ = opened(pd.concat([RUN, RUN.assign(y=-RUN.y)]).sort_index(kind="stable"))
    assert "y often has several values at one time" in log.notes[0]


def test_a_sensor_that_is_a_little_slow_gets_a_note_and_a_coarse_one_none():
    log, _ = opened(RUN.assign(y=RUN.y.where(TICKS % 3 < 2).ffill()))
    assert "y repeats its last value in 33% of the rows" in log.notes[0]
    assert [opened(RUN.assign(y=(RUN.y * scale).round()))[0].notes for scale in (1, 4)] == [[], []]


def test_a_stray_stamp_is_a_gap():
    log, found = opened(stamped(np.where(TICKS == 70, 7, TICKS)))
    assert np.flatnonzero(found.runs < 0).tolist() == [70]
    assert "row 71: the stamp is out of order; left out" in log.notes


@pytest.mark.parametrize("is_held", [False, True])
def test_a_slow_sensor_is_missing_in_between(is_held):
    slow = RUN.y.where(TICKS % 4 == 1)
    log, found = opened(RUN.assign(y=slow.ffill().fillna(0) if is_held else slow))
    assert_array_equal(found.values[:, 1], slow)
    assert "--set sample_time=4" in log.notes[0]


def test_a_held_sensor_that_sticks_is_still_read():
    slow = RUN.y.where(TICKS % 4 == 0).mask(TICKS > 800).ffill()
    found = opened(RUN.assign(y=slow))[1].values[:, 1]
    assert_array_equal(found[4:], slow.where(TICKS % 4 == 0)[4:])


def test_a_coarse_sensor_is_not_taken_for_a_held_one():
    coarse = np.round(40 * np.sin(TICKS / 200))
    assert_array_equal(opened(RUN.assign(y=coarse))[1].values[:, 1], coarse)


def test_an_input_logged_on_change_is_held():
    _, found = opened(RUN.assign(u=RUN.u[::30]))
    assert_array_equal(found.values, VALUES)
    assert 0 < found.doubts.max() < 1e-300


def test_the_doubt_of_a_slow_input_covers_its_changes():
    _, found = opened(RUN.assign(u=RUN.u[::4]))
    errors = np.abs(found.values - VALUES)
    assert errors.max() > 1
    assert (errors <= found.doubts).all()


def test_an_input_that_changes_within_a_period_gives_its_mean():
    log = faster(4)
    log.iloc[41, 1] += 8
    _, found = opened(log)
    assert_allclose((found.values - VALUES)[9:12, 0], [0, 2, 0], atol=1e-9)
    assert_allclose(found.doubts[9:12, 0], [0, 6, 0])


@pytest.mark.parametrize("uneven", [False, True])
def test_a_rate_that_does_not_divide_the_period_is_interpolated_within_its_doubt(uneven):
    times = np.cumsum(np.random.default_rng(3).uniform(0.01, 0.5, 900)) if uneven else 0.3 * TICKS
    _, found = opened(pd.DataFrame({"time": times, "u": 1.0, "y": np.exp(times / 100)}))
    assert_allclose(np.diff(found.times), 1)
    assert (
        np.abs(found.values[:, 1] - np.exp(found.times / 100)) <= found.doubts[:, 1] + 0.004
    ).all()
    assert found.doubts.any()


def test_the_advised_period_is_accepted():
    log = stamped(np.ceil(TICKS / 1.3) * 1.3 * 0.05 + 1e-6 * TICKS)
    with pytest.raises(InputError, match=r"sample_time=0\.05$"):
        opened(log, 0.065)
    assert_array_equal(opened(log, 0.05)[1].values, VALUES)


def test_channels_with_their_own_stamps_and_rates():
    fast = faster(2)[20:]
    columns = {"Time": RUN.time, "u": RUN.u, "Time.1": fast.time, "y": fast.y}
    log, found = opened(pd.DataFrame({k: pd.Series(v.to_numpy()) for k, v in columns.items()}))
    assert_array_equal(found.values[10:], VALUES[10:])
    assert np.isnan(found.values[:10, 1]).all()
    assert log.taken["y.time"] == "column 3 'Time.1'"


def test_rows_that_each_hold_one_signal():
    rows = [RUN[["time", "u"]].eval("time = time + 0.005"), RUN[["time", "y"]]]
    _, found = opened(pd.concat(rows).sort_values("time"))
    assert_array_equal(found.values, VALUES)


@pytest.mark.parametrize("kind", ["gaps", "held", "fast", "bursts"])
def test_blocks_change_nothing(kind, monkeypatch):
    rng = np.random.default_rng(4)
    log = pd.concat([RUN] * 3).assign(time=np.arange(3 * COUNT))
    if kind == "held":
        log = log.assign(y=log.y.where(log.time % 3 == 0).ffill(), u=log.u.where(log.time % 4 == 0))
    log["time"] = {"fast": log.time / 3, "bursts": log.time // 8 * 8}.get(kind, log.time)
    if kind in ("gaps", "fast"):
        log[["u", "y"]] = log[["u", "y"]].mask(rng.random((len(log), 2)) < 0.02)
        log = log[(rng.random(len(log)) > 0.02) & (np.arange(len(log)) // 90 != 20)]
    monkeypatch.setattr(placing, "FIRST", 300)
    whole_log, whole = opened(log)
    monkeypatch.setattr(frames, "ROWS", 97)
    cut_log, cut = opened(log)
    for first, second in zip(whole[:-1], cut[:-1], strict=True):
        assert_allclose(first, second, atol=1e-9)
    assert cut_log.notes == whole_log.notes


def test_without_a_model_the_log_gives_its_signals_and_its_period():
    log = RUN.assign(time=TICKS * 0.25, state="on", fault=np.where(TICKS < 9, "Normal", "Attack"))
    found, whole = opened(log.reset_index().drop(77), None, None, labels="fault")
    assert (found.signals, found.period, found.has_stamps) == (["u", "y"], 0.25, True)
    assert_array_equal(whole.labels[:77], TICKS[:77] >= 9)
    found, whole = opened(pd.DataFrame(VALUES), None, None)
    assert (found.signals, found.period, found.has_stamps) == (["0", "1"], 1, False)
    assert_array_equal(whole.values, VALUES)
