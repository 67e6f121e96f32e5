"""The third step of loading: the family that is named, or that the keys point to."""

from collections.abc import Iterable, Mapping
from typing import Any

from fdibench.errors import InputError, unknown
from fdibench.fields.entries import is_empty
from fdibench.fields.keys import Keys
from fdibench.loading.locating import Located
from fdibench.loading.sources import Source
from fdibench.loading.structs import telling_names
from fdibench.loading.vocabulary import IN_ANY_PLANT, keys_of
from fdibench.options import convert
from fdibench.problems.base import FAMILIES, Problem
from fdibench.problems.detector.problem import DETECTOR


class NoFamily(InputError):
    """The family is neither named nor told by the keys."""


def choose_family(
    source: Source, plant: Located, settings: Mapping[str, Any]
) -> tuple[type[Problem], bool]:
    """Return the family, and whether it is a guess."""
    if named := _named_family(plant.values, settings, source.label):
        return named, False
    names = telling_names(plant.values, keys_of(*FAMILIES.values()), source.is_workspace)
    return _likeliest_family([*names, *settings], source.label), True


def _named_family(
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


def _likeliest_family(names: Iterable[str], source: str) -> type[Problem]:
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
