"""What `fit` shows: a model's old numbers against its new ones, or what a monitor has learnt."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fdibench.fitting.learning import Learned
from fdibench.fitting.model import ModelFit
from fdibench.fitting.monitor import CalibratedMonitor
from fdibench.fitting.recording import Recording
from fdibench.models.signals import GROUPS, Signal
from fdibench.problems.exhibit import Cell, Exhibit, Panel, Series, Table
from fdibench.reports.wording import counted, listed
from fdibench.systems.arrays import Array

DRAWN = 6
"""The most sensors, and the most disturbances, that get a panel."""


def sources(logs: Sequence[Recording]) -> str:
    return listed((Path(log.source).name for log in logs), 3)


def remark(fit: ModelFit) -> str:
    logs = sources([each.log for each in fit.witnesses])
    return f"to {logs}, with a margin of {fit.margin:g}: evidence, and no proof."


def model_exhibit(fit: ModelFit) -> Exhibit:
    old, new, logs = fit.old, fit.new, [each.log for each in fit.witnesses]
    fitted = {each.name: each for each in new.parameters}
    points = np.array([each.point for each in fit.witnesses])
    parameters: list[dict[str, Cell]] = [
        {
            "parameter": was.name,
            "old min": was.lower,
            "old max": was.upper,
            "estimate": float(f"{estimate:.5g}"),
            "new min": fitted[was.name].lower,
            "new max": fitted[was.name].upper,
        }
        for was, estimate in zip(old.uncertain, points.mean(axis=0), strict=True)
    ]
    kinds = zip(GROUPS, ("command", "disturbance", "noise"), strict=True)
    sizes: list[dict[str, Cell]] = [
        {
            "signal": was.name,
            "kind": kind,
            "old": was.size,
            "in the logs": float(f"{fit.peaks[was.name]:.3g}"),
            "new": now.size,
        }
        for key, kind in kinds
        for was, now in zip(getattr(old.signals, key), getattr(new.signals, key), strict=True)
    ]
    origins = old.signals.logged, old.signals.operating_point, new.signals.operating_point
    offsets: list[dict[str, Cell]] = [
        {"signal": name, "old": was, "new": now} for name, was, now in zip(*origins, strict=True)
    ]
    caption = (
        "Each log could have come from the fitted model. A disturbance or a noise has "
        f"{fit.margin:g} times the size that this takes, and a tolerance {fit.margin:g} times "
        "three standard errors. Sizes from data are evidence, and no proof: a guarantee holds for "
        "the fitted model, which the plant may leave on another day."
    )
    tables = {"Parameters": parameters, "Sizes": sizes, "Operating point": offsets}
    title = f"{old.name} fitted to {sources(logs)}"
    return Exhibit(title, caption, _panels(fit), [Table(*each) for each in tables.items()])


def _panels(fit: ModelFit) -> list[Panel]:
    """Several logs are laid end to end."""
    logs, signals = [each.log for each in fit.witnesses], fit.new.signals
    ends = np.cumsum([len(log.values) * log.period for log in logs])
    starts = np.r_[0, ends[:-1]]
    pairs = list(zip(logs, starts, strict=True))
    time = np.concatenate([start + np.arange(len(log.values)) * log.period for log, start in pairs])
    marks = {Path(log.source).name: start for log, start in pairs[1:DRAWN]}
    readings = np.vstack([log.values[:, len(signals.inputs) :] for log in logs])
    noises = np.vstack([each.explanation.noises for each in fit.witnesses]) + 0 * readings
    disturbances = np.vstack([each.explanation.disturbances for each in fit.witnesses])

    def within(title: str, signal: Signal, values: Array) -> Panel:
        limits = signal.size * np.array([1, 1, np.nan, -1, -1])
        series = [
            Series("needed", time, values),
            Series("fitted size", time[[0, -1, -1, 0, -1]], limits, "dashed", "truth"),
        ]
        return Panel(title, "time (s)", signal.name, series, marks=marks)

    panels = []
    for sensor, reading, noise in zip(signals.sensors[:DRAWN], readings.T, noises.T, strict=False):
        series = [
            Series("logged", time, reading),
            Series("model", time, reading - noise, "dashed", "truth"),
        ]
        panels.append(
            Panel(f"Reading of {sensor.name}", "time (s)", sensor.name, series, marks=marks)
        )
        panels.append(within(f"Noise of {sensor.name}", sensor, noise))
    for disturbance, values in zip(signals.disturbances[:DRAWN], disturbances.T, strict=False):
        panels.append(within(f"Disturbance {disturbance.name}", disturbance, values))
    return panels


def monitor_exhibit(monitor: CalibratedMonitor, learned: Learned) -> Exhibit:
    rule, samples = monitor.rule, np.arange(len(learned.scores))
    errors = iter(rule.spread.tolist())
    ranges = iter(zip(rule.middle.tolist(), rule.reach.tolist(), strict=True))
    rows: list[dict[str, Cell]] = []
    for name, is_given, wanders in zip(
        monitor.signals, rule.is_given, learned.wanders, strict=True
    ):
        if is_given:
            middle, reach = next(ranges)
            role = f"held within {middle - reach:.4g} to {middle + reach:.4g}"
        else:
            role = "its change is predicted" if wanders else "predicted"
        error = None if is_given else float(f"{next(errors):.3g}")
        rows.append({"signal": name, "role": role, "usual error": error})
    series = [
        Series("score", samples, learned.scores),
        Series("threshold", samples[[0, -1]], [1.0, 1.0], "dashed", "truth"),
    ]
    past = counted(rule.predictor.depth, "earlier sample")
    pace = f"{monitor.period:g} s apart" if monitor.period else "and counts time in samples"
    caption = f"It is {monitor.standing}. It predicts from {past}, {pace}."
    panel = Panel("Healthy samples, each by a fit that left it out", "sample", "score", series)
    return Exhibit("A calibrated monitor", caption, [panel], [Table("Signals", rows)])
