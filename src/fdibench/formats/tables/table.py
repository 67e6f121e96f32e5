"""What every format of a log comes down to, and what a user may say about it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from fdibench.errors import InputError

ROWS = 2**16
"""The rows of a block, where a format leaves the choice."""

TimeUnit = Literal["ns", "us", "ms", "s", "min", "h", "d"]
Mark = Literal[".", ","]


@dataclass(frozen=True)
class Hints:
    """``columns`` gives a signal's header, or its position from 1. The others settle a doubt."""

    columns: Mapping[str, Any] = field(default_factory=dict)
    time_unit: TimeUnit | None = None
    decimal: Mark | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Table:
    """``read`` yields blocks of the given columns, labelled by position and indexed by ``place``.

    ``headings`` are the rows above the data that may hold names or units. ``remark`` tells what may
    have hidden a name, and ``notes`` grows while the table is read.
    """

    source: str
    headings: list[list[str]]
    width: int
    read: Callable[[list[int]], Iterator[pd.DataFrame]]
    place: str = "row"
    remark: str = ""
    notes: list[str] = field(default_factory=list)


def extra(module: str, name: str, path: Path) -> Any:
    """Import a reader that only one of the package's extras installs."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{path}: reading a {path.suffix} file needs {module.partition('.')[0]}; install it "
            f"with: pip install 'fdibench[{name}]', or save the log as .csv"
        ) from None
