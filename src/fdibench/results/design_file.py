"""What a design's file holds: its matrices, and what was claimed for them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fdibench.formats.files import write_values
from fdibench.problems.design import Design

FORMAT_VERSION = 1
COLUMNS = ("family", "problem", "problem_id", "strategy", "guarantee", "claimed", "bound")
"""The columns of its row that a design file keeps."""
MONITOR = "calibrated monitor"
"""The ``kind`` of a file that `fit` writes without a model. It holds no design."""


def save_design(path: Path, design: Design, row: Mapping[str, Any]) -> None:
    write_values(path, design_values(design, row))


def is_monitor(values: Mapping[str, Any]) -> bool:
    return isinstance(kind := values.get("kind"), str) and kind == MONITOR


def design_values(design: Design, row: Mapping[str, Any]) -> dict[str, Any]:
    """Return what a design's file holds."""
    labels = {column: row[column] for column in COLUMNS}
    return {"format_version": FORMAT_VERSION, **labels, **design.matrices}
