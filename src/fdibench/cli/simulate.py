"""fdibench simulate"""

import re
from pathlib import Path
from typing import Annotated

import typer

import fdibench
from fdibench.cli.common import Plugins, ProblemArgument, Settings, pairs, working


def simulate(
    problem: ProblemArgument,
    strategies: Annotated[
        list[str] | None,
        typer.Option("--strategy", metavar="NAME", help="Design by this strategy; may repeat."),
    ] = None,
    designs: Annotated[
        list[Path] | None,
        typer.Option("--design", metavar="FILE", help="Take a saved design; may repeat."),
    ] = None,
    settings: Settings = None,
    options: Annotated[
        list[str] | None,
        typer.Option("--option", metavar="KEY=VALUE", help="Set an option of the scenario."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The page goes to DIR/reports/simulate-NAME/.")
    ] = Path(),
    plugins: Plugins = None,
) -> None:
    """Run designs through the family's fault scenario."""
    from rich.console import Console

    from fdibench.reports import write_exhibit
    from fdibench.reports.terminal import exhibit_tables

    with working(plugins):
        loaded = fdibench.load(problem, **pairs(settings, "--set"))
        given = [*(strategies or ()), *(designs or ())]
        exhibit = fdibench.simulate(loaded, *given, **pairs(options, "--option"))
    Console().print(exhibit_tables(exhibit))
    folder = out / "reports" / ("simulate-" + re.sub(r"[^\w-]+", "-", loaded.name)[:60])
    print(f"Page: {write_exhibit(exhibit, folder)}")
