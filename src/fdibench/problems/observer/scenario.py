"""The sensor-loss experiment."""

import math
from collections.abc import Mapping
from typing import Annotated

import numpy as np

from fdibench.errors import InputError
from fdibench.options import Natural, NonNegative, Positive, Range
from fdibench.problems.base import scenario
from fdibench.problems.design import Design
from fdibench.problems.exhibit import Cell, Exhibit, Panel, Series, Table
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.problems.observer.structures import ACTIVE, PASSIVE, gains_by_pattern, structure_of
from fdibench.systems.arrays import Array
from fdibench.systems.simulation import discretised, respond
from fdibench.systems.statespace import System

MODES = {"switched off": ("", ACTIVE), "left on": ("", PASSIVE)}
"""What becomes of the failed outputs, and the structures of observer that can run so."""
HELD_SAMPLES = 10


@scenario("observer", strategies=("nominal", "relaxation"))
def sensor_loss(
    problem: ObserverProblem,
    designs: Mapping[str, Design],
    *,
    failed: list[int] | None = None,
    onset: NonNegative = 10.0,
    horizon: Positive = 35.0,
    disturbance: NonNegative = 0.3,
    samples: Annotated[int, Range(100, 10**6)] = 1750,
    seed: Natural = 0,
) -> Exhibit:
    """Lose some sensors in mid-run, and compare each estimate of z with the truth."""
    pattern = _pattern(problem, failed)
    if not onset < horizon < math.inf:
        raise InputError(f"onset: found {onset:g}, expected a time before the horizon {horizon:g}")
    step = horizon / samples
    time = np.arange(samples) * step
    noise = np.random.default_rng(seed).normal(0, disturbance, (samples, problem.nd))
    d = noise[np.arange(samples) // HELD_SAMPLES]
    before = min(int(np.searchsorted(time, onset)), samples - 1)
    panels: list[Panel] = []
    rows: list[dict[str, Cell]] = []
    for mode, structures in MODES.items():
        series = []
        for label, design in designs.items():
            if structure_of(design) not in structures:
                continue
            expected = pattern if mode == "switched off" else np.ones(problem.ny)
            z, error = _run(problem, _gains(design, pattern), pattern, expected, d, before, step)
            series.append(Series(label, time, z[:, 0] - error[:, 0]))
            rms = {
                "RMS error before": _rms(error[:before]),
                "RMS error after": _rms(error[before:]),
            }
            rows.append({"gain": label, "failed outputs": mode, **rms})
        if not series:
            continue
        reach = 1.5 * float(np.abs(z[:, 0]).max())
        panels.append(
            Panel(
                f"Failed outputs {mode} in the observer",
                "time (s)",
                "z1 and its estimates",
                [Series("true z1", time, z[:, 0], group="truth"), *series],
                y_limits=(-reach, reach) if 0 < reach < math.inf else None,
                marks={"loss": onset},
            )
        )
    lost = ", ".join(map(str, np.flatnonzero(pattern == 0) + 1)) or "none"
    caption = (
        f"Sensors lost at {onset:g} s: {lost}. The plant starts with every state at 1 and the "
        f"observer at 0; u = 0, and d is Gaussian with standard deviation {disturbance:g}, held "
        f"for {HELD_SAMPLES * step:g} s. Every guarantee but a passive "
        "observer's needs the failed outputs switched off."
    )
    return Exhibit(f"Sensor loss on {problem.name}", caption, panels, [Table("Error in z", rows)])


def _pattern(problem: ObserverProblem, failed: list[int] | None) -> Array:
    """By default the first two thirds of the groups fail, as far as that is admitted."""
    faults = problem.faults
    if failed is None:
        count = min(faults.limit, math.ceil(2 * len(faults.groups) / 3))
        return faults.patterns(np.arange(len(faults.groups)) < count)
    if outside := [sensor for sensor in failed if not 1 <= sensor <= problem.ny]:
        raise InputError(f"failed: found sensor {outside[0]}, expected 1 to {problem.ny}")
    return 1.0 - np.isin(np.arange(1, problem.ny + 1), failed)


def _gains(design: Design, pattern: Array) -> tuple[Array, Array]:
    """Return the gain before the loss, and the gain after it."""
    if structure_of(design) != ACTIVE:
        return design["L"], design["L"]
    if (after := gains_by_pattern(design).get(tuple(pattern))) is None:
        raise InputError(
            "failed: the active observer has no gain for that loss; name an admitted one"
        )
    return design["L"], after


def _run(
    problem: ObserverProblem,
    gains: tuple[Array, Array],
    pattern: Array,
    expected: Array,
    d: Array,
    before: int,
    step: float,
) -> tuple[Array, Array]:
    """Return z and its error. After the loss, the observer takes ``expected`` for the pattern."""

    def loop(L: Array, actual: Array | float, assumed: Array | float) -> System:
        error = problem.error_system(L, assumed).A
        unexpected = (L * (actual - assumed)) @ problem.C
        A = np.block([[problem.A, np.zeros_like(error)], [unexpected, error]])
        B = np.vstack([problem.Bd, problem.error_system(L, actual).B])
        C = np.kron(np.eye(2), problem.Cz)
        return discretised(System(A, B, C, np.zeros((len(C), problem.nd))), step)

    with np.errstate(over="ignore", invalid="ignore"):  # An unstable observer is a result.
        first, state = respond(loop(gains[0], 1.0, 1.0), d[:before], np.ones(2 * problem.n))
        second, _ = respond(loop(gains[1], pattern, expected), d[before:], state)
    z, error = np.hsplit(np.vstack([first, second]), 2)
    return z, error


def _rms(signal: Array) -> float | None:
    with np.errstate(over="ignore", invalid="ignore"):
        return float(np.sqrt(np.mean(np.sum(signal**2, axis=1)))) if len(signal) else None
