"""fdibench detect"""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

import fdibench
from fdibench.cli.common import AsJson, Plugins, Settings, pairs, print_json, say, working
from fdibench.cli.log_flags import Columns, Decimal, Encoding, Sheet, TimeUnit, option
from fdibench.errors import InputError


def detect(
    model: Annotated[
        str,
        typer.Argument(
            metavar="MODEL",
            help="A name from 'fdibench list', a model's file, or a fitted monitor.",
        ),
    ],
    design: Annotated[
        str,
        typer.Argument(
            metavar="[DESIGN]",
            help="A detector, as 'solve --save' writes it. A monitor needs none.",
        ),
    ],
    log: Annotated[
        Path | None,
        typer.Argument(metavar="LOG", help="Text, or a .xlsx, .parquet, .mat or .npz file."),
    ] = None,
    column: Columns = None,
    labels: Annotated[
        str | None, option("COLUMN", "Score the alarms against this column, which is 0 if healthy.")
    ] = None,
    calibrate: Annotated[
        Path | None, option("HEALTHY_LOG", "Set the thresholds from this log, without proof.")
    ] = None,
    false_alarms: Annotated[
        str | None, option("RATE", "The share of samples to calibrate for; by default 0.0001.")
    ] = None,
    joint: Annotated[
        bool, typer.Option("--joint", help="Calibrate one score for all residuals, and name by it.")
    ] = False,
    time_unit: TimeUnit = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    out: Annotated[
        Path | None, option("DIR", "For the CSV and the page; by default reports/detect-LOG.")
    ] = None,
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Run a detector on a recorded log. The exit status is 1 if it raises an alarm.

    Without one it is 0, or 2 if under half of the samples could be judged.
    """
    from fdibench.api.detection import streamed
    from fdibench.cli.display import aligned
    from fdibench.reports.detection import PAGE, RESIDUALS, findings, headline

    given, log = (None, Path(design)) if log is None else (design, log)
    if settings and given is None:
        raise InputError("--set changes a model, so expected a model, a design and a log")
    folder = out or Path("reports", "detect-" + re.sub(r"[^\w-]+", "-", log.stem)[:60])
    options: dict[str, object] = {"false_alarms": false_alarms, "joint": joint, "labels": labels}
    options |= {"time_unit": time_unit, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    with working(plugins):
        loaded = fdibench.load(model, **pairs(settings, "--set")) if settings else model
        columns = pairs(column, "--column")
        detection = streamed(loaded, given, log, columns, calibrate, folder, options)
    if as_json:
        print_json(detection.to_dict())
    else:
        files = {"Residuals": str(folder / RESIDUALS), "Page": str(folder / PAGE)}
        say(f"{headline(detection)}\n{aligned(findings(detection) | files)}", sys.stdout)
    if detection.doubt:
        raise InputError(f"{detection.log.source}: {detection.doubt}")
    raise typer.Exit(1 if len(detection.alarms) else 0)
