"""Signs that a plant is not on the time base for which it is taken."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from fdibench.errors import InputError
from fdibench.fields.entries import real_array, shape_of
from fdibench.loading.matching.draft import Draft
from fdibench.loading.vocabulary import spellings
from fdibench.problems.base import Problem
from fdibench.systems.arrays import Array

ROUNDING = 1e-4
"""How far four printed digits, or a repeated pole, may move an eigenvalue."""
IS_IT_DISCRETE = (
    "is the plant discrete? It has no dt, so it is taken for continuous and unstable, but none of "
    "its eigenvalues lies outside the unit circle. If so, save Ts with it, or --set dt=PERIOD; "
    "if not, --set dt=0"
)
IS_IT_CONTINUOUS = (
    "is the plant continuous? It has no dt, and this family takes it for discrete, but its "
    "eigenvalues are not like a sampled plant's. If so, discretise it; if not, --set dt=PERIOD"
)


def looks_discrete(A: Any) -> bool:
    poles = _poles(A)
    return bool(poles.real.max() > ROUNDING and np.abs(poles).max() <= 1 + ROUNDING)


def looks_continuous(A: Any) -> bool:
    """Sampling puts a pole at exp(s T), to the right of 0 unless it is too slow for that mode."""
    poles = _poles(A)
    is_wild = poles.real.min() <= ROUNDING and np.abs(poles).max() > 1 + ROUNDING
    return bool(is_wild or (poles.real.max() <= ROUNDING and np.any(A)))


def question_on_time(draft: Draft, problem: Problem, loose: Mapping[str, Any]) -> str:
    """Return a question that every row should repeat, or "". Raise one that cannot wait.

    ``loose`` are the variables of a workspace that was not written for this program.
    """
    fields = problem.to_fields()
    A = next((fields[key] for key in fields if spellings("A", draft.family).find(key)), None)
    if A is None or not np.size(A):
        return ""
    is_discrete = bool(fields.get("dt"))
    _refuse_mixed_time(draft, loose, is_discrete)
    if draft.values.get("dt") is None:
        if not is_discrete:
            return IS_IT_DISCRETE if looks_discrete(A) else ""
        if loose and _is_implicit(draft, "A") and looks_continuous(A):
            raise InputError(f"{draft.label}: dt: {IS_IT_CONTINUOUS}")
        return IS_IT_CONTINUOUS if looks_continuous(A) else ""
    name = draft.origins.get("dt", "")
    is_by_chance = name in loose and "dt" not in draft.settled and _is_implicit(draft, "A")
    if is_discrete and is_by_chance and looks_continuous(A):
        raise InputError(
            f"{draft.label}: {name}: it makes the plant discrete, but the eigenvalues of A look "
            f"continuous; if the plant is continuous, --set dt=0, and if not, --set dt={name}"
        )
    return ""


def _refuse_mixed_time(draft: Draft, loose: Mapping[str, Any], is_discrete: bool) -> None:
    """After [Ad, Bd] = c2d(A, B, Ts), neither Bd nor Ts is what its name means here."""
    if not shape_of(loose.get("Ad")) == shape_of(loose.get("A")) != ():
        return
    if is_discrete and _is_implicit(draft, "A"):
        raise InputError(
            f"{draft.label}: found both A and Ad, and the plant is taken for discrete; choose "
            "--set A=Ad with its other matrices, --set A=A if A is discrete, or else --set dt=0"
        )
    if not _is_sampled_pair(loose):
        return
    state = draft.values.get(draft.state_key)
    if state is loose["A"] and _is_implicit(draft, "Bd"):
        raise InputError(
            f"{draft.label}: Bd: it is B discretised, as Ad is A, but here Bd is the way in for "
            "disturbances; name that matrix, as in --set Bd=B"
        )
    if state is loose["Ad"] and _is_implicit(draft, "B"):
        raise InputError(f"{draft.label}: B: it belongs to A, not to Ad; add --set B=Bd")


def _is_implicit(draft: Draft, name: str) -> bool:
    """Tell whether a variable was taken for its name alone."""
    key = draft.key_for(name)
    return key not in draft.settled and draft.origins.get(key, "").lower() == name.lower()


def _is_sampled_pair(loose: Mapping[str, Any]) -> bool:
    """A Bd = (Ad - I) B holds at any period, for a hold, for Euler's rule and for Tustin's."""
    with suppress(KeyError, ValueError):
        A, B, Ad, Bd = (real_array(loose[name]) for name in ("A", "B", "Ad", "Bd"))
        step = (Ad - np.eye(len(A))) @ B
        if B.shape == Bd.shape:
            return bool(np.linalg.norm(A @ Bd - step) < 1e-3 * np.linalg.norm(step))
    return False


def _poles(A: Any) -> Array:
    try:
        return np.linalg.eigvals(np.atleast_2d(real_array(A)))
    except ValueError:
        return np.array([np.nan])
