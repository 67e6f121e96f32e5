"""A log in a workbook: one table a sheet."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from datetime import timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from fdibench.errors import InputError, unknown
from fdibench.formats.limits import refusing_damage
from fdibench.formats.tables.layout import SAMPLE, layout_of
from fdibench.formats.tables.table import ROWS, Table, extra


def sheet_tables(path: Path, wanted: str | None, files: ExitStack) -> list[Table]:
    openpyxl = extra("openpyxl", "xlsx", path)
    with refusing_damage(path, "Excel"), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(path, read_only=True, data_only=True)
        files.callback(book.close)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None and wanted not in sheets:
        raise InputError(f"{path}: {unknown('sheet', wanted, sheets)}")
    tables = []
    for title in sheets if wanted is None else [wanted]:
        sheets[title].reset_dimensions()  # Some programs state too few rows.
        rows = partial(_rows, path, sheets[title])
        sample = list(islice(rows(), SAMPLE))
        width = max(map(len, sample), default=0)
        with suppress(InputError):
            start, _, headings = layout_of([row + [""] * (width - len(row)) for row in sample], "")
            source = f"{path}, sheet {title!r}"
            tables.append(Table(source, headings, width, partial(_blocks, rows, start)))
    if not tables:
        raise InputError(f"{path}: the log is empty: found no rows of numbers")
    return tables


def _rows(path: Path, sheet: Any) -> Iterator[list[str]]:
    with refusing_damage(path, "Excel"):
        for row in sheet.iter_rows(values_only=True):
            yield [_text(cell) for cell in row]


def _text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if cell is None else str(cell).strip()


def _blocks(rows: Any, start: int, columns: list[int]) -> Iterator[pd.DataFrame]:
    numbered = islice(enumerate(rows(), 1), start, None)
    while block := dict(islice(numbered, ROWS)):
        cells = [[row[k] if k < len(row) else "" for k in columns] for row in block.values()]
        yield pd.DataFrame(cells, index=list(block), columns=columns, dtype=object)
