"""Back ends against the size of an SDP, and which to use for which shape."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from fdibench.reports.document import Chart, Curve, Gallery, Listing, Scale
from fdibench.reports.palette import Palette
from fdibench.reports.solver_advice import short_names
from fdibench.reports.trends import axis_label
from fdibench.reports.wording import MISSING, figures, listed, spanned
from fdibench.results.statistics.backends import SOLVED, Shape
from fdibench.results.statistics.intervals import CONFIDENCE

LEAST_MB = 1.0
CAPTION = (
    "The solver's own time, and the memory that its call added, on one and the same SDP. Lines are "
    "medians over plants, and bands their range. A ring marks a size at which an answer's error "
    f"is above {SOLVED:.0e}. A cross above the axes marks the first size without an answer: a "
    "time-out, which covers building the SDP too, or a limit of the solver or its licence. "
    f"Memory under {LEAST_MB:g} MB is noise, and is drawn as that much."
)


def choice(shapes: Sequence[Shape]) -> Listing:
    note = (
        "Back ends are ranked by their own time at the largest size that has several plants, among "
        f"those that solved the most of them. The ratio has its {CONFIDENCE:.0%} interval, and "
        "those that are not shown to be slower tie. The last columns rest on as few as one plant. "
        "Only batched is told which unknowns form matrices."
    )
    frame = pd.DataFrame(map(_line, shapes))
    return Listing("back-end-choice", "Which back end for which shape", frame, note=note)


def _line(shape: Shape) -> dict[str, Any]:
    ranking, furthest, rows = shape.ranking, shape.furthest, shape.rows
    names = short_names(list(rows.entrant.unique()))
    sdp = rows[rows.x == ranking.size][["sdp_variables", "sdp_blocks", "sdp_order"]].max()
    fastest = [names[name] for name in ranking.fastest]
    behind = [name for name in ranking.ratios if name not in ranking.fastest][:1]
    last = next(iter(furthest.ratios))
    seconds = rows.own[(rows.x == furthest.size) & (rows.entrant == last)].median()
    return {
        "shape": shape.title,
        "at": f"{shape.sweep.axis} = {ranking.size:g}",
        **{name.removeprefix("sdp_"): value for name, value in sdp.items()},
        "plants": ranking.plants,
        "use": listed(fastest) if ranking.is_known else "too few plants to tell",
        "next, and times as long": "".join(
            f"{names[name]}, {spanned(ranking.ratios[name])}" for name in behind
        )
        or MISSING,
        "largest solved": f"{shape.sweep.axis} = {furthest.size:g}",
        "fastest there": f"{names[last]}, {figures(seconds, 2)} s",
    }


def gallery(shapes: Sequence[Shape], palette: Palette) -> Gallery:
    measures = (("time", "sdp_seconds", "own time (s)"), ("memory", "sdp_mb", "added memory (MB)"))
    charts = [
        _chart(shape, *measure, palette)
        for shape in shapes
        for measure in measures
        if shape.rows[measure[1]].notna().any()
    ]
    return Gallery(charts, CAPTION)


def _chart(shape: Shape, measure: str, column: str, label: str, palette: Palette) -> Chart:
    rows = shape.rows.assign(sdp_mb=shape.rows.sdp_mb.clip(lower=LEAST_MB))
    names = short_names(sorted(rows.entrant.unique()))
    curves: list[Curve] = []
    losses: list[float] = []
    for name, shown in names.items():
        own, look = rows[rows.entrant == name], palette[shown]
        answered = own[own.sdp_error.notna()]
        y = answered.groupby("x")[column].agg(["min", "median", "max"])
        if len(y):
            spread = (y["min"], y["max"]) if (y["min"] < y["max"]).any() else None
            curves.append(Curve(shown, y.index.to_numpy(), y["median"], look, "marked", spread))
        rough = sorted(set(answered.x[~answered.solved]))
        if rough and measure == "time":
            curves.append(Curve("", rough, y["median"][rough], look, "hollow"))
        if len(lost := own.x[own.sdp_error.isna()]):
            height = losses.count(lost.min())
            losses.append(lost.min())
            curves.append(Curve("" if len(y) else shown, losses[-1:], [height], look, "lost"))
    curves.sort(key=lambda curve: curve.style != "marked")
    axis = shape.sweep.axis
    scale: Scale = "log" if 0 < 12 * rows.x.min() < rows.x.max() else "linear"
    name = f"back ends {shape.title} {measure} {axis}"
    title = f"{shape.title}: {measure}"
    return Chart(
        name, title, axis_label(shape.sweep), label, curves, scale, "log", lost="no answer"
    )
