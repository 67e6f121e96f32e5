"""Lines of `label:value` pairs, as a serial plotter takes them; also `label=value`, and JSON."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, compress, islice
from pathlib import Path
from typing import TextIO

import pandas as pd

from fdibench.formats.tables.table import ROWS, SAMPLE, Table, cells_frame

PAIR = re.compile(
    r'(?<![\w.])([^\W\d][^:=,;|"{}\t]{0,60}?)"? *[:=]\s*'
    r'(?:"([^"]*)"|(?i:([-+]?(?:[\d.][\d.:]*(?:e[-+]?\d+)?|nan|null))))(?![\w.])'
)
ARRIVAL = re.compile(r"\[?(\d\d:\d\d:\d\d[.:]\d+)\]? *(?:->|>)? ")
"""The stamp that a serial monitor puts before a line."""
TIME = "time of arrival"


def labelled_table(path: Path, lines: list[str], file: TextIO) -> Table | None:
    """Return None unless most of the last of these first lines are pairs and nothing else."""
    typical = [ARRIVAL.sub("", line, 1) for line in lines if line.strip()][-25:]
    are_pairs = [
        len(line) < 10_000 and not re.search(r"\d", PAIR.sub("", line)) for line in typical
    ]
    if 2 * sum(map(bool, map(PAIR.search, compress(typical, are_pairs)))) <= len(typical):
        return None
    first = [row for _, row in _rows(lines)]
    counts = Counter(label for row in first for label in row)
    # A label that stands once is a remark, or the end of a line that was cut.
    names = [label for label, count in counts.items() if count > 1 or len(first) < 3]

    def cells(row: dict[str, str]) -> list[str]:
        return [row.get(name, "") for name in names]

    def read(columns: list[int]) -> Iterator[pd.DataFrame]:
        rows = _rows(chain(lines, file))
        while block := dict(islice(rows, ROWS)):
            yield cells_frame(map(cells, block.values()), columns, list(block))

    head = cells_frame(map(cells, first[:SAMPLE]), range(len(names)))
    origins = [name if name == TIME else f"label {name!r}" for name in names]
    return Table(str(path), [names], len(names), read, head, "line", origins=origins)


def _rows(lines: Iterable[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """A sample may take several lines, and ends when a label comes again."""
    start, row = 0, dict[str, str]()
    for number, line in enumerate(filter(None, lines), 1):
        stamp = ARRIVAL.match(line)
        found = list(PAIR.finditer(line, stamp.end() if stamp else 0))
        if found and not line.endswith("\n") and not re.search(r'[."}]', line[found[-1].end(1) :]):
            found.pop()  # The last line may be cut within its number.
        pairs = {pair[1].strip(): pair[2] or pair[3] or "" for pair in found}
        is_garbled = bool(row and not pairs and re.search(r"\d", ARRIVAL.sub("", line, 1)))
        if is_garbled or row.keys() & pairs.keys():
            yield start, row
            row = {}
        if is_garbled:
            yield number, {}
        if pairs and not row:
            start, row = number, {TIME: stamp[1]} if stamp else {}
        row |= pairs
    if row:
        yield start, row
