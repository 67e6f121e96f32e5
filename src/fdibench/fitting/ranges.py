"""From an estimate to each parameter's range, and to words on what the logs leave open."""

import math
from collections.abc import Collection
from dataclasses import replace
from decimal import ROUND_CEILING, Context
from itertools import compress

import numpy as np
from scipy.sparse.csgraph import connected_components

from fdibench.fitting.estimation import Axes, Estimate
from fdibench.models.model import Model
from fdibench.models.parameters import Parameter
from fdibench.systems.arrays import Array

ERRORS = 3.0
"""A range reaches so many standard errors, times the margin, from each log's estimate."""
ENTANGLED = 0.7
"""The correlation from which two loose estimates count as one."""


def rounded_up(size: float) -> float:
    """To two digits.

    >>> rounded_up(0.1201), rounded_up(0.1)
    (0.13, 0.1)
    """
    return float(Context(2, ROUND_CEILING).create_decimal(f"{size:.12g}"))


def rounded(value: float, within: float) -> float:
    """Keep the digits that tell a tenth of ``within``."""
    return round(float(value), 1 - math.floor(math.log10(within))) + 0.0


def fitted_parameters(
    model: Model, found: Estimate, margin: float, kept: Collection[str]
) -> list[Parameter]:
    """Return the uncertain parameters. A range that the logs cannot narrow stays as it is."""
    places, widths = found.places, margin * ERRORS * _errors(found)
    low, high = places - widths, places + widths
    is_loose = (widths > 1) & (np.abs(places) < widths)
    low = np.where(is_loose, np.maximum(low, np.minimum(places, -1)), low).min(axis=0)
    high = np.where(is_loose, np.minimum(high, np.maximum(places, 1)), high).max(axis=0)
    ends = np.sort(Axes(model).point(np.array([low, high])), axis=0)
    return [
        old if old.name in kept or same else _between(old, *limits)
        for old, limits, same in zip(
            model.uncertain, ends.T.tolist(), (low == -1) & (high == 1), strict=True
        )
    ]


def _between(old: Parameter, low: float, high: float) -> Parameter:
    """Round outwards, and keep the form in which the user wrote it."""
    half = max((high - low) / 2, 1e-9 * abs(high))
    value = rounded((low + high) / 2, half)
    half = max(high - value, value - low, half)
    if old.tolerance is not None and half < 0.9 * abs(value):
        tolerance = rounded_up(half / abs(value))
        half = tolerance * abs(value)
        return Parameter(old.name, value, value - half, value + half, tolerance)
    # A wide range of one sign must not be rounded to zero.
    steps = [min(half, abs(end) or half) for end in (low, high)]
    lower, upper = rounded(low - steps[0] / 20, steps[0]), rounded(high + steps[1] / 20, steps[1])
    return replace(old, value=(lower + upper) / 2, lower=lower, upper=upper, tolerance=None)


def open_questions(
    model: Model, found: Estimate, margin: float, kept: Collection[str]
) -> list[str]:
    """Name the parameters that the logs do not settle, in the groups that they confuse."""
    if not model.uncertain:
        return []
    errors, names = _errors(found), [each.name for each in model.uncertain]
    is_loose = (margin * ERRORS * errors > 1).all(axis=0)
    correlations = found.covariances / errors[:, :, None] / errors[:, None, :]
    links = (np.abs(correlations) > ENTANGLED).any(axis=0) & np.outer(is_loose, is_loose)
    groups, notes, alone = connected_components(links, directed=False)[1], [], []
    for group in dict.fromkeys(groups[is_loose]):
        *others, last = compress(names, groups == group)
        if others:
            notes.append(
                f"the logs cannot tell {', '.join(others)} and {last} apart, so their ranges stay "
                "wide; fix all but one of them, or record livelier inputs"
            )
        elif last not in kept:
            alone.append(last)
    if alone:
        notes.append(
            f"the logs say little about {', '.join(alone)}; record longer or livelier ones"
        )
    return notes


def _errors(found: Estimate) -> Array:
    return np.asarray(np.sqrt(np.diagonal(found.covariances, axis1=1, axis2=2)))
