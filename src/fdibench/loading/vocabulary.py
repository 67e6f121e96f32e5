"""The names that families know."""

from fdibench.fields.keys import Keys
from fdibench.fields.names import NAME_KEYS
from fdibench.problems.base import FAMILIES, Problem

TEXT_KEYS = ("family", "name", "description")
COMMON_KEYS = (*TEXT_KEYS, "dt", *NAME_KEYS)
COMMON_ALIASES = {"Ts": "dt"}
PLANT, DESCRIPTOR = "plant", "descriptor"
"""Settings that steer the reading, and that no family sees."""
IN_ANY_PLANT = Keys([*COMMON_KEYS, "A", "B", "C", "D", "E", "Bd", "Dd"], COMMON_ALIASES)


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
