"""Opening a log in the format that its suffix names. Any other suffix is text."""

import io
import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from fdibench.errors import InputError, shown
from fdibench.formats.limits import reason
from fdibench.formats.tables.cells import Numbers
from fdibench.formats.tables.frames import frame_table, parquet_table
from fdibench.formats.tables.lines import encoding_for
from fdibench.formats.tables.sheets import sheet_tables
from fdibench.formats.tables.table import Hints, Table
from fdibench.formats.tables.text import text_table
from fdibench.formats.tables.variables import mat_table, npz_table

START = 2**16


def open_tables(
    source: Any, label: str, hints: Hints, numbers: Numbers, files: ExitStack
) -> list[Table]:
    """Return the tables that may be the log. ``label`` stands for one that has no file."""
    if isinstance(source, pd.DataFrame | Mapping):
        try:
            return [frame_table(pd.DataFrame(source), label)]
        except ValueError as error:
            raise InputError(f"{label}: found columns that form no table: {error}") from None
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{label}: found {shown(source)}, expected a DataFrame or a file")
    path = Path(source)
    try:
        file = files.enter_context(io.BufferedReader(io.FileIO(path), START))
        start = file.peek(START)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {reason(error)}") from None
    if not start:
        raise InputError(f"{path}: the log is empty")
    match path.suffix.lower():
        case ".xlsx" | ".xlsm":
            return sheet_tables(path, hints.sheet, files)
        case ".parquet" | ".pq":
            return [parquet_table(path, files)]
        case ".mat":
            return [mat_table(path)]
        case ".npz":
            return [npz_table(path, files)]
    text = io.TextIOWrapper(file, encoding_for(start, hints.encoding, path), "replace")
    return [text_table(path, files.enter_context(text), numbers)]
