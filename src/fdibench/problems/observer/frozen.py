"""A gain under one pattern at a time, for a plant in balls."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fdibench.problems.observer.inequality import FaultInequality
from fdibench.problems.observer.pattern_search import ENUMERATED_PATTERNS, SEARCH_STARTS, distinct
from fdibench.problems.observer.plant import Plant
from fdibench.problems.observer.poles import setting, stretched
from fdibench.problems.observer.requirements import LEVEL
from fdibench.proofs.measurement import is_stable, measured_peak
from fdibench.proofs.norms import is_norm_below
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import hinf_norms

WORK, FEWEST_PATTERNS = 2e7, 8
"""The patterns that are measured, times the cube of the order, stay under this."""
MOST_DOUBTS = 16


class Survey(NamedTuple):
    """What the measured patterns show, and how one of them breaks the level, if one does."""

    details: dict[str, Any]
    flaw: str


def depends_on_faults(plant: Plant, L: Array) -> bool:
    return plant.faults.limit > 0 and bool((L * plant.faults.membership.sum(axis=0)).any())


def survey(plant: Plant, L: Array, inequality: FaultInequality | None) -> Survey:
    """Estimate the norm of many patterns, and measure those that look worst."""
    faults, failures = plant.faults, _measured_failures(plant, inequality)
    patterns = faults.patterns(failures)
    norms = hinf_norms(plant.rounded().error_system(L, patterns[:, None, :]))
    measured: dict[int, float] = {}
    for k in np.argsort(-norms)[:MOST_DOUBTS]:
        if measured and norms[k] <= max(measured.values()):
            break
        measured[k] = norms[k] = measured_peak(plant.error_system(L, patterns[k])).gain
    worst = max(measured, key=measured.__getitem__)
    norm, where = measured[worst], faults.describe(failures[worst])
    unstable = int(np.isinf(norms).sum()) if norm == math.inf else 0
    details = {"worst_frozen": norm, "patterns_checked": len(norms), "unstable_patterns": unstable}
    if unstable:
        counted = f"{unstable} of the {len(norms)} patterns checked"
        return Survey(details, f"the error is unstable with {where} ({counted})")
    if norm > plant.gamma_fault:
        return Survey(
            details, f"the norm is {norm:.9g} with {where}, above {setting(plant, LEVEL)}"
        )
    return Survey(details, "")


def flaw(plant: Plant, L: Array, key: str) -> str:
    """Prove a requirement with one certificate a pattern, or say why that fails."""
    faults = plant.faults if depends_on_faults(plant, L) else replace(plant.faults, limit=0)
    if faults.count > ENUMERATED_PATTERNS:
        return "there is no certificate, and too many patterns to check each"
    return next(filter(None, (flaw_under(plant, L, key, f) for f in faults.failures())), "")


def flaw_under(plant: Plant, L: Array, key: str, failure: Array) -> str:
    error = plant.error_system(L, plant.faults.patterns(failure))
    what = f"{setting(plant, key)} with {plant.faults.describe(failure)}"
    if key == LEVEL:
        return "" if is_norm_below(error, plant.gamma_fault) else f"nothing proves {what}"
    limited = stretched(plant, key, error.A)
    if not is_stable(limited):
        return f"a pole breaks {what}"
    return "" if is_norm_below(limited, math.inf) else f"nothing proves {what}"


def _measured_failures(plant: Plant, inequality: FaultInequality | None) -> Array:
    """Return every failure, or of many the certificate's worst, or else a sample."""
    faults = plant.faults
    affordable = max(FEWEST_PATTERNS, int(WORK / plant.n**3))
    if faults.count <= min(ENUMERATED_PATTERNS, affordable):
        return faults.failures()
    count = min(SEARCH_STARTS, affordable)
    if inequality is None:
        return distinct(faults.sample(count))
    return inequality.search.worst()[0][:count]
