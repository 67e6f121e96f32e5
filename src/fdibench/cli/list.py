"""fdibench list"""

from enum import StrEnum
from typing import Annotated

import typer

from fdibench.cli.common import Plugins, working


class Topic(StrEnum):
    problems = "problems"
    strategies = "strategies"
    scenarios = "scenarios"
    backends = "backends"
    suites = "suites"


def list_names(
    topic: Annotated[Topic | None, typer.Argument(help="By default all of them.")] = None,
    plugins: Plugins = None,
) -> None:
    """Show the problems, strategies, scenarios, back ends and suites, with their options."""
    from fdibench.cli.inventory import SECTIONS

    with working(plugins):
        sections = [SECTIONS[name]() for name in ([topic] if topic else Topic)]
    print("\n\n".join(sections))
