"""Lines of `label:value` pairs, as a serial plotter takes them; also `label=value`, and JSON."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, compress, islice
from pathlib import Path
from typing import TextIO

import pandas as pd

from fdibench.formats.tables.spellings import spellings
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
    labels = [[pair[1].strip() for pair in PAIR.finditer(line)] for line in lines]
    known = spellings(chain(*labels))
    folded = {name.casefold(): name for name in known.values()}

    def spelled(label: str) -> str:
        return known.get(label) or folded.get(label.casefold(), label)

    seen = Counter(map(spelled, chain(*labels)))
    most = max(seen.values(), default=0)
    usual = [label for label, count in seen.items() if count > 0.9 * most - 1 and count > 1]
    first = [row for _, row in _rows(lines, spelled, usual)]
    counts = Counter(label for row in first for label in row)
    # A label that stands once is a remark, or the end of a line that was cut.
    names = [label for label, count in counts.items() if count > 1 or len(first) < 3]

    def cells(row: dict[str, str]) -> list[str]:
        return [row.get(name, "") for name in names]

    def read(columns: list[int]) -> Iterator[pd.DataFrame]:
        rows = _rows(chain(lines, file), spelled, usual)
        while block := dict(islice(rows, ROWS)):
            yield cells_frame(map(cells, block.values()), columns, list(block))

    head = cells_frame(map(cells, first[:SAMPLE]), range(len(names)))
    origins = [name if name == TIME else f"label {name!r}" for name in names]
    table = Table(str(path), [names], len(names), read, head, "line", origins=origins)
    if not any(set(usual) <= set(map(spelled, line)) for line in labels):
        table.notes.append(
            f"a sample is taken to be the lines from {usual[0]!r} to {usual[-1]!r}; if the log "
            "begins within a sample, delete the lines before the first whole one"
        )
    return table


def _rows(
    lines: Iterable[str], spelled: Callable[[str], str], usual: Sequence[str]
) -> Iterator[tuple[int, dict[str, str]]]:
    """A sample may take several lines, and ends when a label comes again.

    It also ends at the first of the ``usual`` labels, lest one lost line shift all that follow.
    """
    start, row = 0, dict[str, str]()
    for number, line in enumerate(filter(None, lines), 1):
        stamp = ARRIVAL.match(line)
        found = list(PAIR.finditer(line, stamp.end() if stamp else 0))
        if found and not line.endswith("\n") and not re.search(r'[."}]', line[found[-1].end(1) :]):
            found.pop()  # The last line may be cut within its number.
        pairs = {spelled(pair[1].strip()): pair[2] or pair[3] or "" for pair in found}
        is_garbled = bool(row and not pairs and re.search(r"\d", ARRIVAL.sub("", line, 1)))
        begins = pairs.keys() & usual[:1] and row.keys() & usual
        if is_garbled or begins or row.keys() & pairs.keys():
            yield start, row
            row = {}
        if is_garbled:
            yield number, {}
        if pairs and not row:
            start, row = number, {TIME: stamp[1]} if stamp else {}
        row |= pairs
    if row:
        yield start, row
