"""fdibench export"""

from pathlib import Path
from typing import Annotated

import typer

import fdibench
from fdibench.cli.common import (
    Options,
    Plugins,
    ProblemArgument,
    Settings,
    pairs,
    refuse_overwriting,
    working,
)


def export(
    problem: ProblemArgument,
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]",
            help="A .json, .toml, .npz or .mat file for the problem, or .dat-s for an SDP. "
            "By default, standard output.",
        ),
    ] = None,
    strategy: Annotated[
        str | None, typer.Option(metavar="NAME", help="Write the SDP of this one-SDP strategy.")
    ] = None,
    settings: Settings = None,
    options: Options = None,
    plugins: Plugins = None,
) -> None:
    """Write a problem to a file, or a strategy's SDP in SDPA format."""
    refuse_overwriting(problem, file)
    given = pairs(options, "--option", reserved=("problem", "path", "strategy"))
    with working(plugins):
        loaded = fdibench.load(problem, **pairs(settings, "--set"))
        text = fdibench.export(loaded, file, strategy, **given)
    print(f"Wrote {file}\n" if text is None else text, end="")
