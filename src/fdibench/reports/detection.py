"""What `detect` shows: its findings in words, the residuals as CSV, and a page that draws them."""

import csv
import io
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader

from fdibench.errors import InputError, open_elsewhere
from fdibench.formats.files import write_bytes
from fdibench.formats.limits import reason
from fdibench.replay.detection import Detection
from fdibench.replay.labels import Labels
from fdibench.replay.pieces import Piece
from fdibench.reports.fast_csv import csv_rows
from fdibench.reports.traces import EDGES, Frame, Trace, round_values
from fdibench.reports.wording import counted, listed
from fdibench.systems.arrays import Array

RESIDUALS, PAGE = "residuals.csv", "index.html"
SHOWN_ALARMS, SHOWN_RESIDUALS = 20, 12
HIGHEST_SCORE = 5.0
CSV_ROWS = 2**13
"""So few rows at a time stay in the processor's cache."""


def findings(detection: Detection) -> dict[str, str]:
    """Return texts by topic; a topic may have several lines."""
    monitor, events = detection.monitor, detection.events
    places = max(1 - math.floor(math.log10(detection.log.period)), 0)
    lines = []
    for event in events[:SHOWN_ALARMS]:
        start, end = (round(event[key], places) for key in ("start", "end"))
        flicker = f", on and off {event['alarms']:,} times" if event["alarms"] > 1 else ""
        names = listed(event["faults"]) or "no name"
        lines.append(f"{start:.15g} to {end:.15g} {detection.unit}{flicker}: {names}")
    if len(events) > SHOWN_ALARMS:
        named = listed(dict.fromkeys(fault for event in events for fault in event["faults"]))
        lines.append(f"and {len(events) - SHOWN_ALARMS:,} more; in all they name {named or 'none'}")
    taken = [f"{name}: {column or 'none'}" for name, column in detection.log.taken.items()]
    pairs = zip(monitor.residual_names, monitor.thresholds, strict=False)
    thresholds = listed((f"{name} {level:.4g}" for name, level in pairs), SHOWN_RESIDUALS)
    return {
        "Columns": ("\n" if len(taken) <= SHOWN_RESIDUALS else "; ").join(taken),
        "Samples": f"{detection.log.samples:,}, of which {detection.judged:,} were judged",
        "Warm-up": f"{detection.warm_up:g} {detection.unit}; {monitor.warm_up.assumption}",
        "Thresholds": f"{thresholds}: {monitor.standing}",
        "Alarms": "\n".join(lines) or "none",
        **({"Labels": _scores(detection.labels, detection.unit)} if detection.labels else {}),
        **({"Notes": "\n".join(detection.notes)} if detection.notes else {}),
    }


def _scores(labels: Labels, unit: str) -> str:
    found = labels.to_dict()
    caught, false = (found[key] or 0.0 for key in ("detection_rate", "false_alarm_rate"))
    lines = [
        f"alarms in {caught:.1%} of {counted(found['faulty'], 'faulty sample')}, and in "
        f"{false:.1%} of {counted(found['healthy'], 'healthy one')}"
        + (f"; F1 {found['f1']:.3f}" if found["faulty"] else "")
    ]
    for event in labels.events[:SHOWN_ALARMS]:
        delay = "missed" if event["delay"] is None else f"alarm after {event['delay']:g} {unit}"
        lines.append(f"fault from {event['start']:.12g} to {event['end']:.12g} {unit}: {delay}")
    if len(labels.events) > SHOWN_ALARMS:
        lines.append(f"and {len(labels.events) - SHOWN_ALARMS:,} more, which --json lists")
    return "\n".join(lines)


def headline(detection: Detection) -> str:
    verdict = counted(len(detection.events), "alarm") if len(detection.alarms) else "no alarm"
    verdict += ", but too little was judged" if detection.doubt else ""
    return f"{detection.monitor.name} on {detection.log.source}: {verdict}"


