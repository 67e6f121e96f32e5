"""Running a detector on a recorded log."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import pandas as pd

from fdibench.api.problems import load
from fdibench.api.sources import DesignSource, File, ProblemSource
from fdibench.errors import InputError, shown, warn
from fdibench.fitting.monitor import HoldsMonitor, monitor_of
from fdibench.fitting.watching import Watching
from fdibench.formats.tables.table import Hints, Mark, TimeUnit
from fdibench.logs.log import Log
from fdibench.options import Range, bind, defaults
from fdibench.replay.calibration import calibrated
from fdibench.replay.detection import Detection
from fdibench.replay.joint_monitor import JointMonitor
from fdibench.replay.monitor import Monitor
from fdibench.replay.pieces import AnyMonitor, Piece
from fdibench.systems.threads import single_threaded

FALSE_ALARMS = 1e-4

LogSource: TypeAlias = pd.DataFrame | Mapping[str, object] | File
"""A recorded log: a table, its columns by name, or its file."""


def detect(
    model: ProblemSource | HoldsMonitor,
    design: DesignSource | LogSource,
    log: LogSource | None = None,
    *,
    columns: Mapping[str, str | int | None] | None = None,
    calibrate: LogSource | None = None,
    out: str | os.PathLike[str] | None = None,
    **options: object,
) -> pd.DataFrame:
    """Run a detector on a recorded log.

    Parameters
    ----------
    model
        A problem of the ``detector`` family, or anything that `load` makes one of. Or a
        calibrated monitor from `fit`, or its file, which the log then follows at once.
    design
        Anything that `verify` takes.
    log
        A DataFrame or a file, with a column for each input and sensor, and optionally ``time``.
    columns
        For a signal that the log calls otherwise, its header or its position, counted from 1.
    calibrate
        A healthy log from which to set the thresholds. They are then not proven.
    out
        A folder for ``residuals.csv`` and the page; by default nothing is written.
    **options
        The command's ``labels``, ``joint``, ``false_alarms``, ``time_unit``,
        ``decimal``, ``encoding`` and ``sheet``.

    Returns
    -------
    pandas.DataFrame
        A row for each sample, with ``time``, the residuals, ``warm_up``, ``alarm``,
        ``named FAULT`` for each fault, ``judged`` and ``assumed``. ``attrs`` holds what ``--json``
        prints, and the ``thresholds``. Each note is a warning too.

    Examples
    --------
    >>> import fdibench
    >>> import pandas as pd
    >>> tank = {"sample_time": 1, "A": -1, "C": 1, "sensors": {"level": 0.1}}
    >>> tank["faults"] = {"bias": {"sensor": "level", "size": 1}}
    >>> log = pd.DataFrame({"time": [5, 6, 7], "level": [0.05, 0.15, -0.05]})
    >>> fdibench.detect(tank, {"D": [[1]]}, log).attrs["alarms"]
    [{'start': 6.0, 'end': 6.0, 'faults': ['bias']}]
    """
    pieces: list[Piece] = []
    design, log = (None, design) if log is None else (design, log)
    found = streamed(model, design, log, columns, calibrate, out, options, pieces.append)
    frame = pd.concat([found.frame(piece) for piece in pieces])
    if isinstance(log, pd.DataFrame):
        frame.index = log.index[frame.index - 1]
    else:
        frame.index = pd.RangeIndex(len(frame))
    thresholds = found.monitor.thresholds.tolist()
    frame.attrs = found.to_dict()
    frame.attrs["thresholds"] = dict(zip(found.monitor.residual_names, thresholds, strict=False))
    for note in found.notes:
        warn(note)
    return frame


def streamed(
    model: Any,
    design: Any,
    log: Any,
    columns: Mapping[str, str | int | None] | None,
    calibrate: LogSource | None,
    out: str | os.PathLike[str] | None,
    options: Mapping[str, object],
    keep: Callable[[Piece], None] = lambda _: None,
) -> Detection:
    """Run through the log, with only one piece of it in memory unless ``keep`` keeps them."""
    given = {key: value for key, value in options.items() if value is not None}
    own = bind(
        _calibration, {k: given.pop(k) for k in defaults(_calibration) if k in given}, "detect"
    )
    for key in own if calibrate is None else ():
        if own[key]:
            raise InputError(f"--{key.replace('_', '-')} is for --calibrate; add a healthy log")
    hints, rate = hints_of(columns, given, "detect"), own.get("false_alarms", FALSE_ALARMS)
    with single_threaded():
        monitor = _monitor(model, design, hints)
        with _opened(log, monitor, hints, "log") as opened:
            if calibrate is not None:
                monitor = _calibrated(monitor, calibrate, hints, rate, own.get("joint", False))
            detection = Detection(monitor, opened)
            for piece in detection if out is None else _recorded(detection, out, log, calibrate):
                keep(piece)
    return detection


def hints_of(columns: object, options: Mapping[str, object], owner: str) -> Hints:
    """Check what a user says about how a log is read."""
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns: found {shown(columns)}, expected {{signal: header}}")
    chosen = bind(_reading, {k: v for k, v in options.items() if v is not None}, owner)
    return Hints({str(name): header for name, header in (columns or {}).items()}, **chosen)


def _monitor(model: Any, design: Any, hints: Hints) -> AnyMonitor:
    if (fitted := monitor_of(model)) is None:
        if design is None:
            raise InputError(
                "found no monitor from 'fdibench fit', so expected a model, a design and a log"
            )
        if isinstance(design, HoldsMonitor):
            raise InputError("a calibrated monitor needs no model; give it alone, and the log")
        return Monitor.of(load(model), design)
    if design is not None:
        raise InputError(f"{fitted.name}: a calibrated monitor needs no design; give only the log")
    if hints.labels in fitted.signals:
        raise InputError(
            f"--labels: {fitted.name} reads {hints.labels} as a signal, so its score would mean "
            f"nothing; fit it again with --labels {hints.labels}"
        )
    return Watching(fitted)


def _calibrated(
    monitor: AnyMonitor, log: LogSource, hints: Hints, rate: float, is_joint: bool
) -> AnyMonitor:
    if not isinstance(monitor, Monitor):
        raise InputError(f"--calibrate: {monitor.name} is calibrated already; fit it again instead")
    reading = log, monitor, replace(hints, labels=None), "the healthy DataFrame"
    with _opened(*reading) as healthy:
        monitor = calibrated(monitor, healthy, rate)
    if not is_joint:
        return monitor
    with _opened(*reading) as healthy:
        return JointMonitor(monitor, healthy, rate)


def _opened(log: LogSource, monitor: AnyMonitor, hints: Hints, label: str) -> closing[Log]:
    return closing(Log(log, monitor.signals, monitor.period, hints, label, monitor.sensors))


def _calibration(
    *, false_alarms: Annotated[float, Range(1e-12, 0.5)] = FALSE_ALARMS, joint: bool = False
) -> None:
    """The options' types."""


def _reading(
    *,
    labels: str = "",
    time_unit: TimeUnit = "s",
    decimal: Mark = ".",
    encoding: str = "",
    sheet: str = "",
) -> None:
    """The options' types."""


def _recorded(
    detection: Detection, out: str | os.PathLike[str], *logs: LogSource | None
) -> Iterable[Piece]:
    from fdibench.reports.detection import RESIDUALS, recorded

    target = Path(out, RESIDUALS)
    for log in logs:
        if isinstance(log, str | os.PathLike) and Path(log).resolve() == target.resolve():
            raise InputError(f"{target}: this is the log's own file; choose another folder")
    return recorded(detection, Path(out))
