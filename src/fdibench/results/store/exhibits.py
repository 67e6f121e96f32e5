"""Exhibits as JSON data."""

from dataclasses import asdict
from itertools import product
from typing import Any

import numpy as np

from fdibench.problems.exhibit import Exhibit, Panel, Series, Table

DIGITS = 5


def exhibit_data(exhibit: Exhibit) -> dict[str, Any]:
    """Return an exhibit with its curves rounded to what a figure can show.

    Curves share their times and often their values, so each list of them is kept once, by number.
    """
    data = asdict(exhibit)
    axes: dict[tuple[Any, ...], int] = {}
    for panel in data["panels"]:
        for series, axis in product(panel["series"], "xy"):
            series[axis] = axes.setdefault(tuple(_rounded(series[axis])), len(axes))
    return data | {"axes": list(axes)}


def read_exhibit(data: dict[str, Any]) -> Exhibit:
    axes = [_axis(values) for values in data["axes"]]
    panels = [_panel(axes, **panel) for panel in data["panels"]]
    return Exhibit(data["title"], data["caption"], panels, [Table(**t) for t in data["tables"]])


def _panel(axes: list[Any], series: list[dict[str, Any]], y_limits: Any, **others: Any) -> Panel:
    curves = [Series(**s | {"x": axes[s["x"]], "y": axes[s["y"]]}) for s in series]
    return Panel(series=curves, y_limits=y_limits and tuple(y_limits), **others)


def _axis(values: list[Any]) -> Any:
    return values if any(isinstance(v, str) for v in values) else np.array(values, dtype=float)


def _rounded(values: Any) -> list[Any]:
    """Keep `DIGITS` digits of each value, and more where the values differ only further on."""
    array = np.asarray(values)
    if array.dtype.kind != "f":
        return list(array.tolist())
    finite = array[np.isfinite(array)]
    spread = np.ptp(finite) if finite.size else 0.0
    shared = int(np.log10(max(np.abs(finite).max() / spread, 1.0))) if spread else 0
    return [float(f"{value:.{DIGITS + shared}g}") for value in array]
