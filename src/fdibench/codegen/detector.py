"""A detector's share of the C code: the system, thresholds and warm-up that `detect` runs."""

from typing import Any

import numpy as np

from fdibench.codegen.rounding import DOUBLE, Real, float_errors, product, trial_signals
from fdibench.codegen.source import Precision
from fdibench.errors import InputError, warn
from fdibench.logs.channels import LARGEST
from fdibench.logs.pace import SHORT
from fdibench.problems.base import Problem
from fdibench.problems.detector.memory import CAUTION
from fdibench.replay.bridge import NOTHING
from fdibench.replay.monitor import Monitor
from fdibench.replay.warm_up import tolerable_warm_up
from fdibench.systems.arrays import Array

SPOILED = 0.01
"""The share of a threshold that the error of float may reach."""


def detector_values(problem: Problem, design: Any, precision: Precision) -> dict[str, Any]:
    monitor = Monitor.of(problem, design)
    A, B, C, D, _ = monitor.detector.system
    matrix, signals = np.block([[A, B], [C, D]]), monitor.model.signals
    plan = monitor.bridge.plan
    guessing = plan.guesses.system
    holds = monitor.is_proven and plan.guesses.is_proven
    remarks = [
        f"The thresholds are {monitor.standing}.",
        f"The warm-up is {monitor.warm_up.samples} samples; {monitor.warm_up.assumption}.",
        f"Across missing readings they are {'still' if holds else 'not'} proven.",
    ]
    if precision == "float":
        remarks.append(_measured(monitor, matrix))
    for note in monitor.notes:
        warn(note)
    return {
        "remarks": remarks,
        "period": monitor.model.sample_time,
        "signals": signals.logged,
        "faults": monitor.fault_names,
        "order": len(A),
        "matrices": {
            "system": matrix,
            "guess": np.block([[guessing.A, guessing.B], [guessing.C, guessing.D]]),
            "effect": plan.matrix,
        },
        "inputs": len(signals.inputs),
        "plan": plan,
        # What is infinite in Python is the largest number here.
        "most_raised": np.minimum(monitor.most_raised, LARGEST),
        "short": SHORT,
        "nothing": NOTHING,
        "caution": CAUTION,
        "operating_point": signals.operating_point,
        "detector": monitor.detector,
        "warm_up": monitor.warm_up.samples,
        "largest": LARGEST,
    }


def _measured(monitor: Monitor, matrix: Array) -> str:
    detector, order = monitor.detector, len(monitor.detector.system.A)
    offsets = np.array(monitor.model.signals.operating_point)
    memory = tolerable_warm_up(detector, monitor.reach).samples
    log = offsets + trial_signals(memory, monitor.reach.faulty)

    def run(real: Real) -> Array:
        system, states = matrix.astype(real), np.zeros((log.shape[1], order), real)
        residuals = []
        for signals in log.astype(real) - offsets.astype(real):
            both = product(system, np.hstack([states, signals]))
            states = both[:, :order]
            residuals.append(both[:, order:].copy())
        return np.array(residuals)

    shares = float_errors(run)[0] / detector.threshold
    with np.errstate(all="ignore"):
        levels = np.r_[detector.threshold, detector.naming_level].astype(np.float32)
    if not (np.isfinite(levels) & (levels > np.finfo(np.float32).tiny)).all():
        raise InputError(f"float spoils this design: a threshold is out of its range; {DOUBLE}")
    if not shares.max() <= SPOILED:
        raise InputError(
            f"float spoils this design: the error of r{shares.argmax() + 1} was measured at "
            f"{shares.max():.3g} times its threshold, over the limit of {SPOILED:g}; {DOUBLE}"
        )
    remark = f"The error of float was measured at up to {shares.max():.2g} times a threshold."
    warn(remark)
    return remark
