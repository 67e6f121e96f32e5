"""The detection experiment: a sensor that reads too little, beside a fault-free twin."""

import math
from collections.abc import Mapping

import numpy as np

from fdibench.errors import InputError
from fdibench.options import Count, Positive
from fdibench.problems.base import scenario
from fdibench.problems.design import Design
from fdibench.problems.exhibit import Cell, Exhibit, Panel, Series, Table
from fdibench.problems.predictor.detection import Experiment, Levels, pulses
from fdibench.problems.predictor.problem import PredictorProblem
from fdibench.systems.arrays import Array

ONSET_SAMPLES, MOST_SAMPLES = 120, 10**5


@scenario("predictor", strategies=("nominal", "portfolio"))
def sensor_fault(
    problem: PredictorProblem,
    designs: Mapping[str, Design],
    *,
    sensor: Count = 1,
    gain: float = 0.5,
    onset: Positive | None = None,
    horizon: Positive | None = None,
    window: Count = 10,
) -> Exhibit:
    """Scale one sensor's signal in mid-run, and hold the residual against two thresholds."""
    plant, dt = problem.plant, problem.dt
    first, samples = _timing(dt, onset, horizon)
    if sensor > plant.ny:
        raise InputError(f"sensor: found {sensor}, expected 1 to {plant.ny}")
    if not math.isfinite(gain):
        raise InputError(f"gain: found {gain}, expected a finite number")
    w = pulses(plant.D2.shape[1], samples, first)
    run = Experiment(plant, np.ones(plant.m), w, min(window, samples))
    time, delay = np.arange(samples) * dt, 2 * run.window
    panels: list[Panel] = []
    errors: list[Series] = []
    alarms: list[dict[str, Cell]] = []
    limits: list[dict[str, Cell]] = []
    for label, design in designs.items():
        gains, levels = (design["Ae"], design["W"]), Levels(*design["levels"][0].tolist())
        with np.errstate(over="ignore", invalid="ignore"):  # An unstable predictor is a result.
            faulty, twin = (
                run.norm(run.residual(*gains, run.readings(sensor - 1, first, share)))
                for share in (gain, 1.0)
            )
            error = (run.states - run.estimates(*gains, run.readings())) @ plant.Ep.T
            errors.append(Series(label, time, np.linalg.norm(error, axis=1)))
            energy = float(np.linalg.norm(error))
        curves = [
            Series("with the fault", time, faulty),
            Series("fault-free twin", time, twin, "dashed"),
        ]
        thresholds = {}
        if levels.beta < math.inf:
            thresholds["paper's"] = run.sliding_threshold(levels.beta)
        if max(levels) < math.inf:
            thresholds["sound"] = run.sound_threshold(levels)
        for name, threshold in thresholds.items():
            curves.append(Series(f"{name} threshold", time, threshold, "dotted"))
            alarms.append(
                {
                    "predictor": label,
                    "threshold": name,
                    "alarm after the onset (s)": _first(time[first:], (faulty > threshold)[first:]),
                    "false alarm in the twin (s)": _first(time, twin > threshold),
                }
            )
        sound = thresholds.get("sound")
        bias = None if sound is None else run.smallest_bias(*gains, sound, sensor - 1, first, delay)
        limits.append(
            {"predictor": label, "error 2-norm": energy, **levels._asdict(), "smallest bias": bias}
        )
        panels.append(_panel(f"Residual of {label}", curves, first * dt))
    panels.append(Panel("Prediction error without the fault", "time (s)", "|Ep (xp - xe)|", errors))
    caption = (
        f"Every parameter is at its upper limit, and each disturbance gets one low-pass filtered "
        f"pulse. From {first * dt:g} s, sensor {sensor} reads {gain:g} times its signal; the twin "
        f"has no fault. The residual is y - Cp xe, its norm taken over {run.window} samples. The "
        f"paper's threshold forgets the state at the start of that window, so the twin can cross "
        f"it; no plant in the box can cross the sound one without a fault. The smallest bias is "
        f"the least step on sensor {sensor} that the sound threshold catches within "
        f"{delay * dt:g} s."
    )
    tables = [Table("First alarms", alarms), Table("Bounds and sensitivity", limits)]
    if problem.block is not None:
        caption += " The plant and the thresholds leave out the unstructured block."
    return Exhibit(f"Sensor fault on {problem.name}", caption, panels, tables)


def _timing(dt: float, onset: float | None, horizon: float | None) -> tuple[int, int]:
    """Return the sample of the onset, and the number of samples."""
    if onset is None:
        onset = ONSET_SAMPLES * dt if horizon is None else horizon / 2
    horizon = 2 * onset if horizon is None else horizon
    if not 2 * dt <= horizon <= MOST_SAMPLES * dt:
        raise InputError(
            f"horizon: found {horizon:g}, expected {2 * dt:g} to {MOST_SAMPLES * dt:g} s"
        )
    if not onset <= horizon - dt:
        raise InputError(f"onset: found {onset:g}, expected a time before the horizon {horizon:g}")
    return round(onset / dt), math.floor(horizon / dt + 0.5 + 1e-9)


def _first(time: Array, alarms: Array) -> float | None:
    return round(float(time[alarms][0]), 12) if alarms.any() else None


def _panel(title: str, curves: list[Series], onset: float) -> Panel:
    peak = max(float(np.max(curve.y)) for curve in curves)
    limits = (1e-5 * peak, 2 * peak) if 0 < peak < math.inf else None
    return Panel(
        title,
        "time (s)",
        "windowed norm",
        curves,
        log_y=True,
        y_limits=limits,
        marks={"fault": onset},
    )
