"""The names that families know, and the family that a set of names points to."""

from collections.abc import Iterable, Mapping
from typing import Any

from fdibench.errors import InputError, unknown
from fdibench.fields.entries import is_empty
from fdibench.fields.keys import Keys
from fdibench.fields.names import NAME_KEYS
from fdibench.options import convert
from fdibench.problems.base import FAMILIES, Problem
from fdibench.problems.detector.problem import DETECTOR

TEXT_KEYS = ("family", "name", "description")
COMMON_KEYS = (*TEXT_KEYS, "dt", *NAME_KEYS)
COMMON_ALIASES = {"Ts": "dt"}
PLANT, DESCRIPTOR = "plant", "descriptor"
"""Settings that steer the reading, and that no family sees."""
IN_ANY_PLANT = Keys([*COMMON_KEYS, "A", "B", "C", "D", "E", "Bd", "Dd"], COMMON_ALIASES)


class NoFamily(InputError):
    """The family is neither named nor told by the keys."""


def keys_of(*families: type[Problem], plain: bool = True) -> Keys:
    names = [key for family in families for key in family.keys]
    aliases = dict(COMMON_ALIASES)
    for family in families:
        aliases |= {**family.plain_names, **family.aliases} if plain else family.aliases
    return Keys([*COMMON_KEYS, *names], aliases)


def settings_of(family: type[Problem]) -> Keys:
    """Return the keys with the descriptor matrix, which is E unless the family has its own."""
    aliases = {"E": DESCRIPTOR, **COMMON_ALIASES, **family.plain_names, **family.aliases}
    return Keys([*COMMON_KEYS, *family.keys, DESCRIPTOR], aliases)


def system_keys() -> Keys:
    return Keys(key for family in FAMILIES.values() for key in family.system_keys)


def spellings(letter: str, *families: type[Problem]) -> Keys:
    """Return the names under which the families take a system's A, B, C or D."""
    rows = [family.state_space_keys[0] for family in families or FAMILIES.values()]
    names = dict.fromkeys([letter, *(row["ABCD".index(letter)] for row in rows)])
    return Keys(name + end for name in names for end in ("", "_vertices", "_affine"))


def named_family(
    values: Mapping[str, Any], settings: Mapping[str, Any], source: str
) -> type[Problem] | None:
    key = Keys(["family"])
    named = [value for name, value in [*values.items(), *settings.items()] if key.find(name)]
    if not named or is_empty(named[-1]):
        return None
    name = convert(named[-1], str, f"{source}: family").strip().lower()
    if name not in FAMILIES:
        raise InputError(f"{source}: family: {unknown('family', name, FAMILIES)}")
    return FAMILIES[name]


def plant_families() -> dict[str, type[Problem]]:
    """Return the families that take a bare plant. A model is told by its tables."""
    return {name: family for name, family in FAMILIES.items() if name != DETECTOR}


def likeliest_family(names: Iterable[str], source: str) -> type[Problem]:
    """Return the family that knows most names as its own; plain names break a tie."""
    names = list(names)
    counts = {name: _counts(family, names) for name, family in plant_families().items()}
    best = [name for name, count in counts.items() if count == max(counts.values())]
    telling = [name for name in names if not IN_ANY_PLANT.find(name)]
    if not keys_of(*FAMILIES.values()).count(telling):
        best = list(counts)
    if len(best) > 1:
        raise NoFamily(
            f"{source}: family: missing, and the keys do not tell it; add one of "
            + ", ".join(f"--set family={name}" for name in best)
        )
    return FAMILIES[best[0]]


def _counts(family: type[Problem], names: list[str]) -> tuple[int, int]:
    own = keys_of(family, plain=False)
    telling = [name for name in names if own.find(name) not in family.borrowed_keys]
    return own.count(telling), keys_of(family).count(names)
