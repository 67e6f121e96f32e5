"""fdibench solve"""

import json
from typing import Annotated

import typer

import fdibench


def solve(
    problem: str,
    strategy: str | None = None,
    backend: str = "auto",
    seed: int = 0,
    settings: Annotated[list[str] | None, typer.Option("--set")] = None,
    options: Annotated[list[str] | None, typer.Option("--option")] = None,
) -> None:
    """Design by one strategy, and verify the design."""
    loaded = fdibench.load(problem, **dict(pair.split("=", 1) for pair in settings or []))
    given = dict(pair.split("=", 1) for pair in options or [])
    result = fdibench.solve(loaded, strategy, backend=backend, seed=seed, **given)
    print(json.dumps(result.to_dict()))
    raise typer.Exit(0 if result.verified else 1)
