"""A chart as PNG and PDF."""

import io
import logging
import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox
from PIL import Image

from fdibench.reports.axes import dress
from fdibench.reports.curves import draw_curves
from fdibench.reports.document import Chart
from fdibench.reports.typeface import families
from fdibench.reports.wording import one_line

WIDTH, HEIGHT = 3.5, 2.6  # Inches: one column of a two-column journal.
DPI = 170
PNG_COLOURS = 64
LINE_CHARACTERS = 56
MOST_ENTRIES = 16

_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.labelsize": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "axes.edgecolor": ".35",
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-3, 5),
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "grid.color": ".91",
    "grid.linewidth": 0.5,
    "lines.solid_capstyle": "butt",
    "text.parse_math": False,  # A name may hold dollar signs.
    "path.simplify_threshold": 0.2,
    "pdf.compression": 9,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
}


def render(chart: Chart) -> tuple[bytes, bytes]:
    """Return the chart as PNG and as PDF."""
    with _theme():
        figure, frame = compose(chart)
        raw, png, pdf = io.BytesIO(), io.BytesIO(), io.BytesIO()
        figure.savefig(raw, format="tiff", dpi=DPI, bbox_inches=frame)
        figure.savefig(pdf, format="pdf", bbox_inches=frame, metadata={"CreationDate": None})
    image = Image.open(raw).convert("RGB").quantize(PNG_COLOURS, Image.Quantize.FASTOCTREE)
    # Each colour is the mean of its pixels, which would tint the white.
    colours = np.reshape(image.getpalette() or [], (-1, 3))
    colours[colours.sum(axis=1).argmax()] = 255
    image.putpalette(colours.ravel().tolist())
    image.save(png, "png", dpi=(DPI, DPI), optimize=True)
    return png.getvalue(), pdf.getvalue()


def compose(chart: Chart) -> tuple[Figure, Bbox]:
    """Return the figure, and the frame in inches that holds all of its text.

    The axes have one size in every chart, and the frame grows downwards with the legend.
    """
    figure = Figure(figsize=(WIDTH, HEIGHT), dpi=DPI)
    FigureCanvasAgg(figure)
    axes = figure.add_axes((0.17, 0.16, 0.8, 0.7))
    entries = draw_curves(axes, chart)
    dress(axes, chart)
    sns.despine(ax=axes)
    inches = figure.dpi_scale_trans.inverted()
    boxes = [Bbox.from_bounds(0, 0, WIDTH, HEIGHT)]
    if (box := axes.get_tightbbox(bbox_extra_artists=[])) is not None:
        boxes.append(box.transformed(inches).padded(0.02))
    for axis in (axes.xaxis, axes.yaxis):  # Placed once, a label is not measured at each save.
        place = axis.label.get_transform().transform(axis.label.get_position())
        axis.set_label_coords(*axes.transAxes.inverted().transform(place))
    if entries:
        legend = _legend(axes, entries, top=Bbox.union(boxes).y0)
        boxes.append(legend.get_window_extent().transformed(inches).padded(0.02))
    return figure, Bbox.union(boxes)


def _legend(axes: Axes, entries: dict[str, Any], top: float) -> Any:
    if (hidden := len(entries) - MOST_ENTRIES) > 1:
        entries = dict([*entries.items()][:MOST_ENTRIES])
        entries[f"and {hidden:,} more"] = Line2D([], [], linestyle="")
    labels = [textwrap.fill(one_line(label), LINE_CHARACTERS - 6, max_lines=3) for label in entries]
    lengths = [len(label) + 7 for label in labels]

    def fits(columns: int) -> bool:
        rows = -(-len(labels) // columns)
        widths = [max(lengths[start : start + rows]) for start in range(0, len(labels), rows)]
        return sum(widths) <= LINE_CHARACTERS + 6 and columns * max(lengths) <= 80

    most = next((n for n in (4, 3, 2) if n <= len(labels) and fits(n)), 1)
    columns = math.ceil(len(labels) / math.ceil(len(labels) / most))
    return axes.figure.legend(
        list(entries.values()),
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, top / HEIGHT),
        ncols=columns,
        frameon=False,
        borderaxespad=0,
        borderpad=0.2,
        columnspacing=1.2,
        handletextpad=0.5,
        labelspacing=0.35,
    )


@contextmanager
def _theme() -> Iterator[None]:
    """Apply the style for a moment, leaving the caller's own settings as they are."""
    fonts = logging.getLogger("fontTools")
    level = fonts.level
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        mpl.rcdefaults()
        mpl.rcParams.update(sns.axes_style("whitegrid") | sns.plotting_context("paper") | _STYLE)
        fonts.setLevel(logging.ERROR)
        mpl.rcParams["font.family"] = families()
        try:
            yield
        finally:
            fonts.setLevel(level)
