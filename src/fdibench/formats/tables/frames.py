"""A log as a DataFrame, in memory or in a Parquet file."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from fdibench.formats.limits import refusing_damage
from fdibench.formats.tables.table import ROWS, Table, extra

INDEX = "time (index)"


def frame_table(frame: pd.DataFrame, source: str) -> Table:
    """An index that is named, or holds times or floats, is one more column after the others."""
    labels = frame.columns.to_flat_index()
    names = [" ".join(map(str, each)) if isinstance(each, tuple) else str(each) for each in labels]
    series = [frame.iloc[:, k] for k in range(len(names))]
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name is not None or values.dtype.kind in "mMf":
            names.append(INDEX if name is None else str(name))
            series.append(values.to_series())

    def read(columns: list[int]) -> Iterator[pd.DataFrame]:
        for start in range(0, len(frame), ROWS):
            block = {k: series[k].iloc[start : start + ROWS].array for k in columns}
            yield counted_from(start, pd.DataFrame(block))

    return Table(source, [names], len(names), read)


def parquet_table(path: Path, files: ExitStack) -> Table:
    parquet = extra("pyarrow.parquet", "parquet", path)
    with refusing_damage(path, "Parquet"):
        file = files.enter_context(parquet.ParquetFile(path))
    schema = file.schema_arrow
    names = [
        INDEX if name == "__index_level_0__" and not str(kind).startswith("int") else name
        for name, kind in zip(schema.names, schema.types, strict=True)
    ]

    def read(columns: list[int]) -> Iterator[pd.DataFrame]:
        start = 0
        with refusing_damage(path, "Parquet"):
            for batch in file.iter_batches(ROWS, columns=[schema.names[k] for k in columns]):
                block = {k: batch.column(schema.names[k]).to_pandas() for k in columns}
                yield counted_from(start, pd.DataFrame(block))
                start += len(batch)

    return Table(str(path), [names], len(names), read)


def counted_from(start: int, block: pd.DataFrame) -> pd.DataFrame:
    return block.set_axis(pd.RangeIndex(start + 1, start + 1 + len(block)))
