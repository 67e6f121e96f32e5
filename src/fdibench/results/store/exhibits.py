"""Exhibits as JSON data."""

from dataclasses import asdict
from typing import Any

import numpy as np

from fdibench.problems.exhibit import Exhibit, Panel, Series, Table

DIGITS = 5


def exhibit_data(exhibit: Exhibit) -> dict[str, Any]:
    """Return an exhibit with its curves rounded to what a figure can show."""
    data = asdict(exhibit)
    for panel in data["panels"]:
        for series in panel["series"]:
            series["x"], series["y"] = _rounded(series["x"]), _rounded(series["y"])
    return data


def read_exhibit(data: dict[str, Any]) -> Exhibit:
    panels = [_panel(**panel) for panel in data["panels"]]
    return Exhibit(data["title"], data["caption"], panels, [Table(**t) for t in data["tables"]])


def _panel(series: list[dict[str, Any]], y_limits: Any, **others: Any) -> Panel:
    curves = [Series(**{**s, "x": _axis(s["x"]), "y": _axis(s["y"])}) for s in series]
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
