"""Cells of text as numbers, with the decimal mark that the log itself shows."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from fdibench.errors import InputError
from fdibench.formats.delimited import EXPONENT, UNCLEAR, plain_number, signed
from fdibench.formats.tables.table import Mark
from fdibench.systems.arrays import Array

_SPACES = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
MISSING = (
    r"(?i)|[-+]?(?:nan|inf|infinity)|<?n/?a>?|nat|null|none|missing|bad|err|error|-+|\?+"
    r"|#[^ ]*[!?]|#n/?[av]|[-+]?nan\(\w*\)|[-+]?1[.,]#(?:ind|[qs]nan|inf|[ijqr]o?)\w*"
)


def _pattern(mark: str, other: str) -> str:
    """Marks between thousands are taken only where they can be nothing else."""
    spaced = rf"[0-9]{{1,3}}(?:[{_SPACES}][0-9]{{3}})+(?:[{mark}][0-9]+)?"
    marked = rf"[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})+[{mark}][0-9]+"
    return rf"[-+]?(?:{plain_number(mark)}|{spaced}|{marked})"


NUMBERS = {".": re.compile(_pattern(".", ",")), ",": re.compile(_pattern(",", "."))}
_CLOCK = re.compile(r"(?:[-+0-9].*|[A-Za-z]{3,9}[ ,].*[0-9] +)?[0-9]:[0-9]{2}[^;\t|]{0,24}")


def is_missing(cell: str) -> bool:
    return bool(re.fullmatch(MISSING, cell))


def is_value(cell: str) -> bool:
    """Tell a number or a clock time from a label."""
    cell = signed(cell)
    if any(number.fullmatch(cell) for number in NUMBERS.values()):
        return True
    is_clock = bool(_CLOCK.fullmatch(cell)) and cell.count(",") < 2
    return is_clock or bool(re.fullmatch(r"[0-9.]+ (sec|min|hr)", cell))


def holds_numbers(column: pd.Series) -> bool:
    """Tell whether most of the cells that hold anything are numbers."""
    if column.dtype.kind != "O":
        return column.dtype.kind in "biuf" and bool(column.notna().any())
    cells = [signed(cell) for cell in as_text(column) if not is_missing(cell)][:100]
    patterns = [*NUMBERS.values(), re.compile("(?i)true|false")]
    return 2 * sum(any(each.fullmatch(cell) for each in patterns) for cell in cells) > len(cells)


class Numbers:
    """``mark`` is None until a cell settles it. A point needs no proof if ``trusts_points``."""

    def __init__(self, mark: Mark | None) -> None:
        self.mark, self.trusts_points = mark, True

    def learn(self, cells: Iterable[str]) -> None:
        for cell in map(signed, cells if self.mark is None else ()):
            marks: list[Mark] = [mark for mark in (".", ",") if NUMBERS[mark].fullmatch(cell)]
            is_trusted = marks == ["."] and self.trusts_points
            if len(marks) == 1 and (is_trusted or not UNCLEAR.fullmatch(cell)):
                self.mark = marks[0]
                return

    def read(self, column: pd.Series, where: str, name: str) -> tuple[Array, pd.Series]:
        """Return floats, with NaN for what is none, and the cells that hold some other text.

        A doubt about the mark is an error, in which ``where`` is followed by the cell's index.
        """
        if column.dtype.kind in "biuf":
            return np.asarray(column.to_numpy(float, na_value=np.nan)), column.iloc[:0]
        text = as_text(column).str.replace("\N{MINUS SIGN}", "-")
        text = text.replace(r"(?i)^true$", "1", regex=True).replace(r"(?i)^false$", "0", regex=True)
        known = ~text.str.fullmatch(MISSING)
        pattern = NUMBERS[self.mark].pattern if self.mark else rf"[-+]?[0-9]+{EXPONENT}"
        wrong = text[known & ~text.str.fullmatch(pattern)]
        for row, cell in wrong.drop_duplicates().items():
            if doubt := self._doubt(cell):
                raise InputError(f"{where} {row}: {name}: {doubt}")
        known &= text.str.fullmatch(pattern)
        between = _SPACES + ("." if self.mark == "," else ",")
        plain = text[known].str.replace(f"[{between}]", "", regex=True).str.replace(",", ".")
        values = np.full(len(text), np.nan)
        values[known.to_numpy(bool)] = plain.str.replace("[dD]", "e", regex=True).astype(float)
        return values, wrong

    def _doubt(self, cell: str) -> str:
        if self.mark is None and UNCLEAR.fullmatch(cell):
            return (
                f"found {cell}, where the mark may be decimal or stand between thousands; if it is "
                f"decimal, add --decimal {cell[-4]!r}, and otherwise save the log without it"
            )
        if self.mark and any(number.fullmatch(cell) for number in NUMBERS.values()):
            return (
                f"found {cell}, but the log's decimal mark is {self.mark!r}; use one mark "
                "throughout, and nothing between thousands"
            )
        return ""


def as_text(column: pd.Series) -> pd.Series:
    """Python's own strings, since Arrow's have regular expressions of another kind."""
    cells = column.astype(object).where(column.notna(), "")
    return pd.Series([str(cell).strip() for cell in cells], column.index, dtype=object)
