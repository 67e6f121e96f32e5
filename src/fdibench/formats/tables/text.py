"""A log as text. pandas reads the blocks whose lines are all alike; the others go line by line."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import pandas as pd

from fdibench.errors import InputError, shown
from fdibench.formats.delimited import COMMENT, trimmed
from fdibench.formats.tables.cells import Numbers
from fdibench.formats.tables.layout import SAMPLE, layout_of
from fdibench.formats.tables.lines import LEGACY, SPACES, cells_of, labels_of, separator_of
from fdibench.formats.tables.table import Table

BLOCK = 2**21
"""Characters at a time."""
LONGEST_LINE = 2**22


def text_table(path: Path, file: TextIO, numbers: Numbers) -> Table:
    return _Text(path, file, numbers).table


class _Text:
    def __init__(self, path: Path, file: TextIO, numbers: Numbers) -> None:
        self.path, self.file, self.numbers = path, file, numbers
        self.lines = [file.readline(LONGEST_LINE) for _ in range(SAMPLE)]
        self.lines[0] = self.lines[0].lstrip("\ufeff")
        lines = [line.rstrip("\n\x1a") for line in self.lines if line]
        self.separator = separator_of(lines)
        # Semicolons come with the decimal comma, so there 1.234 may be over a thousand.
        numbers.trusts_points = self.separator != ";"
        rows = [[] if COMMENT.match(line) else cells_of(line, self.separator) for line in lines]
        self.start, self.filled, _ = layout_of(rows, str(path))
        self.sample = rows[self.start :]
        self.width = max(map(len, self.sample), default=0)
        headings, remark = self._headings(lines[: self.start])
        self.width = max([self.filled, *(len(trimmed(row)) for row in headings)])
        if file.encoding == LEGACY and not "".join(lines[: self.start]).isascii():
            remark += "; it is not UTF-8, and was read as cp1252, which --encoding changes"
        self.table = Table(str(path), headings, self.width, self._blocks, "line", remark)

    def _headings(self, lines: list[str]) -> tuple[list[list[str]], str]:
        """Names that do not match the rows in number may be shifted, and are not used."""
        lines = [line for line in lines if line.strip(' \t,;|"')]
        cut = [labels_of(line, self.separator, self.filled) for line in lines]
        fitting = [self.filled <= len(row) and len(trimmed(row)) <= self.width for row in cut]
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
            text = text if text.endswith("\n") else text.rstrip("\x1a") + "\n"
            frame = self._alike(text, columns)
            if frame is None:
                frame = self._one_by_one(text, columns, line)
                count = text.count("\n")
            else:
                count = len(frame)
                frame.index = pd.RangeIndex(line, line + count)
            yield frame
            line, text = line + count, ""

    def _alike(self, text: str, columns: list[int]) -> pd.DataFrame | None:
        """Return None unless every line surely has the same, right number of cells."""
        data, is_spaced = text.encode(), self.separator == SPACES
        cells = cells_of(text[: text.index("\n")], self.separator)
        if not max(self.filled, max(columns) + 1) <= len(cells) or len(trimmed(cells)) > self.width:
            return None
        kept = b'\n"#%\0' + (b"" if is_spaced else self.separator.encode())
        shape = data.translate(None, bytes(set(range(256)) - set(kept)))
        first, count = shape[: shape.index(b"\n") + 1], shape.count(b"\n")
        if shape != first * count or b"\0" in first or COMMENT.match(text):
            return None
        is_in_doubt = self.numbers.mark is None and b"." in data
        checks_all = is_spaced or len(cells) > self.width
        try:
            frame = pd.read_csv(
                io.BytesIO(data),
                sep=r"\s+" if is_spaced else self.separator,
                header=None,
                usecols=None if checks_all else columns,
                dtype=str if is_in_doubt else None,
                decimal=self.numbers.mark or ".",
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
            )
        except ValueError:
            return None
        is_ragged = is_spaced and frame.isna().to_numpy().any()
        has_strays = checks_all and frame.iloc[:, self.width :].notna().to_numpy().any()
        return None if is_ragged or has_strays or len(frame) != count else frame[columns]

    def _one_by_one(self, text: str, columns: list[int], first: int) -> pd.DataFrame:
        rows = {}
        for number, line in enumerate(text.split("\n")[:-1], first):
            if COMMENT.match(line) or (self.width > 1 and not line.strip()):
                continue
            cells = cells_of(line, self.separator)
            if (found := len(trimmed(cells))) > self.width:
                raise InputError(
                    f"{self.path}: line {number}: found {found} cells, expected {self.width}, in "
                    f"{shown(line)}; a separator inside a cell needs quotes around that cell"
                )
            is_header = cells in self.table.headings
            if is_header or (len(cells) < self.filled and any(cells)):
                cells = []  # Nothing tells which of them is missing.
                if not self.table.notes:
                    self.table.notes.append(
                        f"line {number}, {shown(line)}, is no whole row of data; every such line "
                        "counts as missing"
                    )
            rows[number] = [cells[k] if k < len(cells) else "" for k in columns]
        return pd.DataFrame(list(rows.values()), index=list(rows), columns=columns, dtype=object)
