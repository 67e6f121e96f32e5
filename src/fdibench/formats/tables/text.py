"""A table as text. Blocks whose lines are all alike are read at once, and others line by line."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import pandas as pd

from fdibench.errors import InputError, shown
from fdibench.formats.delimited import COMMENT, trimmed
from fdibench.formats.tables.alike import by_arrow, by_pandas
from fdibench.formats.tables.cells import Numbers, is_value
from fdibench.formats.tables.labelled import labelled_table
from fdibench.formats.tables.labview import PREAMBLE, preamble_of
from fdibench.formats.tables.layout import layout_of
from fdibench.formats.tables.lines import LEGACY, cells_of, labels_of, separator_of
from fdibench.formats.tables.table import SAMPLE, Table, cells_frame

BLOCK = 2**21
"""Characters at a time."""
LONGEST_LINE = 2**22
ARROW = " -> "
"""What Arduino's serial monitor puts between its stamp and a line."""
REMARKS = re.compile(r"(?i).*(comment|note|remark|event|mark|message|annotation|bemerkung).*|")
"""The name of a column that rows may leave out, if it is the last."""


def text_table(path: Path, file: TextIO, numbers: Numbers) -> Table:
    lines = [file.readline(LONGEST_LINE) for _ in range(SAMPLE)]
    lines[0] = lines[0].lstrip("\ufeff")
    return labelled_table(path, lines, file) or _Text(path, lines, file, numbers).table


