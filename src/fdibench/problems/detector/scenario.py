"""Seeded runs over the box, with commands, and with biases, drifts, stuck and lost sensors."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Annotated, NamedTuple, get_args

import numpy as np

from fdibench.errors import InputError
from fdibench.options import Natural, Positive, Range
from fdibench.problems.base import scenario
from fdibench.problems.design import Design
from fdibench.problems.detector.calibrated import CAPTION, Calibrated, Watch
from fdibench.problems.detector.detector import Detector
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.problems.detector.runs import Kind, Runs, filtered
from fdibench.problems.detector.scoring import least_biases, median, share
from fdibench.problems.exhibit import Cell, Exhibit, Panel, Series, Table
from fdibench.systems.arrays import Array

DELAYS, SHORTEST, LONGEST = 6, 600, 6000
"""By default a run lasts so many of the slowest detector's delays, within these many samples."""
MOST_VALUES = 5 * 10**7
PLOTTED_FAULTS, TRIED_SIZES = 5, 16


class _Entry(NamedTuple):
    """A detector, with what its verdict says of each fault, and its healthy residuals."""

    label: str
    detector: Detector
    per_fault: list[dict[str, float | None]]
    healthy: Array


@scenario("detector", ("laguerre", "kalman", "parity"))
def monte_carlo(
    problem: DetectorProblem,
    designs: Mapping[str, Design],
    *,
    runs: Annotated[int, Range(1, 10**5)] = 200,
    duration: Positive | None = None,
    seed: Natural = 0,
) -> Exhibit:
    """Count false alarms, misses and wrong names, and time the alarms, over runs across the box."""
    model = problem.model
    monitors = {
        label: each.watch for label, each in designs.items() if isinstance(each, Calibrated)
    }
    designs = {label: design for label, design in designs.items() if label not in monitors}
    detectors = {label: problem.detector(design) for label, design in designs.items()}
    details = {label: problem.verify(design).details for label, design in designs.items()}
    roles = [each.get(key, []) for each in details.values() for key in ("detecting", "naming")]
    delays = [row["delay"] or 0 for role in roles for row in role]
    width = max([len(model.signals.sizes), *(len(each.threshold) for each in detectors.values())])
    samples = _samples(duration, max(delays, default=0), model.sample_time, runs * width)
    batch = Runs(model, runs, samples, seed)
    entries = [
        _Entry(
            label, each, details[label].get("per_fault", []), filtered(each.system, batch.healthy)
        )
        for label, each in detectors.items()
    ]
    watches = {label: partial(_watched, each) for label, each in detectors.items()} | monitors
    shown = range(min(len(model.signals.faults), PLOTTED_FAULTS))
    panels = [_one_run(batch, watches, model.sample_time)]
    panels += [_chances(batch, entries, monitors, fault) for fault in shown]
    caption = (
        f"{runs} runs of {samples * model.sample_time:g} s for each kind of fault, seed {seed}: "
        "half at corners of the box and half inside, with commands, disturbances and noise within "
        "their sizes. The faults take turns, and begin after a third of a run. A bias has its "
        "declared size, and a drift reaches it halfway to the end. A stuck sensor holds its "
        "reading, and a lost one reads 0; either may pass the declared size, and so be named "
        "wrongly. Low and high are the ends of 95% intervals. A dot marks the proven size from "
        "which a settled fault is surely detected."
    ) + (CAPTION if monitors else "")
    tables = _tables(batch, watches, model.sample_time)
    return Exhibit(f"Detectors on {problem.name}", caption, panels, tables)


def _samples(duration: float | None, delay: float, period: float, values: int) -> int:
    most = MOST_VALUES // values
    if duration is None:
        wanted = max(min(DELAYS * delay / period, LONGEST, most), SHORTEST)
    else:
        wanted = duration / period
    if wanted < 6:
        raise InputError(f"duration: found {duration:g} s, expected at least {6 * period:g} s")
    if wanted > most:
        raise InputError(
            f"{wanted:,.0f} samples in so many runs do not fit into memory; lower runs or duration"
        )
    return round(wanted)


def _watched(detector: Detector, log: Array) -> tuple[Array, Array]:
    residuals = filtered(detector.system, log)
    return np.fmax.reduce(np.abs(residuals) / detector.threshold, -1), detector.names(residuals)


