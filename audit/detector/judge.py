"""Witnesses against a detector: points of the box, and the worst log that goes on after a gap."""

import math
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from audit.claims import Check, Claim, Fields, at_most
from audit.detector.loop import limits_of, loops, norms, orbit, sizes_of, steady_gains, watched
from audit.exact import Array
from audit.instance import Detect

ROUNDING = 1 - 1e-9
"""These plants are tame, and floats lose far less than this on them."""
SEARCHED = 1 + 1e-3
"""The share by which a point inside may pass a figure whose guarantee is not `box`."""
GRID, ZOOM, ZOOMS = {1: 41, 2: 13}, 5, 4
PAST, AFTER = 9, 6
"""The worst log is prepared for 2^PAST samples, and aims at the 2^AFTER after the warm-up."""


def examine(problem: Fields, design: Fields, claim: Claim) -> list[Check]:
    sizes, faults = sizes_of(problem), len(problem["faults"])
    slack = 1 if claim.guarantee == "box" else SEARCHED
    known: dict[bytes, tuple[Array, Array]] = {}

    def at(points: Array) -> tuple[Array, Array]:
        """Return H and each H + N, and each fault's gain at its size, by point and residual."""
        if points.tobytes() not in known:
            system = watched(loops(problem, points), design)
            is_stable = np.abs(np.linalg.eigvals(system.A)).max(axis=1) < 1
            levels = np.where(is_stable[:, None, None], norms(system) @ _weights(problem), math.inf)
            known[points.tobytes()] = levels, np.abs(steady_gains(system) * sizes)[..., -faults:]
        return known[points.tobytes()]

    def check(name: str, allowed: float | None, value: Callable[[Array, Array], Array]) -> Check:
        reached, point = _highest(lambda points: value(*at(points)), limits_of(problem))
        where = f"{list(problem['parameters'])} = {point.tolist()}"
        found = at_most(name, allowed, reached * ROUNDING / slack, where)
        return found._replace(reached=reached)

    def loudest(k: int, column: int, levels: Array, gains: Array) -> Array:
        return levels[:, k, column]

    def hidden(k: int, f: int, threshold: float, levels: Array, gains: Array) -> Array:
        """A fault of this many times its size can be held under the level that names it."""
        return np.asarray((threshold + levels[:, k, 1 + f]) / gains[:, k, f])

    thresholds = [row["threshold"] for row in claim.details.get("per_residual", [])]
    checks = [
        check("threshold", threshold, partial(loudest, k, 0))
        for k, threshold in enumerate(thresholds or [None] * len(design["D"]))
    ]
    for f, row in enumerate(claim.details.get("naming", [])):
        k, level = row["residual"] - 1, row["threshold"]
        checks.append(check("naming threshold", level, partial(loudest, k, 1 + f)))
        checks.append(check("bound", claim.bound, partial(hidden, k, f, level)))
    return checks


def replay(problem: Fields, design: Fields, claim: Claim, detect: Detect) -> list[Check]:
    """Put the worst start to `detect`: for an alarm without a fault, or a name without its own."""
    period, names = problem["sample_time"], [*problem["inputs"], *problem["sensors"]]

    def run(times: Array, log: Array) -> Fields:
        return detect({"time": period * times, **dict(zip(names, log.T, strict=True))})

    quiet = np.outer(np.cos(np.arange(4000)), np.full(len(names), 1e-9))
    if not (answer := run(np.arange(len(quiet)), quiet)):
        return []
    warm_up, naming = round(answer["warm_up"] / period), claim.details["naming"]
    levels = [(k, 0, row["threshold"]) for k, row in enumerate(claim.details["per_residual"])]
    levels += [(row["residual"] - 1, 1 + f, row["threshold"]) for f, row in enumerate(naming)]
    loop, weights = loops(problem, _grid(limits_of(problem), 3)), _weights(problem)
    A, B, C, D = watched(loop, design)
    rows = orbit(C, A, math.ceil(math.log2(warm_up + 2**AFTER)))[:, : warm_up + 2**AFTER]
    impulses = np.concatenate([D[:, None], rows[:, :-1] @ B[:, None]], axis=1)
    # By point, sample after the warm-up, residual, sample before the log, and input.
    left = orbit(loop.B.mT, loop.A.mT, PAST)
    before = np.einsum(
        "ptkx,psix->ptksi", rows[:, warm_up:, :, : len(loop.A[0])], left, optimize=True
    )
    peaks = (np.abs(impulses).cumsum(axis=1)[:, warm_up:] + np.abs(before).sum(axis=3)) @ weights
    k, column, level = max(levels, key=lambda each: peaks[..., each[0], each[1]].max() / each[2])
    point, late = np.unravel_index(peaks[..., k, column].argmax(), peaks.shape[:2])

    pulls = np.vstack([impulses[point, : warm_up + late + 1, k], before[point, late, k]])[::-1]
    x, log = np.zeros(len(loop.A[0])), []
    for signals in np.sign(pulls) * weights[:, column] * ROUNDING:
        log.append(loop.C[point] @ x + loop.D[point] @ signals)
        x = loop.A[point] @ x + loop.B[point] @ signals
    # The log starts with a few samples at rest, and its gap hides the preparation.
    times = np.r_[:8, 8 + np.arange(2**PAST, len(log))]
    found = run(times, np.vstack([quiet[:8], *log[2**PAST :]])).get("alarms", [])
    absent = [*problem["faults"]][column - 1]
    is_false = any(not column or absent in alarm["faults"] for alarm in found)
    what = f"the absent {absent} named" if column else "a false alarm"
    where = f"{what}, {warm_up + late} samples after a gap, when the warm-up is {warm_up}"
    return [
        Check(
            "level after the warm-up", is_false, float(peaks[point, late, k, column]), level, where
        )
    ]


def _weights(problem: Fields) -> Array:
    """Return the sizes that count, by input: in H, and in each fault's H + N."""
    sizes, faults = sizes_of(problem), len(problem["faults"])
    counted = np.ones((len(sizes), 1 + faults))
    counted[-faults:] = np.column_stack([np.zeros(faults), 1 - np.eye(faults)])
    return counted * sizes[:, None]


def _grid(limits: Array, count: int) -> Array:
    return np.array([*product(*np.linspace(limits[0], limits[1], count).T)])


def _highest(value: Callable[[Array], Array], limits: Array) -> tuple[float, Array]:
    """Search a grid, and ever finer ones around its best point."""
    count = GRID[limits.shape[1]]
    points, step = _grid(limits, count), (limits[1] - limits[0]) / (count - 1)
    for _ in range(ZOOMS + 1):
        values = np.nan_to_num(value(points), nan=math.inf, posinf=math.inf)
        best = points[values.argmax()]
        points, step = _grid(np.clip([best - step, best + step], *limits), ZOOM), step / 2
    return float(values.max()), best
