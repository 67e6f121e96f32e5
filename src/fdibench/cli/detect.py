"""fdibench detect"""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import fdibench
from fdibench.cli.common import AsJson, Plugins, Settings, pairs, print_json, say, working
from fdibench.errors import InputError


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def detect(
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="A name from 'fdibench list', or a model's file.")
    ],
    design: Annotated[
        str, typer.Argument(metavar="DESIGN", help="A detector, as 'solve --save' writes it.")
    ],
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="Text, or a .xlsx, .parquet, .mat or .npz file.")
    ],
    column: Annotated[
        list[str] | None,
        _option("NAME=HEADER", "The column of a signal or the time: a header, or a place from 1."),
    ] = None,
    calibrate: Annotated[
        Path | None, _option("HEALTHY_LOG", "Set the thresholds from this log, without proof.")
    ] = None,
    false_alarms: Annotated[
        str | None, _option("RATE", "The share of samples to calibrate for; by default 0.0001.")
    ] = None,
    time_unit: Annotated[
        str | None, _option("UNIT", "ns, us, ms, s, min, h or d; by default the header's, or s.")
    ] = None,
    decimal: Annotated[
        str | None, _option("MARK", "'.' or ',', if the log leaves it open.")
    ] = None,
    encoding: Annotated[str | None, _option("NAME", "The code page of a text log.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None,
    out: Annotated[
        Path | None, _option("DIR", "For the CSV and the page; by default reports/detect-LOG.")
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

    folder = out or Path("reports", "detect-" + re.sub(r"[^\w-]+", "-", log.stem)[:60])
    options = {"false_alarms": false_alarms, "time_unit": time_unit, "decimal": decimal}
    options |= {"encoding": encoding, "sheet": sheet}
    with working(plugins):
        loaded = fdibench.load(model, **pairs(settings, "--set"))
        columns = pairs(column, "--column")
        detection = streamed(loaded, design, log, columns, calibrate, folder, options)
    if as_json:
        print_json(detection.to_dict())
    else:
        files = {"Residuals": str(folder / RESIDUALS), "Page": str(folder / PAGE)}
        say(f"{headline(detection)}\n{aligned(findings(detection) | files)}", sys.stdout)
    if detection.doubt:
        raise InputError(f"{detection.log.source}: {detection.doubt}")
    raise typer.Exit(1 if len(detection.alarms) else 0)