class _Text:
    def __init__(self, path: Path, first: list[str], file: TextIO, numbers: Numbers) -> None:
        self.file, self.numbers, self.after_stamp = file, numbers, ""
        if 2 * sum(ARROW in line[:20] for line in first) > sum(map(bool, first)):
            self.after_stamp = separator_of([line.partition(ARROW)[2].strip() for line in first])
        self.lines = first
        lines = [self._cut(line).rstrip("\n\x1a") for line in first if line]
        self.labview = preamble_of(lines, str(path))
        self.separator = self.labview.separator if self.labview else separator_of(lines)
        # Semicolons come with the decimal comma, so there 1.234 may be over a thousand.
        numbers.trusts_points = self.separator != ";"
        rows = [[] if self._is_remark(line) else cells_of(line, self.separator) for line in lines]
        self.start, self.filled, _ = layout_of(rows, str(path))
        above = lines[: self.start]
        if self.labview:
            self.start = self.labview.header + 1
            above = [lines[self.labview.header].replace("X_Value", "", bool(self.labview.step))]
        self.sample = rows[self.start :]
        self.width = max(map(len, self.sample), default=0)
        headings, remark = self._headings(above)
        names = [cell for row in headings for cell in row if cell[:1].isalpha()]
        self.longest_name = max(names, key=len, default="")
        self.width = max([self.filled, *(len(trimmed(row)) for row in headings)])
        # LabVIEW's channels may end one by one.
        self.fewest = 1 if self.labview else self.filled
        if file.encoding == LEGACY and not "".join(above).isascii():
            remark += "; it is not UTF-8, and was read as cp1252, which --encoding changes"
        whole = (row for row in self.sample if len(row) >= self.fewest and row not in headings)
        head, step = cells_frame(whole, range(self.width)), self.labview and self.labview.step
        self.table = Table(
            str(path), headings, self.width, self._blocks, head, "line", remark, step=step or None
        )

    def _cut(self, text: str) -> str:
        return text.replace(ARROW, self.after_stamp) if self.after_stamp else text

    def _is_remark(self, line: str) -> bool:
        return bool(
            COMMENT.match(line) or (self.labview and (PREAMBLE.match(line) or not line.strip()))
        )

    def _headings(self, lines: list[str]) -> tuple[list[list[str]], str]:
        """Names that do not match the rows in number may be shifted, and are not used."""
        lines = [line for line in lines if line.strip(' \t,;|"')]
        cut = [labels_of(line, self.separator, self.filled) for line in lines]
        fitting = [
            self.filled <= len(row) and all(map(REMARKS.fullmatch, row[self.width :]))
            for row in cut
        ]
        if any(fitting):
            return cut[fitting.index(True) :], ""
        if not cut:
            return [], ""
        names = len(trimmed(cut[-1]))
        return [], f"; {shown(lines[-1])} is no header: it has {names} cells, not {self.filled}"

    def _blocks(self, columns: list[int]) -> Iterator[pd.DataFrame]:
        self.numbers.learn(row[k] for row in self.sample for k in columns if k < len(row))
        line, text = self.start + 1, "".join(self.lines[self.start :])
        while text := text + self.file.read(BLOCK) + self.file.readline(LONGEST_LINE):
            text = self._cut(text)
            if not text.endswith("\n"):
                text = self._uncut(text.rstrip("\x1a\0"), line) + "\n"
            frame = self._alike(text, columns)
            if frame is None:
                frame = self._one_by_one(text, columns, line)
                count = text.count("\n")
            else:
                count = len(frame)
                frame.index = pd.RangeIndex(line, line + count)
            yield frame
            line, text = line + count, ""

    def _uncut(self, text: str, first: int) -> str:
        """Leave out the last number of an unended file, if it may be the start of a longer one."""
        *before, last = (cells_of(line, self.separator) for line in text.split("\n")[-20:])
        whole = [row[-1].lstrip("+-") for row in before if len(row) == len(last) > 0 and row[-1]]
        if not whole or not is_value(cell := last[-1]) or not text.endswith(cell):
            return text
        digits = cell.lstrip("+-")
        if len(digits) < (len(whole[-1]) if digits.isdigit() else min(map(len, whole))):
            self.table.notes.append(
                f"line {first + text.count(chr(10))}, the last, seems cut short, so its "
                f"{cell} is left out"
            )
            return text.removesuffix(cell)
        return text

    def _alike(self, text: str, columns: list[int]) -> pd.DataFrame | None:
        cells = cells_of(text[: text.index("\n")], self.separator)
        is_whole = len(cells) >= max(self.filled, max(columns) + 1)
        if not is_whole or len(trimmed(cells)) > self.width or COMMENT.match(text):
            return None
        if self.labview and "End_of_Header" in text:
            return None
        data, mark, frame = text.encode(), self.numbers.mark, None
        if mark and len(cells) <= self.width:
            frame = by_arrow(data, self.separator, mark, len(cells), columns)
        if frame is None and not (self.longest_name and self.longest_name in text):
            frame = by_pandas(data, self.separator, mark, self.width, columns)
        return frame

    def _one_by_one(self, text: str, columns: list[int], first: int) -> pd.DataFrame:
        rows = {}
        for number, line in enumerate(text.split("\n")[:-1], first):
            if self._is_remark(line) or (self.width > 1 and not line.strip()):
                continue
            cells = cells_of(line, self.separator)
            self._refuse_another_order(cells, number)
            is_odd = len(trimmed(cells)) > self.width or (len(cells) < self.fewest and any(cells))
            if is_odd or cells in self.table.headings:
                cells = []  # Nothing tells which cell is which.
                if not any("no whole row" in note for note in self.table.notes):
                    self.table.notes.append(
                        f"line {number}, {shown(line)}, is no whole row of data; every such line "
                        "counts as missing"
                    )
            rows[number] = cells
        return cells_frame(rows.values(), columns, list(rows))

    def _refuse_another_order(self, cells: list[str], number: int) -> None:
        """Two logs in one file may not agree on which column is which."""
        if self.longest_name not in cells or cells in self.table.headings:
            return
        for row in self.table.headings:
            places = [(row.index(cell), k) for k, cell in enumerate(cells) if cell and cell in row]
            if len(places) > 1 and any(old != new for old, new in places):
                raise InputError(
                    f"{self.table.source}: line {number}: found the header again, with its columns "
                    "in another order; split the file there"
                )
