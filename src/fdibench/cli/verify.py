"""fdibench verify"""

from typing import Annotated

import typer

import fdibench
from fdibench.cli.common import (
    AsJson,
    Plugins,
    ProblemArgument,
    Settings,
    pairs,
    print_result,
    working,
)


def verify(
    problem: ProblemArgument,
    design: Annotated[
        str,
        typer.Argument(
            metavar="DESIGN", help="A saved design, the output of 'solve --json', or bare gains."
        ),
    ],
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Judge gains made anywhere."""
    with working(plugins):
        loaded = fdibench.load(problem, **pairs(settings, "--set"))
        result = fdibench.verify(loaded, design)
    print_result(result, as_json)
    raise typer.Exit(0 if result.verified else 1)
