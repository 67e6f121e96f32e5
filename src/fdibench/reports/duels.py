"""Ratios between strategies, and the answer to a contest, in words."""

import pandas as pd

from fdibench.reports.trends import growth_in_words
from fdibench.reports.wording import counted, listed, spanned
from fdibench.results.statistics.contests import Contest, Heat
from fdibench.results.statistics.league import Duel
from fdibench.results.statistics.settings import names_by_settings

VAGUE = 1.25
"""An interval whose ends differ by this factor could hide a difference that matters."""


def answer(contest: Contest) -> str:
    """Give each rival's bound on each kind of plant, and how the times grow."""
    sentences, against = [], ""
    for heat in contest.heats:
        if heat.against != against:
            sentences.append(f"Bounds as multiples of that of {(against := heat.against)}.")
        sentences.append(_heat(heat))
    for sweep in contest.sweeps:
        sentences += [f"On {sweep.title}, {growth}." for growth in growth_in_words(sweep)]
    return " ".join(sentences)


def problems_in_words(rows: pd.DataFrame, most: int) -> str:
    """Name some problems, with every setting that any of them was given."""
    found = names_by_settings(rows).items()
    return "; ".join(f"{listed(names, most)} {settings}".strip() for settings, names in found)


def settings_in_words(rows: pd.DataFrame) -> str:
    """Do the same for the problems that have settings, if any has."""
    changed = [name for words, names in names_by_settings(rows).items() if words for name in names]
    return problems_in_words(rows[rows.problem.isin(changed)], 2)


def for_want(duel: Duel) -> str:
    """Qualify a tie that more problems might well break."""
    return " for want of problems" if duel.bound.high > VAGUE * duel.bound.low else ""


def _heat(heat: Heat) -> str:
    rows, rivals = heat.league.rows, dict[str, list[str]]()
    for duel in heat.duels:
        rivals.setdefault(_outcome(duel), []).append(duel.rival)
    outcomes = [f"{listed(names)} {outcome}" for outcome, names in rivals.items()]
    if lost := int(heat.league.bounds[heat.against].isna().sum()):
        outcomes.append(f"{heat.against} has no design on {lost}")
    about = filter(None, [counted(rows.problem_id.nunique(), "problem"), settings_in_words(rows)])
    return f"On {heat.plants} ({'; '.join(about)}): {'; '.join(outcomes)}."


def _outcome(duel: Duel) -> str:
    ratio = [spanned(duel.bound)] if duel.bound.count else []
    tie = [f"a tie{for_want(duel)}"] if duel.is_tie else []
    lost = [f"with no design on {duel.failures}"] if duel.failures else []
    return ", ".join([*ratio, *tie, *lost]) or "never met it"
