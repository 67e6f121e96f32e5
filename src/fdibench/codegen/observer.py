"""A discrete observer's share of the C code. It is told which sensors are healthy."""

import math
from typing import Any

import numpy as np

from fdibench.codegen.rounding import DOUBLE, HOLDS, Real, float_errors, product, trial_signals
from fdibench.codegen.source import Precision
from fdibench.errors import InputError, warn
from fdibench.evaluation import judge
from fdibench.logs.channels import LARGEST
from fdibench.problems.detector.reach import sums_above
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.problems.observer.structures import structure_of
from fdibench.replay.designs import Given
from fdibench.systems.arrays import Array, spectral_radius

SPOILED = 1e-4
"""The share of an estimate's range that the error of float may reach."""
TIME_CONSTANTS = 5


def observer_values(problem: ObserverProblem, design: Any, precision: Precision) -> dict[str, Any]:
    if not problem.dt:
        raise InputError(
            f"{problem.name}: the observer is in continuous time, and C code runs in samples; "
            "solve and export with --set sample_time=, or for a model --set observer.sample_time="
        )
    given = Given(problem, design)
    if structure := structure_of(given.design):
        raise given.refusal(
            f"it is {structure}, but the C code keeps one gain and switches failed outputs off; "
            "export the design of another strategy"
        )
    result = judge(problem, given.design)
    if not result.verified:
        raise given.refusal(f"it is not verified: {result.row.message}")
    for note in given.notes:
        warn(note)
    matrices = {
        "outputs": np.vstack([problem.C, problem.Cz]),
        "update": np.hstack([problem.A, problem.B, given.design["L"]]),
    }
    remarks = [f"{note[0].upper()}{note[1:]}." for note in problem.reading_notes]
    if precision == "float":
        remarks.append(_measured(problem, given.design["L"], matrices))

    def names(key: str, stem: str, count: int) -> list[str]:
        return list(problem.names.get(key, ())) or [f"{stem}{k + 1}" for k in range(count)]

    first_of_group = {sensor: group[0] for group in problem.faults.groups for sensor in group}
    return {
        "remarks": remarks,
        "period": problem.dt,
        "inputs": names("input_names", "u", problem.B.shape[1]),
        "sensors": names("sensor_names", "y", problem.ny),
        "estimates": names("output_names", "z", len(problem.Cz)),
        "order": problem.n,
        "matrices": matrices,
        "leaders": [first_of_group.get(sensor, -1) for sensor in range(problem.ny)],
        "most_faults": problem.faults.limit,
        "largest": LARGEST,
    }


def _measured(problem: ObserverProblem, L: Array, matrices: dict[str, Array]) -> str:
    """The first run has every sensor, and each other one lacks a group that may fail."""
    failures = problem.faults.membership[: len(HOLDS) - 1 if problem.faults.limit else 0]
    masks = np.resize(np.vstack([np.ones(problem.ny), 1 - failures]), (len(HOLDS), problem.ny))
    masks = masks[::-1]  # The runs that hold their signals come last, and are the hardest.
    radius = max(float(spectral_radius(problem.A + L * mask @ problem.C)) for mask in masks)
    # A problem has no sizes, so each signal gets the size at which it counts as much as another.
    gains = sums_above(problem.A + L @ problem.C, np.hstack([problem.B, L]), problem.Cz).max(axis=0)
    sizes = 1 / np.where(gains > 0, gains, 1.0)
    signals = trial_signals(math.ceil(TIME_CONSTANTS / max(1 - radius, 1e-15)), sizes)

    def run(real: Real) -> Array:
        outputs, update = (matrices[key].astype(real) for key in ("outputs", "update"))
        states, healthy = np.zeros((len(masks), problem.n), real), masks.astype(real)
        estimates = []
        for sample in signals.astype(real):
            inputs, readings = np.hsplit(sample, [problem.B.shape[1]])
            expected, estimate = np.hsplit(product(outputs, states), [problem.ny])
            states = product(update, np.hstack([states, inputs, healthy * (expected - readings)]))
            estimates.append(estimate.copy())
        return np.array(estimates)

    errors, ranges = float_errors(run)
    share = float((errors / np.where(ranges > 0, ranges, 1.0)).max())
    if not share <= SPOILED:
        raise InputError(
            f"float spoils this design: an estimate's error was measured at {share:.3g} times its "
            f"range, over the limit of {SPOILED:g}; {DOUBLE}"
        )
    remark = f"The error of float was measured at up to {share:.2g} times an estimate's range."
    warn(remark)
    return remark
