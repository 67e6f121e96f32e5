"""fdibench solve"""

import sys
from pathlib import Path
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
    refuse_overwriting,
    say,
    working,
)
from fdibench.errors import warn


def solve(
    problem: ProblemArgument,
    strategy: Annotated[
        str | None, typer.Option(metavar="NAME", help="The method; by default the family's own.")
    ] = None,
    backend: Annotated[str, typer.Option(metavar="NAME", help="The SDP solver.")] = "auto",
    backend_options: Annotated[
        list[str] | None,
        typer.Option("--backend-option", metavar="KEY=VALUE", help="Set an option of the solver."),
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", help="For a strategy that draws random numbers.")
    ] = 0,
    settings: Settings = None,
    options: Options = None,
    save: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a verified design as .json, .toml, .npz or .mat."),
    ] = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Design by one strategy, and verify the design."""
    from fdibench.cli.activity import showing_activity
    from fdibench.formats.files import check_target

    if save is not None:
        check_target(save)
        refuse_overwriting(problem, save)
    reserved = ("problem", "strategy", "backend", "backend_options", "seed")
    given = pairs(options, "--option", reserved)
    for_solver = pairs(backend_options, "--backend-option")
    with working(plugins), showing_activity("loading the problem"):
        loaded = fdibench.load(problem, **pairs(settings, "--set"))
        result = fdibench.solve(
            loaded, strategy, backend=backend, seed=seed, backend_options=for_solver, **given
        )
    try:
        if save is not None and result.verified:
            result.save(save)  # First, since nobody may be left to read what is printed.
    finally:
        print_result(result, as_json)
    if seed and result.row.seed is None:
        warn(f"{result.row.strategy} ignores --seed; a random problem takes --set seed={seed}")
    if save is not None and result.verified:
        say(f"Saved the design to {save}", sys.stderr if as_json else sys.stdout)
        if loaded.family == "detector":
            from fdibench.replay.monitor import keep_proof

            keep_proof(loaded, save)
    elif save is not None:
        warn(f"{save} is not written, since there is no verified design")
    raise typer.Exit(0 if result.verified else 1)
