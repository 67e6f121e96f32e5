"""The command line: one file a command, each a thin call of the public API.

Commands import the library inside their bodies, so that ``--help`` answers at once.
"""

import sys

import typer

from fdibench.cli import solve
from fdibench.errors import InputError

app = typer.Typer(
    help="Design, verify and compare fault-tolerant observers and fault detectors.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("solve")(solve.solve)


@app.callback()
def _root() -> None:
    pass


def main() -> None:
    try:
        app(prog_name="fdibench")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
