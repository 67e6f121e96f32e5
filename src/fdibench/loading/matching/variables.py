"""Which of a file's variables stand for keys. A workspace holds many that do not."""

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import Any

import numpy as np

from fdibench.errors import InputError
from fdibench.fields.entries import is_empty, shape_of
from fdibench.fields.keys import SYMBOLS_IN_LOWER_CASE, Keys
from fdibench.fields.systems import is_system
from fdibench.formats.values import Unusable
from fdibench.loading.matching.draft import Draft
from fdibench.loading.vocabulary import keys_of, spellings

CONTINUOUS_TIME_NAMES = ("Ac", "Bc", "Cc", "Dc")


class Claim(IntEnum):
    """How good a variable's claim to a key is, the best first."""

    EXACT = 0
    RESPELT = 1
    ALIAS = 2
    PLAIN = 3
    OTHER_CASE = 4


def take_fields(draft: Draft, values: Mapping[str, Any]) -> None:
    """Enter values that were written for this program, where any spelling of a key is that key."""
    keys = keys_of(draft.family)
    for key, name in keys.spelt(filter(keys.find, values), draft.label).items():
        if key not in draft.settled:
            draft.put(key, values[name])
    draft.unused |= {name: value for name, value in values.items() if not keys.find(name)}


def take_variables(draft: Draft, values: Mapping[str, Any]) -> None:
    """Enter the variable with the best claim to each key, and mark those that are in doubt."""
    own, every = keys_of(draft.family, plain=False), keys_of(draft.family)
    states = [name for name in values if spellings("A", draft.family).find(name)]
    state = min(states, key=lambda name: (name.islower(), not own.find(name)), default="A")
    by_own_letters = draft.key_for("A") != "A" and own.find(state) and shape_of(values[state])
    keys = own if by_own_letters else every
    claims = {name: _claim(name, own, keys) for name in values if keys.find(name)}
    draft.unused |= values
    for name in sorted(claims, key=claims.__getitem__):
        key, value = str(keys.find(name)), values[name]
        if key in draft.settled or not _can_be(key, value, draft):
            continue
        if key in draft.values:
            _refuse_a_tie(draft, key, name, value, claims)
        elif claims[name] < Claim.PLAIN or not draft.covers(key):
            draft.put(key, draft.unused.pop(name), name)
    for key, name in list(draft.origins.items()):
        if key in draft.settled:
            continue
        if claims[name] == Claim.OTHER_CASE and key not in ("dt", draft.state_key):
            _judge_case(draft, key, name, in_lower_case=state.islower())
        elif _is_homonym(name, values, by_plain_letters=keys is every):
            draft.if_they_fit.add(key)
            draft.doubtful.add(key)


def without_companions(draft: Draft, values: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out what comes with the family's aliases, and name the matrices among it."""
    companions = Keys(draft.family.companions if Keys(draft.family.aliases).count(values) else ())
    matrices = [name for name in values if (key := companions.find(name)) and not key.islower()]
    if matrices:
        family = draft.family.family
        draft.remarks.append(f"ignored {', '.join(matrices)}, which the {family} family lacks")
    return {name: value for name, value in values.items() if not companions.find(name)}


def _claim(name: str, own: Keys, keys: Keys) -> Claim:
    if keys.is_in_another_case(name):
        return Claim.OTHER_CASE
    if not own.find(name):
        return Claim.PLAIN
    if own.spelling(name) not in own.names:
        return Claim.ALIAS
    return Claim.EXACT if name in own.names else Claim.RESPELT


def _can_be(key: str, value: Any, draft: Draft) -> bool:
    if is_system(value):
        return key in draft.family.system_keys
    if key in ("name", "description"):
        return isinstance(value, str) or (isinstance(value, list) and len(value) == 1)
    if key == "dt":  # Not a vector of times, nor a time series.
        return not isinstance(value, Mapping | Unusable) and math.prod(shape_of(value)) == 1
    return True


def _refuse_a_tie(draft: Draft, key: str, name: str, value: Any, claims: dict[str, Claim]) -> None:
    first = draft.origins[key]
    is_tie = claims[name] == claims[first] != Claim.OTHER_CASE or {first, name} == {"dt", "Ts"}
    if is_tie and not is_empty(value) and not np.array_equal(value, draft.values[key]):
        raise InputError(
            f"{draft.label}: {key}: given twice, as {first!r} and {name!r}; choose one, as in "
            f"--set {key}={name}"
        )


def _judge_case(draft: Draft, key: str, name: str, *, in_lower_case: bool) -> None:
    """MATLAB tells b from B. The likelier a size is to fit by chance, the less it proves."""
    shape = shape_of(draft.values[key])
    is_number, is_vector = shape == (1, 1), 1 in shape
    is_frequency = name.startswith("w") and key in draft.family.system_keys
    is_common = is_frequency or len(name) == 1 or key.lower() in (*SYMBOLS_IN_LOWER_CASE, "delta")
    if is_system(draft.values[key]) or (name.isupper() and len(name) > 1):
        draft.if_they_fit.add(key)
    elif in_lower_case and not is_frequency and (not is_number or draft.order == 1):
        return
    elif not shape or (is_number and is_common and name.islower() and not in_lower_case):
        if draft.order == 1 and key[0] == "C":
            draft.if_they_fit.add(key)
        else:
            draft.drop(key)
    else:
        draft.if_they_fit.add(key)
        if is_number or (is_vector and is_common):
            draft.doubtful.add(key)


def _is_homonym(name: str, values: Mapping[str, Any], *, by_plain_letters: bool) -> bool:
    """Tell whether a key's own name probably means something else in this workspace."""
    if name == "Q":
        return "R" in values  # The weights of a regulator.
    taken_elsewhere = (*CONTINUOUS_TIME_NAMES, *SYMBOLS_IN_LOWER_CASE)
    return by_plain_letters and "family" not in values and name in taken_elsewhere
