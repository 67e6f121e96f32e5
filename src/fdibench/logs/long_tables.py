"""A long table, with a row for each time, tag and value, as one with a column for each tag."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from fdibench.formats.tables.cells import as_text, holds_numbers
from fdibench.formats.tables.spellings import spellings
from fdibench.formats.tables.table import Hints, Table
from fdibench.logs.headers import matches, name_and_unit, plain
from fdibench.logs.time_columns import RISING, TimeColumns

TAGS = (
    *("tag", "tagname", "signal", "channel", "variable", "field", "sensor", "name", "metric"),
    *("entityid", "topic", "parameter", "key", "point", "sensorid", "id"),
)
VALUES = ("value", "val", "reading", "state", "wert", "data", "measurement")


def widened(table: Table, signals: Sequence[str] | None, hints: Hints) -> Table:
    """Return any other table as it is. A long one is read whole, to learn its tags."""
    names = (table.headings[-1] if table.headings else []) + [""] * table.width
    names = names[: table.width]
    wanted = [str(hints.columns.get(name, name)) for name in signals or ()]
    has_all = all(
        name.isdigit() or any(matches(row, name, False) for row in table.headings)
        for name in wanted
    )
    if table.paths or table.width > 20 or (wanted and has_all):
        return table
    ranks = TimeColumns(table, [names], ()).ranks
    times = [k for k, rank in ranks.items() if rank < RISING or not table.headings]
    others = [k for k in range(table.width) if k not in times]
    numeric = [k for k in others if holds_numbers(table.head[k])]
    texts = [k for k in others if k not in numeric]
    tags = [k for k in texts if _holds_any(table.head[k], wanted)] or _named(names, TAGS, texts)
    values = _named(names, VALUES, others) or (numeric if len(numeric) == 1 else [])
    if not (times and tags and values) or (not wanted and len(set(numeric) - {values[0]}) > 1):
        return table

    blocks = list(table.read(sorted({*times, tags[0], values[0]})))
    labels = [as_text(block[tags[0]]) for block in blocks]
    found = [tag for tag in dict.fromkeys(tag for each in labels for tag in each.unique()) if tag]
    if len(set(map(str.casefold, found))) < len(found):
        spelled = spellings(pd.concat(labels))
        labels = [each.map(spelled) for each in labels]
        found = list(dict.fromkeys(spelled[tag] for tag in found))

    def spread(number: int, columns: list[int]) -> pd.DataFrame:
        block, label = blocks[number], labels[number]
        return pd.DataFrame(
            {
                k: block[values[0]].where(label == found[k - len(times)])
                if k >= len(times)
                else block[times[k]]
                for k in columns
            }
        )

    def read(columns: list[int]) -> Iterator[pd.DataFrame]:
        return (spread(number, columns) for number in range(len(blocks)))

    header = [*(names[k] or "time" for k in times), *found]
    origins = [*(f"column {k + 1} {names[k]!r}" for k in times), *(f"tag {t!r}" for t in found)]
    # A tag may first come late, so each column shows its own first values.
    everything = pd.concat([block[values[0]] for block in blocks]).groupby(pd.concat(labels))
    head = {k: blocks[0][time][: len(table.head)] for k, time in enumerate(times)}
    head |= {len(times) + k: everything.get_group(tag)[:2] for k, tag in enumerate(found)}
    head_rows = pd.DataFrame({k: each.reset_index(drop=True) for k, each in head.items()})
    return replace(
        table, headings=[header], width=len(header), read=read, head=head_rows, origins=origins
    )


def _named(names: list[str], usual: Sequence[str], among: list[int]) -> list[int]:
    return [k for name in usual for k in among if plain(name_and_unit(names[k])[0]) == name]


def _holds_any(column: pd.Series, wanted: list[str]) -> bool:
    tags = as_text(column).unique().tolist()
    return any(matches(tags, name, False) for name in wanted)
