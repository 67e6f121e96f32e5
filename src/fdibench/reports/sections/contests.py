"""Each contest that the suite declares: its figure, and every ratio behind it."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np
import pandas as pd

from fdibench.reports.document import Block, Chart, Curve, Formats, Gallery, Listing
from fdibench.reports.duels import problems_in_words
from fdibench.reports.palette import Palette
from fdibench.reports.sections import scaling
from fdibench.reports.wording import figures
from fdibench.results.statistics.contests import Contest
from fdibench.results.statistics.intervals import CONFIDENCE, Interval

RATIOS = f"Ratios are geometric means over problems, with {CONFIDENCE:.0%} intervals."
FORMATS: Formats = {
    **dict.fromkeys(("bound ratio", "bound from", "bound to"), lambda ratio: figures(ratio, 4)),
    **dict.fromkeys(("time ratio", "time from", "time to"), figures),
}


def figure(contest: Contest, palette: Palette) -> Gallery:
    """Show the bounds, and beside them the growth of the time, or else its ratios."""
    charts = [_ratios(contest, "bound", palette)] if contest.heats else []
    if decided := [sweep for sweep in contest.sweeps if sweep.shows_a_law]:
        charts.append(scaling.runtime(decided[0], palette))
        return Gallery(charts, f"{RATIOS} Lines are medians over seeds, and bands their range.")
    charts += [_ratios(contest, "time", palette)] if contest.heats else []
    return Gallery(charts, f"{RATIOS} Lower is better.")


def section(contests: Sequence[Contest]) -> list[Block]:
    return [_table(contest) for contest in contests]


def _ratios(contest: Contest, measure: str, palette: Palette) -> Chart:
    curves, ratio = [], attrgetter(measure)
    for heat in contest.heats:
        curves.append(Curve(heat.against, [heat.plants], [1.0], palette[heat.against], "level"))
        for duel in heat.duels:
            found: Interval = ratio(duel)
            look, limits = palette[duel.rival], ([found.low], [found.high])
            curves.append(Curve(duel.rival, [heat.plants], [found.value], look, "points", limits))
    values = np.concatenate([np.asarray(curve.y) for curve in curves])
    is_wide = np.nanmax(values) > 4 * np.nanmin(values)
    against = " or ".join(dict.fromkeys(heat.against for heat in contest.heats))
    name, label = f"{contest.title}: {measure}", f"{measure} / that of {against}"
    return Chart(name, name, "", label, curves, y_scale="log" if is_wide else "linear")


def _table(contest: Contest) -> Listing:
    lines = [
        {
            "plants": heat.plants,
            "strategy": duel.rival,
            "against": heat.against,
            "problems": duel.problems,
            "lower": duel.lower,
            "higher": duel.higher,
            "no design": duel.failures or None,
            "fell back": duel.fallbacks or None,
            "bound ratio": duel.bound.value,
            "bound from": duel.bound.low,
            "bound to": duel.bound.high,
            "time ratio": duel.time.value,
            "time from": duel.time.low,
            "time to": duel.time.high,
        }
        for heat in contest.heats
        for duel in heat.duels
    ]
    kinds = (f"{heat.plants}: {problems_in_words(heat.league.rows, 20)}" for heat in contest.heats)
    note = (
        f"{RATIOS} They cover the problems on which both have a design. Lower and higher count "
        f"the bounds that differ by over 0.1%. The problems are, for {'; for '.join(kinds)}."
    )
    frame = pd.DataFrame(lines).dropna(axis=1, how="all")
    return Listing(contest.title, contest.title, frame, FORMATS, note)
