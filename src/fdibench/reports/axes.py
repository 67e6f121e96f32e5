"""The scales, ticks and labels of a chart."""

import textwrap
from itertools import count
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import (
    FixedLocator,
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullLocator,
)

from fdibench.reports.curves import categories
from fdibench.reports.document import Chart, Scale
from fdibench.reports.wording import one_line

LINEAR_GAP = 0.01
"""Gaps under this many per cent are solver noise, and lie on the linear part of their axis."""
MOST_CATEGORIES = 24
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def dress(axes: Axes, chart: Chart) -> None:
    """Scale and label axes on which the curves are already drawn."""
    x_scale = _possible(chart.x_scale, axes.dataLim.x1)
    y_scale = _possible(chart.y_scale, axes.dataLim.y1)
    axes.set_xscale("log" if x_scale == "log" else "linear")
    if y_scale == "gap":
        _gap_axis(axes)
    else:
        axes.set_yscale(y_scale)
    axes.autoscale_view()
    if chart.y_limits is not None:
        axes.set_ylim(*chart.y_limits)
    if y_scale == "log":
        _log_ticks(axes.yaxis)
    elif y_scale == "linear":
        axes.yaxis.set_major_locator(_round_ticks(_whole([curve.y for curve in chart.curves])))
    if names := categories(chart):
        _name_ticks(axes, names)
    else:
        _number_ticks(axes, chart, x_scale)
    axes.set_xlabel(textwrap.fill(one_line(chart.x_label), 48, max_lines=2))
    axes.set_ylabel(textwrap.fill(one_line(chart.y_label), 34, max_lines=3))
    crosses = [np.max(curve.y) for curve in chart.curves if curve.style == "lost"]
    room = 8 * _marks(axes, chart) + (6 + 4 * max(crosses) if crosses else 0)
    axes.set_title(textwrap.fill(one_line(chart.title), 46, max_lines=3), y=1, pad=6 + room)


def _marks(axes: Axes, chart: Chart) -> int:
    """Draw the vertical lines with labels that do not touch, and return how many rows they take."""
    for x in chart.marks.values():
        axes.axvline(x, color=".3", linestyle=(0, (1, 2)), linewidth=0.8)
    axes.autoscale_view(scaley=False)
    ends: dict[int, float] = {}
    for label, x in sorted(chart.marks.items(), key=lambda mark: mark[1]):
        centre = (axes.transScale + axes.transLimits).transform((x, 1))[0]
        half = 0.01 * (len(label) + 1)  # In widths of the axes.
        row = next(row for row in count() if ends.get(row, -np.inf) < centre - half)
        ends[row] = centre + half
        place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "ha": "center"}
        axes.text(x, 1.02 + 0.06 * row, one_line(label), size=6.5, **place)
    return len(ends)


def _possible(scale: Scale, largest: float) -> Scale:
    return "linear" if scale == "log" and not largest > 0 else scale


def _whole(arrays: list[Any]) -> bool:
    values = np.concatenate([np.zeros(0), *(np.asarray(a, dtype=float) for a in arrays)])
    values = values[np.isfinite(values)]
    return bool((values == np.round(values)).all())


def _round_ticks(whole: bool) -> MaxNLocator:
    return MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1 if whole else 3)


def _gap_axis(axes: Axes) -> None:
    low, high = np.nan_to_num(axes.dataLim.intervaly, posinf=0, neginf=0)
    if low > LINEAR_GAP and high > 10 * low:
        axes.set_yscale("log")
        _log_ticks(axes.yaxis)
    elif low > LINEAR_GAP:
        axes.set_ylim(0, 1.1 * high)
        axes.yaxis.set_major_locator(_round_ticks(whole=False))
    else:
        axes.set_yscale("symlog", linthresh=LINEAR_GAP, linscale=0.8)
        axes.set_ylim(min(2 * low, -0.3 * LINEAR_GAP), max(2 * high, 12 * LINEAR_GAP))
        axes.yaxis.set_major_formatter(FuncFormatter(_tick))
        axes.yaxis.set_minor_locator(NullLocator())


def _log_ticks(axis: Axis) -> None:
    axis.axes.autoscale_view()
    low, high = sorted(axis.get_view_interval())
    if high < 8 * low:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    else:
        subs = (1, 2, 5) if high < 60 * low else (1, 3) if high < 400 * low else (1,)
        axis.set_major_locator(LogLocator(subs=subs, numticks=8))
    axis.set_major_formatter(FuncFormatter(_power if high > 2e5 or low < 5e-5 else _tick))
    axis.set_minor_locator(NullLocator())


def _number_ticks(axes: Axes, chart: Chart, scale: Scale) -> None:
    xs = [curve.x for curve in chart.curves]
    whole = _whole(xs)
    if scale == "log":
        low, high = axes.get_xlim()
        if 0 < low < high < 3 * low:  # A narrow range would make a small difference look large.
            axes.set_xlim(low / 1.3, high * 1.3)
        _log_ticks(axes.xaxis)
    else:
        axes.xaxis.set_major_locator(_round_ticks(whole))
    if whole and xs and chart.curves[0].style == "marked":  # Mark the sizes that were run.
        sizes = np.unique(np.concatenate(xs))
        places = np.log(sizes) if scale == "log" else sizes
        kept = [0]
        for index, place in enumerate(places):
            if place - places[kept[-1]] > 0.08 * np.ptp(places):
                kept.append(index)
        axes.xaxis.set_major_locator(FixedLocator(sizes[kept].tolist()))


def _name_ticks(axes: Axes, names: list[str]) -> None:
    stride = -(-len(names) // MOST_CATEGORIES)
    shown, room = [one_line(name) for name in names[::stride]], 54 * stride // len(names)
    if all(len(word) < room for name in shown for word in name.replace("-", "- ").split()):
        labels = [textwrap.fill(name, max(room - 1, 1), max_lines=4) for name in shown]
        axes.set_xticks(range(0, len(names), stride), labels)
    else:
        labels = [name if len(name) <= 30 else f"{name[:29]}…" for name in shown]
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(range(0, len(names), stride), labels, **slant)
    axes.set_xlim(-0.6, len(names) - 0.4)
    axes.grid(False, axis="x")


def _tick(value: float, _: object = None) -> str:
    return f"{value:g}".replace("-", "\N{MINUS SIGN}")


def _power(value: float, _: object = None) -> str:
    mantissa, _, exponent = f"{value:.4e}".partition("e")
    factor = "" if float(mantissa) == 1 else f"{float(mantissa):g}·"
    return f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
