"""A report as plain data, which each format renders in its own way."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal

import pandas as pd
from numpy.typing import ArrayLike

from fdibench.reports.palette import Look
from fdibench.reports.wording import cell, outwards

Formats = Mapping[str, Callable[[Any], str]]
Scale = Literal["linear", "log", "gap"]
"""``gap`` is for per cent: logarithmic on both sides of a linear stretch around zero."""


@dataclass(frozen=True, eq=False)
class Curve:
    """Something drawn in a chart. ``x`` holds numbers or category names.

    Without a label it stays out of the legend. ``spread`` bounds a band, or error bars.
    ``lost`` points have no y: they are drawn above the axes.
    """

    label: str
    x: Any
    y: ArrayLike
    look: Look
    style: Literal[
        "line", "marked", "steps", "points", "hollow", "faint", "level", "bars", "stack", "lost"
    ] = "line"
    spread: tuple[ArrayLike, ArrayLike] | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """One pair of axes, as wide as a journal's column. ``name`` suggests its file name."""

    name: str
    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    x_scale: Scale = "linear"
    y_scale: Scale = "linear"
    y_limits: tuple[float | None, float | None] | None = None
    marks: Mapping[str, float] = field(default_factory=dict)
    lost: str = "not verified"


@dataclass(frozen=True, eq=False)
class Gallery:
    charts: Sequence[Chart]
    caption: str = ""


@dataclass(frozen=True, eq=False)
class Listing:
    """A table of raw values, with the wording of some columns. A ``folded`` one starts closed."""

    name: str
    title: str
    frame: pd.DataFrame
    formats: Formats = field(default_factory=dict)
    note: str = ""
    folded: bool = False

    @property
    def header(self) -> list[str]:
        return [cell(name) for name in self.frame.columns]

    @property
    def numeric(self) -> list[bool]:
        """Which columns hold numbers, and so align to the right."""
        return [
            all(isinstance(value, Real) for value in column.dropna().head(50))
            for _, column in self.frame.items()
        ]

    def cells(self, most: int | None = None) -> list[list[str]]:
        return [
            [self._worded(name, value) for name, value in zip(self.frame, row, strict=True)]
            for row in self.frame.iloc[:most].itertuples(index=False, name=None)
        ]

    def _worded(self, column: Any, value: Any) -> str:
        if column in self.formats:
            return self.formats[column](value)
        return cell(outwards(value, column))


@dataclass(frozen=True)
class Finding:
    topic: str
    text: str


@dataclass(frozen=True)
class Heading:
    text: str


Block = str | Finding | Heading | Gallery | Listing


@dataclass(frozen=True, eq=False)
class Document:
    """``sections`` maps each title to its blocks; a string is a paragraph."""

    title: str
    lead: str
    sections: Mapping[str, Sequence[Block]]


def worth_showing(blocks: Sequence[Block]) -> list[Block]:
    """Drop the galleries and the tables that are empty."""
    return [
        block
        for block in blocks
        if not (isinstance(block, Gallery) and not block.charts)
        and not (isinstance(block, Listing) and block.frame.empty)
    ]
