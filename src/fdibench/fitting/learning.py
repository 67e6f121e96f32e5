"""From healthy logs alone to what a monitor runs, with notes on how far it will hold."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from fdibench.errors import InputError
from fdibench.fitting.prediction import (
    DEPTH,
    FEWEST_TIMES,
    Predictor,
    correlation_times,
    is_complete,
    joined,
)
from fdibench.replay.joint import WINDOW, Joint
from fdibench.systems.arrays import Array

FEWEST, AMPLE = 50, 1000
"""The samples under which nothing is fitted, and under which the 99% quantile is down to chance."""
STEADY = 0.9
"""A signal that repeats its value in this share of the samples is taken for a command."""
PAST, TOLERATED = 0.6, 0.05
"""The share of the logs on which the check for drift is fitted, and of alarms that it allows."""
LAGS, LOUDEST = (0, 4, 16, 64), 1e9


class Judged(NamedTuple):
    """By sample. ``errors`` are in standard deviations, and a ``score`` above 1 is an alarm."""

    errors: Array
    score: Array
    named: Array
    is_judged: Array


@dataclass(frozen=True, eq=False)
class Rule:
    """A given signal is not predicted. It must only stay within ``reach`` of ``middle``."""

    is_given: Array
    middle: Array
    reach: Array
    spread: Array
    predictor: Predictor
    joint: Joint

    def judge(self, values: Array) -> Judged:
        """The score runs over the samples that can be predicted, and holds across a short gap."""
        index, is_fresh = np.arange(len(values)), is_complete(values, self.predictor.depth)
        rows, errors = index[is_fresh], np.full((len(values), len(self.spread)), np.nan)
        found = self.predictor.errors(values, rows)
        errors[rows] = (found - self.joint.centre) / self.spread
        score, named = self.joint.judge(found)
        latest = np.cumsum(is_fresh)
        age = index - np.maximum.accumulate(np.where(is_fresh, index, -WINDOW))
        is_judged = (age < WINDOW) & ~np.isnan(values).all(axis=1)
        score = np.r_[0.0, score][latest]
        named = np.vstack([np.zeros(values.shape[1], bool), named])[latest]
        with np.errstate(all="ignore"):
            away = np.nan_to_num(np.abs(values[:, self.is_given] - self.middle) / self.reach)
        named[:, self.is_given] |= away > 1
        score = np.minimum(np.maximum(score, away.max(axis=1, initial=0.0)), LOUDEST)
        return Judged(
            errors, np.where(is_judged, score, np.nan), named & is_judged[:, None], is_judged
        )


class Learned(NamedTuple):
    """``scores`` are those of the healthy samples, each by a fit that left it out.

    The ``warnings`` tell why the threshold may not hold, and go with the monitor.
    """

    rule: Rule
    scores: Array
    wanders: Array
    notes: list[str]
    warnings: list[str]


def learn(
    logs: Sequence[Array], names: Sequence[str], inputs: Collection[str] | None, margin: float
) -> Learned:
    """Without ``inputs``, the signals that seldom change are taken for them."""
    values = joined(logs)
    count, fewest = is_complete(values, DEPTH).sum(), FEWEST + 2 * len(names)
    if count < fewest:
        raise InputError(
            f"too short to fit: {count} samples have every signal, as do the {DEPTH} before them, "
            f"and {len(names)} signals need {fewest}; record for longer, or leave some out with "
            f"--ignore{'; a log has a row for each sample' if len(names) > len(values) else ''}"
        )
    is_constant = np.nanmin(values, axis=0) == np.nanmax(values, axis=0)
    changes = np.diff(values, axis=0)
    is_steady = (changes == 0).sum(axis=0) >= STEADY * np.isfinite(changes).sum(axis=0)
    is_input = is_steady & ~is_steady.all() if inputs is None else np.isin(names, list(inputs))
    if (is_given := is_input | is_constant).all():
        raise InputError("nothing is left to predict: every signal is constant or an input")
    rule, scores, wanders = _learned(logs, is_given, margin)

    findings = {
        "any change in {} raises an alarm, as there is none in the logs; --ignore leaves one out": (
            is_constant
        ),
        "{} seldom changed, and is taken for an input: it is not predicted, and raises an alarm "
        "only far outside its range; --input names the inputs, or none": (
            is_input & ~is_constant & (inputs is None)
        ),
        "only the changes of {} are judged, as they wander too slowly to show their range; a "
        "settled bias or a slow drift in them goes unseen": wanders,
    }
    notes = [
        text.format(", ".join(compress(names, which)))
        for text, which in findings.items()
        if any(which)
    ]
    warnings = []
    if count < (ample := max(AMPLE, 20 * len(names))):
        warnings.append(
            f"the logs are too short for the threshold to hold later: {count:,} samples can be "
            f"used, and it takes {ample:,} or more"
        )
    if beyond := int((scores > 1 + 1e-9).sum()):
        warnings.append(
            f"{beyond:,} samples stand far out from the others, and raise an alarm; if they are "
            "healthy, record more of their kind"
        )
    if (share := _later_alarms(values, is_given, margin, fewest)) > TOLERATED:
        warnings.append(
            f"the logs drift: fitted to their first {PAST:.0%}, the monitor raises an alarm in "
            f"{share:.0%} of the rest, so the threshold may not hold later; record for longer, in "
            "all normal conditions"
        )
    return Learned(rule, scores, wanders, notes, warnings)


def _learned(logs: Sequence[Array], is_given: Array, margin: float) -> tuple[Rule, Array, Array]:
    values = joined(logs)
    wanders = (correlation_times(_beyond_inputs(values, is_given)) < FEWEST_TIMES) & ~is_given
    predictor, errors = Predictor.of(logs, is_given, wanders)
    joint, scores = Joint.of(errors, predictor.steps, margin)
    low, high = np.nanmin(values, axis=0)[is_given], np.nanmax(values, axis=0)[is_given]
    reach = np.maximum(margin * (high - low), 1e-9 * np.abs(high) + 1e-300)
    spread = errors.std(axis=0) + (errors.std(axis=0) == 0)
    return Rule(is_given, (low + high) / 2, reach, spread, predictor, joint), scores, wanders


def _beyond_inputs(values: Array, is_given: Array) -> Array:
    """Take out what follows the inputs, since a signal that does only that does not wander."""
    centred = values - np.nanmean(values, axis=0)
    inputs = pd.DataFrame(centred[:, is_given & (np.nanmax(values, 0) > np.nanmin(values, 0))])
    if inputs.empty:
        return values
    lagged = np.hstack([inputs.ffill().bfill().ewm(com=lag, adjust=False).mean() for lag in LAGS])
    lagged, rows = np.c_[lagged / lagged.std(axis=0), np.ones(len(values))], is_complete(values, 0)
    return np.asarray(centred - lagged @ np.linalg.lstsq(lagged[rows], centred[rows])[0])


def _later_alarms(values: Array, is_given: Array, margin: float, fewest: int) -> float:
    """Folds mix the past with the future, so they hide a drift. This does not."""
    past = round(PAST * len(values))
    if is_complete(values[:past], DEPTH).sum() < fewest / 2:
        return 0.0
    rule = _learned([values[:past]], is_given, margin)[0]
    return float(np.mean(rule.judge(values).score[past:] > 1))
