"""A calibrated monitor on a model's simulated runs."""

import math

import numpy as np

from fdibench.errors import InputError, unknown
from fdibench.fitting.learning import learn
from fdibench.fitting.monitor import CalibratedMonitor
from fdibench.fitting.prediction import joined
from fdibench.models.model import Model
from fdibench.problems.detector.calibrated import Calibrated
from fdibench.problems.detector.runs import Runs
from fdibench.replay.joint import MARGIN
from fdibench.systems.arrays import Array

RUNS, SAMPLES, SEED = 20, 1000, 2**32
"""What a monitor of the model's own is fitted to. No scenario has that seed by chance."""


def fitted_to_runs(model: Model) -> CalibratedMonitor:
    """Give the monitor its best case: healthy runs of the kind that it will be judged on."""
    logs = Runs(model, RUNS, SAMPLES, SEED).healthy + model.signals.operating_point
    rule = learn(list(logs.swapaxes(0, 1)), model.signals.logged, None, MARGIN).rule
    return CalibratedMonitor("", tuple(model.signals.logged), model.sample_time, rule, "", ())


def on_runs(monitor: CalibratedMonitor, model: Model) -> Calibrated:
    signals = model.signals
    for name in monitor.signals:
        if name not in signals.logged:
            raise InputError(
                f"{monitor.name} reads a signal that {model.name} does not log: "
                f"{unknown('signal', name, signals.logged)}; fit it with --column or --ignore"
            )
    if monitor.period and not math.isclose(monitor.period, model.sample_time, rel_tol=0.02):
        raise InputError(
            f"{monitor.name} was fitted to a sample every {monitor.period:g} s, and {model.name} "
            f"has one every {model.sample_time:g} s; add --set sample_time={monitor.period:g}"
        )
    columns = [signals.logged.index(name) for name in monitor.signals]
    sites = [signals.site_of(fault).name for fault in signals.faults]
    is_site = np.equal.outer(monitor.signals, sites)

    def watch(logs: Array) -> tuple[Array, Array]:
        samples, runs, _ = logs.shape
        values = (logs + signals.operating_point)[..., columns].swapaxes(0, 1)
        # A plant that runs away, once its loop is cut, is no missing sample.
        found = monitor.rule.judge(joined(list(np.nan_to_num(values, nan=1e30).clip(-1e30, 1e30))))
        score = np.nan_to_num(found.score).reshape(runs, -1).T[:samples]
        named = (found.named @ is_site).reshape(runs, samples + 1, -1).swapaxes(0, 1)[:samples]
        score[: monitor.memory], named[: monitor.memory] = 0.0, False  # These hold the run before.
        return score, named

    return Calibrated({}, watch=watch)
