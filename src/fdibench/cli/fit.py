"""fdibench fit"""

import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import fdibench
from fdibench.cli.common import (
    AsJson,
    Plugins,
    Settings,
    pairs,
    print_json,
    refuse_overwriting,
    say,
    working,
)
from fdibench.cli.log_flags import Columns, Decimal, Encoding, Sheet, TimeUnit, option
from fdibench.errors import InputError


def fit(
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="Logs of the plant while it was healthy.")
    ],
    model: Annotated[
        str | None, option("MODEL", "Fit this model's numbers. Without it, calibrate a monitor.")
    ] = None,
    save: Annotated[
        Path | None, option("FILE", "Write the fitted model as .toml, or the monitor as .json.")
    ] = None,
    margin: Annotated[
        str, option("FACTOR", "Sizes, tolerances and thresholds over what the logs need.")
    ] = "1.5",
    keep: Annotated[
        list[str] | None, option("NAME", "Leave a parameter, a size or operating_point as it is.")
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Option(
            "--input", metavar="NAME", help="A command, which the monitor takes as given."
        ),
    ] = None,
    ignore: Annotated[list[str] | None, option("NAME", "A column for the monitor to skip.")] = None,
    labels: Annotated[
        str | None, option("COLUMN", "Leave out the samples at which this column is not 0.")
    ] = None,
    column: Columns = None,
    time_unit: TimeUnit = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    out: Annotated[Path | None, option("DIR", "For the page; by default reports/fit-LOG.")] = None,
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Fit a model's numbers to healthy logs, or calibrate a monitor that needs no model."""
    from rich.console import Console

    from fdibench.api.fitting import FittedModel, toml_of
    from fdibench.formats.files import WRITERS, check_target
    from fdibench.reports import write_exhibit
    from fdibench.reports.terminal import exhibit_tables

    if settings and model is None:
        raise InputError("--set changes a model; add --model")
    if save is not None:
        check_target(save, WRITERS if model else [".json"])
        refuse_overwriting(model or "", save)
        if save.resolve() in [log.resolve() for log in logs]:
            raise InputError(f"{save}: this is a log's own file; choose another name")
    options = {"labels": labels, "time_unit": time_unit, "decimal": decimal}
    options |= {"encoding": encoding, "sheet": sheet, "margin": margin}
    with working(plugins):
        found = fdibench.fit(
            logs,
            model and fdibench.load(model, **pairs(settings, "--set")),
            keep=keep or (),
            inputs=inputs or None,
            ignore=ignore or (),
            columns=pairs(column, "--column"),
            **options,  # type: ignore[arg-type]
        )
    if model and isinstance(found, FittedModel):
        found = replace(found, text=toml_of(model))
    if save is not None:
        found.save(save)
    folder = out or Path("reports", "fit-" + re.sub(r"[^\w-]+", "-", logs[0].stem)[:60])
    caption = " ".join([found.exhibit.caption, *(f"Note: {note}." for note in found.notes)])
    page = write_exhibit(replace(found.exhibit, caption=caption), folder)
    if as_json:
        print_json(found.to_dict())
        return
    Console().print(exhibit_tables(found.exhibit))
    say(f"Saved: {save or 'nothing; --save FILE keeps it'}\nPage: {page}", sys.stdout)
