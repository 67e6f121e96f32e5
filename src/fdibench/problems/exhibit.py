"""Curves and tables as plain data, which a family computes and a report draws."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from fdibench.systems.arrays import Array

Cell = str | float | int | bool | None


@dataclass(frozen=True, eq=False)
class Series:
    """One curve, or one set of bars whose ``x`` are category names.

    Series of one ``group`` (by default the label) share a colour. A group that is a strategy's
    name has that strategy's colour, and ``"truth"`` is black.
    """

    label: str
    x: Array | Sequence[float] | Sequence[str]
    y: Array | Sequence[float]
    style: Literal["solid", "dashed", "dotted", "points", "bars"] = "solid"
    group: str = ""


@dataclass(frozen=True)
class Panel:
    """One pair of axes. ``marks`` are labelled vertical lines, such as a fault's onset."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False
    y_limits: tuple[float, float] | None = None
    marks: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    title: str
    rows: Sequence[dict[str, Cell]]


@dataclass(frozen=True)
class Exhibit:
    """A simulation or a comparison. The caption states its settings and what it shows."""

    title: str
    caption: str
    panels: Sequence[Panel] = ()
    tables: Sequence[Table] = ()
