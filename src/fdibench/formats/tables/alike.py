"""Lines that all have the same cells, read at once: by Arrow if it is installed, or by pandas."""

import io
import re
from contextlib import suppress
from importlib import import_module

import pandas as pd

from fdibench.formats.tables.lines import SPACES
from fdibench.formats.tables.table import Mark

PADDED = re.compile(rb"(?<![\d.])0{6}")
"""pandas 2 counts leading zeros among the 17 digits that it reads."""


def by_arrow(
    data: bytes, separator: str, mark: Mark, cells: int, columns: list[int]
) -> pd.DataFrame | None:
    """Return None unless each line has so many cells, and these columns hold only numbers."""
    if separator == SPACES or b'"' in data or b"#" in data or b"%" in data or b"//" in data[:2]:
        return None
    with suppress(ImportError, ValueError):
        pyarrow, csv = import_module("pyarrow"), import_module("pyarrow.csv")

        wanted = [str(k) for k in columns]
        table = csv.read_csv(
            pyarrow.py_buffer(data),
            csv.ReadOptions(
                use_threads=False, block_size=len(data) + 1, column_names=[*map(str, range(cells))]
            ),
            csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=dict.fromkeys(wanted, pyarrow.float64()),
                include_columns=wanted,
                decimal_point=mark,
            ),
        )
        return pd.DataFrame({k: table[str(k)].to_numpy() for k in columns}, copy=False)
    return None


def by_pandas(
    data: bytes, separator: str, mark: Mark | None, width: int, columns: list[int]
) -> pd.DataFrame | None:
    """Return None unless all lines surely have equally many cells, and none past ``width``."""
    is_spaced = separator == SPACES
    kept = b'\n"#%\0' + (b"" if is_spaced else separator.encode())
    shape = data.translate(None, bytes(set(range(256)) - set(kept)))
    first, count = shape[: shape.index(b"\n") + 1], shape.count(b"\n")
    if shape != first * count or b"\0" in first:
        return None
    checks_all = is_spaced or first.count(separator.encode()) >= width
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=r"\s+" if is_spaced else separator,
            header=None,
            usecols=None if checks_all else columns,
            dtype=str if (mark is None and b"." in data) or PADDED.search(data, 0, 4096) else None,
            decimal=mark or ".",
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except ValueError:
        return None
    is_ragged = is_spaced and frame.isna().to_numpy().any()
    has_strays = checks_all and frame.iloc[:, width:].notna().to_numpy().any()
    return None if is_ragged or has_strays or len(frame) != count else frame[columns]
