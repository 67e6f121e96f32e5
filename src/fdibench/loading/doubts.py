"""Settling what a workspace leaves open, by trying which readings make a problem."""

import math
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from fdibench.errors import InputError
from fdibench.fields.entries import shape_of
from fdibench.fields.keys import LONG_KEY, nearest, same_letter
from fdibench.fields.reader import TRANSPOSED, FieldError
from fdibench.fields.systems import has_entries, is_system
from fdibench.loading.draft import Draft
from fdibench.problems.base import Problem


def build_with_what_fits(draft: Draft) -> Problem:
    """Build the problem without the variables that do not fit, and ask about doubtful ones."""
    while True:
        try:
            problem = draft.build()
            break
        except FieldError as error:
            is_meant = TRANSPOSED in str(error) and error.key not in draft.doubtful
            if error.key in draft.if_they_fit and not is_meant:
                draft.drop(error.key)
            elif draft.doubtful and _attempt(draft, less=draft.doubtful):
                for key in list(draft.doubtful):
                    draft.drop(key)
            else:
                raise
    doubtful = sorted(draft.doubtful)
    for keys in [doubtful, *([key] for key in doubtful)] if doubtful else []:
        without = _attempt(draft, less=keys)
        if without is not None and without.fingerprint != problem.fingerprint:
            key, name = keys[0], draft.origins[keys[0]]
            raise InputError(
                f"{draft.label}: {name}: it fits the key {key}, but may be something else; if it "
                f"is meant so, --set {key}={name}, and if not, --set {name}=none"
            )
    return problem


def refuse_lookalikes(draft: Draft, problem: Problem) -> None:
    """Refuse a variable that looks meant for a key which the file lacks, if it would fit there."""
    missing = [key for key in draft.family.keys if not draft.covers(key)]
    for name, value in draft.unused.items():
        if name in draft.spoken_for or name.lower() in map(str.lower, missing):
            continue
        close = nearest(name, missing, 0.8)
        alike = [key for key in close if len(key) >= LONG_KEY and not is_system(value)]
        if not alike and _may_be_a_matrix(name, value):
            disturbance = [draft.key_for("Bd")] if name in ("E", "Bw") else []
            feedthrough = [draft.key_for("Dd")] if name in ("D", "Dw") else []
            keys = dict.fromkeys([*disturbance, *feedthrough, *close, *same_letter(name, missing)])
            alike = [key for key in keys if key in missing and _changes(problem, draft, key, value)]
        if alike:
            raise InputError(
                f"{draft.label}: unknown key {name!r}; did you mean {' or '.join(map(repr, alike))}"
                f"? Then --set {alike[0]}={name}. If it is something else, --set {name}=none"
            )


def _may_be_a_matrix(name: str, value: Any) -> bool:
    """A lone number is a physical parameter, unless it is named like a feedthrough."""
    is_number = math.prod(shape_of(value)) == 1
    return name[:1].isupper() and (not is_number or name in ("D", "Dw")) and has_entries(value)


def _changes(problem: Problem, draft: Draft, key: str, value: Any) -> bool:
    """Tell whether a value fits a key, at least once transposed, and then makes a difference."""
    try:
        return draft.build(draft.fields({key: value})).fingerprint != problem.fingerprint
    except InputError as error:
        return TRANSPOSED in str(error)


def _attempt(draft: Draft, less: Collection[str]) -> Problem | None:
    with suppress(InputError):
        return draft.build(draft.fields(less=less))
    return None
