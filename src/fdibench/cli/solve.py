"""fdibench solve"""

from typing import Annotated

import typer

import fdibench
from fdibench.cli.common import (
    AsJson,
    Options,
    Plugins,
    ProblemArgument,
    Settings,
    pairs,
    print_result,
    working,
)


def solve(
    problem: ProblemArgument,
    strategy: Annotated[
        str | None, typer.Option(metavar="NAME", help="The method; by default the family's own.")
    ] = None,
    backend: Annotated[str, typer.Option(metavar="NAME", help="The SDP solver.")] = "auto",
    seed: Annotated[
        int, typer.Option(metavar="N", help="For a strategy that draws random numbers.")
    ] = 0,
    settings: Settings = None,
    options: Options = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Design by one strategy, and verify the design."""
    given = pairs(options, "--option", reserved=("problem", "strategy", "backend", "seed"))
    with working(plugins):
        loaded = fdibench.load(problem, **pairs(settings, "--set"))
        result = fdibench.solve(loaded, strategy, backend=backend, seed=seed, **given)
    print_result(result, as_json)
    raise typer.Exit(0 if result.verified else 1)
