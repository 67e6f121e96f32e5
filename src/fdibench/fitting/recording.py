"""Whole logs in memory, each on an even grid."""

import math
import re
from collections.abc import Collection, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fdibench.errors import InputError, unknown
from fdibench.formats.tables.table import Hints
from fdibench.logs.log import Chunk, Log
from fdibench.logs.pace import RATE_WITHIN, SHORT
from fdibench.models.model import Model
from fdibench.models.signals import names_of
from fdibench.systems.arrays import Array

BREAK = SHORT + 1
"""So many missing samples stand for a gap of any greater length."""
SLOWEST = 20
"""A log whose steps are over so many sample times long has more likely another unit of time."""
LABEL = re.compile(
    r"(?i)(is[ _]?)?(anomaly|attack|att_flag|change_?point|class|fault|faulty|label|outlier)"
    r"[ _]?(s|id|number|label|flag)?"
)


class Recording(NamedTuple):
    """``values`` has a row every ``period`` seconds, with NaN for what is missing."""

    source: str
    period: float
    times: Array
    values: Array
    has_stamps: bool = True
    notes: Sequence[str] = ()


def with_breaks(chunk: Chunk, values: Array) -> tuple[Array, Array]:
    """Put missing samples before each fresh start, and return where the chunk's own then lie."""
    places = np.arange(len(values)) + BREAK * np.cumsum(chunk.ages == 0)
    spread = np.full((places[-1] + 1, *values.shape[1:]), np.nan)
    spread[places] = values
    return spread, places


def for_model(sources: Sequence[Any], model: Model, hints: Hints) -> list[Recording]:
    """A plant in continuous time and without a controller can be sampled as slowly as a log."""
    signals, sensors, logs = model.signals.logged, names_of(model.signals.sensors), []
    for label, source in _labelled(sources):
        period = model.sample_time
        if not model.dt and model.controller.kind == "none":
            with suppress(InputError), closing(Log(source, signals, None, hints, label)) as log:
                next(iter(log))
                if log.has_stamps and 1 + RATE_WITHIN < log.period / period <= SLOWEST:
                    period = log.period
        found = _read(Log(source, signals, period, hints, label, sensors))
        if period != model.sample_time:
            note = f"it has a sample every {period:g} s, so the model is sampled likewise for it"
            found = found._replace(notes=[note, *found.notes])
        logs.append(found)
    return logs


def for_monitor(
    sources: Sequence[Any], hints: Hints, ignore: Collection[str]
) -> tuple[list[str], list[Recording]]:
    """Take the first log's columns of numbers, and its period, for all."""
    (label, first), *others = _labelled(sources)
    with closing(Log(first, None, None, hints, label)) as log:
        found = list(log.signals)
    for name in ignore:
        if name not in found:
            raise InputError(f"--ignore: {unknown('signal', name, found)}")
    # Scored against a column that it reads, a monitor would look perfect.
    labels = [name for name in found if LABEL.fullmatch(name) and name not in hints.columns]
    if not (names := [name for name in found if name not in (*ignore, *labels)]):
        raise InputError(f"{log.source}: no signal is left of {', '.join(found)}")
    hints = replace(hints, columns={k: v for k, v in hints.columns.items() if k not in ignore})
    logs = [_read(Log(first, names, None, hints, label))]
    for label, source in others:
        period = next((each.period for each in logs if each.has_stamps), None)
        logs.append(_read(Log(source, names, period, hints, label)))
    guessed = ", ".join(name for name in labels if name not in ignore)
    notes = [
        f"left out {guessed}, as labels; --labels COLUMN leaves out the faulty samples too"
    ] * bool(guessed)
    return names, [logs[0]._replace(notes=[*notes, *logs[0].notes]), *logs[1:]]


def _labelled(sources: Sequence[Any]) -> list[tuple[str, Any]]:
    if not sources:
        raise InputError("found no log, expected one or more of a healthy plant")
    return [(f"log {k}" if len(sources) > 1 else "log", s) for k, s in enumerate(sources, 1)]


def _read(log: Log) -> Recording:
    """Samples that are labelled faulty count as missing."""
    parts, faulty = [], 0
    with closing(log):
        for chunk in log:
            rows = np.column_stack([chunk.times, chunk.values])
            if chunk.labels is not None:
                is_faulty = np.nan_to_num(chunk.labels) != 0
                rows[is_faulty, 1:], faulty = math.nan, faulty + int(is_faulty.sum())
            parts.append(with_breaks(chunk, rows)[0])
    rows = np.vstack(parts)
    if not len(known := np.flatnonzero(np.isfinite(rows[:, 1:]).any(axis=1))):
        raise InputError(f"{log.source}: every sample is labelled faulty, expected healthy ones")
    rows = rows[known[0] : known[-1] + 1]
    notes = [*log.notes, *[f"{faulty:,} samples are labelled faulty, and left out"] * bool(faulty)]
    return Recording(log.source, log.period, rows[:, 0], rows[:, 1:], log.has_stamps, notes)
