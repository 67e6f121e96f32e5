"""A run's results folder: written as the cases finish, and read back as a record."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fdibench.results.record import Record


def read_record(path: str | PathLike[str]) -> "Record":
    """Read a results folder or a results.csv. Of an interrupted run, read what had finished."""
    from fdibench.results.store.reader import read_folder  # Workers start without pandas.

    return read_folder(Path(path))
