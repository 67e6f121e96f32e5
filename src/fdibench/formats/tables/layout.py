"""Where the data begins among the first rows of a file or a sheet, and what stands above it."""

from statistics import mode
from typing import NamedTuple

from fdibench.errors import InputError
from fdibench.formats.delimited import trimmed
from fdibench.formats.tables.cells import is_missing, is_value

TYPICAL = 25
"""The last so many rows with values show what a row of data is like."""
HEADINGS = 4


class Layout(NamedTuple):
    """``start`` counts the rows above the data. A whole row has at least ``filled`` cells."""

    start: int
    filled: int
    headings: list[list[str]]


def layout_of(rows: list[list[str]], source: str) -> Layout:
    """The data starts under the last row of labels that no row of numbers comes before."""
    typical = [row for row in rows if any(map(is_value, row))][-TYPICAL:]
    if not typical:
        raise InputError(f"{source}: the log is empty: found no rows of numbers")
    filled = mode(len(trimmed(row)) for row in reversed(typical))
    numeric = [
        column
        for column in range(filled)
        if 2 * sum(is_value("".join(row[column : column + 1])) for row in typical) >= len(typical)
    ]
    start = 0
    for index, row in enumerate(rows):
        cells = [row[column] for column in numeric if column < len(row)]
        values = sum(map(is_value, cells))
        labels = sum(not is_value(cell) and not is_missing(cell) for cell in cells)
        if not labels and 2 * values > len(numeric):
            break
        if labels > values or (len(row) < filled and any(row)):
            start = index + 1
    while start < len(rows) and not any(rows[start]):
        start += 1
    return Layout(start, filled, [row for row in rows[:start] if any(row)][-HEADINGS:])