def recorded(detection: Detection, folder: Path) -> Iterator[Piece]:
    """Pass the pieces on while writing them. A log that is refused leaves nothing behind."""
    target, draft = folder / RESIDUALS, folder / f".{RESIDUALS}.{os.getpid()}.tmp"
    traces, new_folders = [Trace() for _ in detection.monitor.residual_names], []
    try:
        if (folder / PAGE).exists() and not target.exists():
            raise InputError(f"{folder}: found another page there; choose another folder")
        new_folders = [each for each in (folder, *folder.parents) if not each.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        header = io.StringIO()
        csv.writer(header).writerow(detection.columns)
        with draft.open("wb") as file:
            file.write(header.getvalue().rstrip("\r\n").encode(errors="replace"))
            for piece in detection:
                file.writelines(_lines(*detection.cells(piece)))
                shown = piece.is_judged | piece.alarm
                for k, trace in enumerate(traces):
                    factors = None if piece.factors is None else piece.factors[:, k]
                    trace.add(piece.chunk.times, piece.residuals[:, k], shown, factors)
                yield piece
            file.write(b"\n")
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written: {reason(error)}{open_elsewhere(error)}"
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
            for each in new_folders:
                each.rmdir()
    write_bytes(folder / PAGE, _page(detection, traces).encode(errors="replace"))


def _lines(numbers: list[Array], flags: list[Array]) -> Iterator[bytes]:
    for start in range(0, len(numbers[0]), CSV_ROWS):
        part = slice(start, start + CSV_ROWS)
        yield csv_rows([column[part] for column in numbers], [column[part] for column in flags])


def _page(detection: Detection, traces: list[Trace]) -> str:
    monitor = detection.monitor
    times = traces[0].points[:, 0]
    first, last = np.nan_to_num([np.fmin.reduce(times), np.fmax.reduce(times)])
    span = Frame(first, last, 1.0)
    judged, peaks = len(monitor.thresholds), np.array([trace.peak for trace in traces])
    loudness = peaks / np.r_[monitor.thresholds, np.ones(len(traces) - judged)]
    charts = []
    for k in sorted(np.lexsort([-loudness, np.arange(len(traces)) >= judged])[:SHOWN_RESIDUALS]):
        namings = [naming for naming in monitor.namings if naming.residual == k]
        faults = listed(naming.fault for naming in namings)
        levels = [("threshold", level) for level in monitor.thresholds[k : k + 1]]
        levels += [("naming", naming.level) for naming in namings]
        # A start's transient can be far larger than all that is judged, so it may leave the frame.
        top = 1.1 * max([peaks[k], *(level for _, level in levels)]) or 1.0
        title = monitor.residual_names[k] + (f", which names {faults}" if faults else "")
        if len(traces[k].raised):
            top = max(top, 1.1 * levels[0][1] * min(traces[k].raised[:, 1].max(), 2))
        frame = span._replace(top=top)
        if title == "score":  # It is never negative, and grows with a fault's square.
            frame = span._replace(top=min(top, HIGHEST_SCORE), is_signed=False)
        charts.append({"title": title, "trace": traces[k], "levels": levels, "frame": frame})
    starts, ends = (span.x(each) for each in detection.alarms.spans)
    events = detection.labels.events if detection.labels else []
    labelled = span.x(np.array([[event["start"], event["end"]] for event in events]).reshape(-1, 2))
    templates = Environment(
        loader=PackageLoader("fdibench.reports"), autoescape=True, trim_blocks=True
    )
    return templates.get_template("detection.html.jinja").render(
        title=headline(detection),
        findings=findings(detection),
        csv=RESIDUALS,
        charts=charts,
        is_raised=any(len(trace.raised) for trace in traces),
        hidden=len(traces) - len(charts),
        alarms=np.unique(np.column_stack([starts, ends + 1]).round(), axis=0),
        labelled=np.unique((labelled + np.array([0, 1])).round(), axis=0),
        unit=detection.unit,
        names=bool(monitor.namings),
        round_values=round_values,
        **EDGES,
    )