def _tables(batch: Runs, watches: Mapping[str, Watch], period: float) -> list[Table]:
    rows: dict[str, list[dict[str, Cell]]] = defaultdict(list)
    for label, watch in watches.items():
        alarmed = _ever(watch(batch.healthy)[0] > 1)
        rows["False alarms"].append({"detector": label, **share(alarmed)})
    declared = batch.signals.faults
    for kind in get_args(Kind):
        on_any = kind in ("bias", "drift")
        fitting = [k for k, fault in enumerate(declared) if on_any or fault.site == "sensor"]
        if not fitting:
            continue
        faults = np.resize(np.repeat(fitting, 2), batch.count)  # Each at corners, and inside.
        log, is_present = batch.faulty(kind, faults), np.arange(len(declared)) == faults[:, None]
        for label, watch in watches.items():
            loudness, names = (each[batch.onset :] for each in watch(log))
            alarms, named = loudness > 1, _ever(names)
            caught = _ever(alarms)
            outcomes = {
                "Misses": share(~caught),
                "Right names": share(named[is_present]),
                "Wrong names": share((named & ~is_present).any(axis=1)),
                "Delay to the alarm, in seconds": median(alarms.argmax(axis=0)[caught] * period),
            }
            for title, outcome in outcomes.items():
                rows[title].append({"fault": kind, "detector": label, **outcome})
    return [Table(title, table) for title, table in rows.items()]


def _ever(by_sample: Array) -> Array:
    return np.asarray(by_sample.any(axis=0))


def _one_run(batch: Runs, watches: Mapping[str, Watch], period: float) -> Panel:
    log = batch.faulty("bias", np.zeros(batch.count, dtype=int))[:, :1]
    time, series = np.arange(batch.samples) * period, []
    for label, watch in watches.items():
        series.append(Series(label, time, np.maximum(watch(log)[0][:, 0], 1e-3)))
    series.append(Series("threshold", time[[0, -1]], [1.0, 1.0], "dotted", "truth"))
    return Panel(
        f"One run with {batch.signals.faults[0].name}",
        "time (s)",
        "largest |residual| / threshold",
        series,
        log_y=True,
        marks={"fault": batch.onset * period},
    )


def _chances(
    batch: Runs, entries: list[_Entry], monitors: Mapping[str, Watch], index: int
) -> Panel:
    fault, after = batch.signals.faults[index], slice(batch.onset, None)
    step, curves = batch.step(np.full(batch.count, index)), {}
    for label, detector, _, healthy in entries:
        moved = filtered(detector.system, step)[after]
        curves[label] = least_biases(detector, healthy[after], moved, index)
    sure = {e.label: e.per_fault[index]["detected"] for e in entries if e.per_fault}
    known = np.r_[np.ravel([*curves.values()]), [size or 0 for size in sure.values()], fault.size]
    known = np.r_[known, fault.size * np.array([0.1, 3] if monitors else [])]
    known = known[(known > 1e-6 * fault.size) & (known < math.inf)]
    sizes, series = np.geomspace(known.min() / 1.5, known.max() * 1.5, 200), []
    for label, (alarm, name) in curves.items():
        series.append(Series(label, sizes, (alarm < sizes[:, None]).mean(axis=1)))
        named = (name < sizes[:, None]).mean(axis=1)
        series.append(Series(f"{label}, named", sizes, named, "dashed", label))
        if size := sure.get(label):
            series.append(Series(f"{label}, sure", [size], [1.0], "points", label))
    tried = np.geomspace(sizes[0], sizes[-1], TRIED_SIZES)
    for label, watch in monitors.items():  # Not being linear, it has to run at each size.
        outcomes = (watch(batch.healthy + size * step) for size in tried)
        found = [
            (_ever(score[after] > 1), _ever(name[after, :, index])) for score, name in outcomes
        ]
        alarm, name = np.mean(found, axis=2).T
        series += [
            Series(label, tried, alarm),
            Series(f"{label}, named", tried, name, "dashed", label),
        ]
    return Panel(
        f"Chance of detecting {fault.name}",
        "size of the bias",
        "share of runs",
        series,
        log_x=True,
        marks={"declared": fault.size},
    )
