"""One matrix as a table of text, the way spreadsheets, writematrix and savetxt write it."""

import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fdibench.errors import InputError, shown
from fdibench.formats.delimited import COMMENT, UNCLEAR, plain_number, quoted_cells, signed, trimmed
from fdibench.formats.limits import CHANNELS, read_bytes
from fdibench.formats.text import decoded
from fdibench.formats.values import MatlabArray
from fdibench.systems.arrays import Array

NUMBER = re.compile("[-+]?" + plain_number("."))
NO_LABEL = re.compile(
    r"(?i)[-+.,(\[\d#=].*|.*\s[-+]?\d*\.\d+|nan|inf(inity)?|n/?a|null|none|pi|true|false|"
)


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(path: Path) -> Array:
    """Read rows of numbers. Comments, a title, and labels of rows or columns are left out."""
    text = signed(decoded(read_bytes(path), path, "replace"))
    numbered = enumerate(io.StringIO(text), 1)
    lines = [(number, line.rstrip("\n")) for number, line in numbered if _is_content(line)]
    if len(lines) > 2 * CHANNELS:
        raise InputError(f"{path}: found {len(lines):,} rows, over the limit of {CHANNELS:,}")
    separator = _separator([line for _, line in lines])
    rows = _without_labels(path, [_Row(n, _cells(path, line, separator)) for n, line in lines])
    if not rows:
        raise InputError(f"{path}: found no numbers, expected a matrix with one row a line")
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise InputError(
                f"{path}: line {row.line}: found a row of {len(row.cells)}, but line "
                f"{rows[0].line} has {len(rows[0].cells)}; fill every cell, without commas"
            )
    comma = separator != "," and _has_decimal_comma(rows)
    matrix = [[_number(path, row.line, cell, comma) for cell in row.cells] for row in rows]
    return np.array(matrix).view(MatlabArray)


def _is_content(line: str) -> bool:
    if line.strip() == '""':  # An entry is missing there.
        return True
    return bool(line.strip(' \t\n,;"')) and not COMMENT.match(line)


def _separator(lines: list[str]) -> str:
    """Judge by the last line, which is no title."""
    last = re.sub(r'"[^"]*"', "0", lines[-1].strip().rstrip(";")) if lines else ""
    for separator in ";\t|":
        if separator in last:
            return separator
    is_spaced = re.search(r"\d +[-+.\d]", last) or (" " in last.strip() and "," not in last)
    return " " if is_spaced else ","


def _cells(path: Path, line: str, separator: str) -> list[str]:
    line = line.rstrip().rstrip(";")
    if line.count(separator) > 8 * CHANNELS:
        raise InputError(f"{path}: found more columns than the limit of {CHANNELS:,}")
    try:
        return trimmed(quoted_cells(line, separator)) or [""]
    except csv.Error as error:
        raise InputError(f"{path}: found {shown(line)}, which is no row ({error})") from None


def _is_label(cell: str) -> bool:
    return not NO_LABEL.fullmatch(cell)


def _without_labels(path: Path, rows: list[_Row]) -> list[_Row]:
    heading: list[str] = []
    while rows and _is_heading(rows[0].cells):
        heading, rows = rows[0].cells, rows[1:]
    if rows and len(heading) > max(len(row.cells) for row in rows) and not _is_title(heading):
        raise InputError(f"{path}: found no entries under {shown(heading[-1])}; fill every cell")
    is_indexed = heading[:1] == [""]
    first_column = [row.cells[0] for row in rows]
    counts = first_column in (_counted(len(rows), 0), _counted(len(rows), 1))
    if all(_is_label(cell) or not cell for cell in first_column) or (is_indexed and counts):
        rows = [_Row(row.line, row.cells[1:]) for row in rows]
    elif _may_number_columns(rows):
        raise InputError(
            f"{path}: line {rows[0].line}: found {', '.join(rows[0].cells[:4])}, which may number "
            "the columns, as pandas does; delete the line, or write it as 0.0, 1.0, ..."
        )
    return [row for row in rows if row.cells]


def _is_heading(cells: list[str]) -> bool:
    """A heading has only labels, or pandas' empty corner and then the numbers of the columns."""
    if not cells[0] and len(cells) > 1 and cells[1:] == _counted(len(cells) - 1, 0):
        return True
    return any(cells) and all(_is_label(cell) for cell in cells if cell)


def _may_number_columns(rows: list[_Row]) -> bool:
    """Tell whether 0, 1, 2 stands above entries that are all written as floats."""
    below = [cell for row in rows[1:] for cell in row.cells]
    are_floats = bool(below) and all("." in cell or "e" in cell for cell in below)
    return are_floats and rows[0].cells == _counted(len(rows[0].cells), 0)


def _is_title(cells: list[str]) -> bool:
    """Tell prose that a separator has cut up from the names of columns."""
    return not all(re.fullmatch(r"\w+", cell) for cell in cells)


def _counted(count: int, start: int) -> list[str]:
    return [str(start + index) for index in range(count)]


def _has_decimal_comma(rows: list[_Row]) -> bool:
    """A comma is decimal if no entry has a point, and one of them cannot be 1,000 or the like."""
    cells = [cell for row in rows for cell in row.cells]
    if any("." in cell for cell in cells):
        return False
    return any("," in cell and not UNCLEAR.fullmatch(cell) for cell in cells)


def _number(path: Path, line: int, cell: str, decimal_comma: bool) -> float:
    word = cell.replace(",", ".") if decimal_comma else cell
    # In 0,05 and 1,000 a comma has cut one number in two.
    is_fragment = re.match(r"0\d+(?![.\d])", word)
    if NUMBER.fullmatch(word) and not is_fragment:
        return float(word.lower().replace("d", "e"))
    raise InputError(
        f"{path}: line {line}: found {shown(cell) if cell else 'an empty cell'}, expected a finite "
        "real number, with a decimal point and nothing between thousands"
    )
