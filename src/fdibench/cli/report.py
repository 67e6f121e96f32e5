"""fdibench report"""

from pathlib import Path
from typing import Annotated

import typer

import fdibench


def report(
    results: Annotated[
        Path, typer.Argument(help="A run's folder, such as results/quick, or its results.csv.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write here [default: reports/SUITE beside results]."),
    ] = None,
) -> None:
    """Write the report of stored results again, without solving."""
    print(f"report: {fdibench.report(results, out=out)}")
