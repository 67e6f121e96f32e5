"""The flags that tell how a log is read."""

from typing import Annotated, Any

import typer


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


Columns = Annotated[
    list[str] | None,
    option("NAME=HEADER", "The column of a signal or the time: a header, or a place from 1."),
]
TimeUnit = Annotated[
    str | None, option("UNIT", "ns, us, ms, s, min, h or d; by default the header's, or s.")
]
Decimal = Annotated[str | None, option("MARK", "'.' or ',', if the log leaves it open.")]
Encoding = Annotated[str | None, option("NAME", "The code page of a text log.")]
Sheet = Annotated[str | None, option("NAME", "The sheet of a workbook.")]
