"""The last step of loading: build the problem, and ask about what the source leaves open."""

import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fdibench.errors import InputError
from fdibench.fields.entries import shape_of
from fdibench.fields.keys import nearest, same_letter
from fdibench.fields.reader import TRANSPOSED, FieldError
from fdibench.fields.systems import (
    has_entries,
    is_system,
)
from fdibench.loading.locating import Located
from fdibench.loading.matching.draft import Draft
from fdibench.loading.sources import Source
from fdibench.loading.strays import Strays, account, long_keys
from fdibench.loading.time_base import IS_IT_DISCRETE, looks_discrete, question_on_time
from fdibench.loading.vocabulary import keys_of, settings_of
from fdibench.problems.base import Problem


class Missing(InputError):
    """A key that the family needs is not there."""

    def __init__(self, error: FieldError, draft: Draft) -> None:
        super().__init__(str(error))
        self.key, self.draft = error.key, draft


def build_problem(draft: Draft, source: Source, plant: Located) -> Problem:
    unknown_names = [name for name in draft.unused if name not in draft.spoken_for]
    if unknown_names and not draft.in_workspace:
        raise InputError(f"{draft.label}: {keys_of(draft.family).unknown(str(unknown_names[0]))}")
    try:
        problem = _with_what_fits(draft)
    except FieldError as error:
        if error.key not in draft.values and error.key in draft.family.keys:
            raise Missing(error, draft) from None
        raise InputError("\n".join([str(error), *_hints(draft, source, error.key)])) from None
    if draft.in_workspace:
        _refuse_lookalikes(draft, problem)
        draft.remarks += _account(draft, plant, source.values)
    if not source.is_trusted:
        loose = draft.scope.variables if draft.is_foreign else {}
        draft.notes += [question_on_time(draft, problem, loose), _on_states(draft, plant)]
    notes = tuple(dict.fromkeys(filter(None, draft.notes)))
    return replace(problem, reading_notes=notes) if notes else problem


def _hints(draft: Draft, source: Source, key: str) -> list[str]:
    lacks_time_base = key == draft.state_key and "dt" not in draft.values
    if lacks_time_base and looks_discrete(draft.values.get(key)):
        return [IS_IT_DISCRETE[0].upper() + IS_IT_DISCRETE[1:] + "."]
    name = draft.origins.get(key, "")
    if draft.in_workspace and name in source.values and key not in draft.settled:
        return [f"If the variable {name} is something else, --set {name}=none leaves it out."]
    return []


def _with_what_fits(draft: Draft) -> Problem:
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


def _refuse_lookalikes(draft: Draft, problem: Problem) -> None:
    """Refuse a variable that looks meant for a key which the file lacks."""
    missing = [key for key in draft.family.keys if not draft.covers(key)]
    suspects = {
        name: value
        for name, value in draft.unused.items()
        if name not in draft.spoken_for and name.lower() not in map(str.lower, missing)
        if not is_system(value)
    }
    strays = Strays(draft.label, suspects, takes_settings=True)
    strays.refuse_misspelt(long_keys(missing))
    for name, value in suspects.items():
        if not _may_be_a_matrix(name, value):
            continue
        disturbance = [draft.key_for("Bd")] if name in ("E", "Bw") else []
        feedthrough = [draft.key_for("Dd")] if name in ("D", "Dw") else []
        spelt_alike = [*nearest(name, missing, 0.8), *same_letter(name, missing)]
        keys = dict.fromkeys([*disturbance, *feedthrough, *spelt_alike])
        if fits := [key for key in keys if key in missing and _changes(problem, draft, key, value)]:
            raise strays.meant_for(name, fits)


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


def _account(draft: Draft, plant: Located, variables: Mapping[str, Any]) -> list[str]:
    """Say which variables of a workspace were used, unless all were, each for its own key."""
    keys = sorted(draft.origins, key=settings_of(draft.family).names.index)
    used = [key if draft.origins[key] == key else f"{draft.origins[key]} as {key}" for key in keys]
    sources = {name.partition(".")[0] for name in [plant.holder, *draft.origins.values()]}
    displaced = [name for name in variables if name not in plant.values]
    ignored = [
        name for name in [*draft.unused, *displaced] if name not in sources | draft.spoken_for
    ]
    # Those that are nearest to being keys come first.
    ignored.sort(key=lambda name: not keys_of(draft.family).find(name))
    if not ignored and used == keys:
        return []
    within = f"from {plant.holder} " if plant.holder and plant.system is None else ""
    return [within + account(used, ignored)]


def _on_states(draft: Draft, plant: Located) -> str:
    """A matrix of the user's own cannot know the states that a transfer function is given."""
    if plant.system is None or plant.system.ratios is None:
        return ""
    fields = draft.fields()
    draft.build(fields)
    from_system = re.compile(rf"({re.escape(plant.holder)}\.)?[ABC]\b|eye\(")
    own = [key for key in fields.on_states if not from_system.match(draft.origins.get(key, ""))]
    if not own:
        return ""
    return (
        f"{' and '.join(own)} must be written for the states of this transfer function's "
        "realisation, which 'fdibench export' shows; Cz=C and Bd=B hold in any"
    )
