"""The families' simulations and comparisons."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from fdibench.problems.exhibit import Exhibit, Panel, Series
from fdibench.reports.document import (
    Block,
    Chart,
    Curve,
    Document,
    Gallery,
    Heading,
    Listing,
    worth_showing,
)
from fdibench.reports.palette import Palette


def section(exhibits: Mapping[str, Exhibit], palette: Palette) -> list[Block]:
    return [
        block
        for name, exhibit in exhibits.items()
        for block in (Heading(exhibit.title), exhibit.caption, *_blocks(name, exhibit, palette))
    ]


def page_of(exhibit: Exhibit) -> Document:
    return Document(exhibit.title, exhibit.caption, {"": _blocks("", exhibit, Palette())})


def listings(exhibit: Exhibit, name: str = "") -> list[Listing]:
    return [
        Listing(f"{name} {table.title}", table.title, pd.DataFrame(list(table.rows), dtype=object))
        for table in exhibit.tables
    ]


def _blocks(name: str, exhibit: Exhibit, palette: Palette) -> list[Block]:
    palette = palette.including(s.group or s.label for p in exhibit.panels for s in p.series)
    charts = [
        _chart(f"{name} {number}" if name else panel.title, panel, palette)
        for number, panel in enumerate(exhibit.panels, 1)
    ]
    return worth_showing([Gallery(charts), *listings(exhibit, name)])


def _chart(name: str, panel: Panel, palette: Palette) -> Chart:
    return Chart(
        name,
        panel.title,
        panel.x_label,
        panel.y_label,
        [_curve(series, palette) for series in panel.series],
        x_scale="log" if panel.log_x else "linear",
        y_scale="log" if panel.log_y else "linear",
        y_limits=panel.y_limits,
        marks=panel.marks,
    )


def _curve(series: Series, palette: Palette) -> Curve:
    look = palette[series.group or series.label]
    if series.style == "points" or series.style == "bars":
        return Curve(series.label, series.x, series.y, look, series.style)
    dash = look.dash if series.style == "solid" else series.style
    return Curve(series.label, series.x, series.y, replace(look, dash=dash))
