"""Matching the names in a user's data to a family's keys."""

import re
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from fdibench.errors import InputError

SYMBOLS_IN_LOWER_CASE = ("beta", "gamma")
LONG_KEY = 6
"""From this length, a name that is nearly a key is a misspelling, and no coincidence."""
NAMED = 8


class Keys:
    """The known keys and their aliases, found in any letter case and with any separator."""

    def __init__(self, keys: Iterable[str], aliases: Mapping[str, str] | None = None) -> None:
        self.names = list(keys)
        self._exact = {**(aliases or {}), **{key: key for key in self.names}}
        self._loose = {_plain(name): name for name in self._exact}

    def find(self, name: object) -> str | None:
        return self._exact.get(self.spelling(name))

    def spelling(self, name: object) -> str:
        """Return the key or alias that a name is a way to write, or ""."""
        return str(name) if str(name) in self._exact else self._loose.get(_plain(name), "")

    def is_in_another_case(self, name: object) -> bool:
        """Tell whether a name differs from a symbol in case, as a frequency wf does from Wf.

        Case does not matter in a word such as gamma_fault.
        """
        spelling = self.spelling(name)
        is_word = spelling.islower() and spelling not in SYMBOLS_IN_LOWER_CASE
        return not is_word and _joined(spelling) != _joined(name)

    def count(self, names: Iterable[object]) -> int:
        return len({self.find(name) for name in names} - {None})

    def matched(self, values: Mapping[str, Any], source: str) -> dict[str, Any]:
        """Return the values under their proper keys, refusing unknown and repeated ones."""
        return {key: values[name] for key, name in self.spelt(values, source).items()}

    def spelt(self, names: Iterable[str], source: str) -> dict[str, str]:
        """Return the name that stands for each key, refusing unknown and repeated ones."""
        spelt: dict[str, str] = {}
        for name in names:
            key = self.find(name)
            if key is None:
                raise InputError(f"{source}: {self.unknown(str(name))}")
            if key in spelt:
                raise InputError(
                    f"{source}: {key}: given twice, as {spelt[key]!r} and {name!r}; keep one"
                )
            spelt[key] = name
        return spelt

    def unknown(self, name: str) -> str:
        """Word the refusal of a name. A matrix is only ever taken for a matrix."""
        alike = same_letter(name, self.names) or nearest(name, self.names, 0.6)
        if is_matrix_name(name):
            alike = [key for key in alike if not key.islower()]
        hint = f"; did you mean {' or '.join(map(repr, alike[:3]))}?" if alike else "."
        return f"unknown key {name!r}{hint} Known: {', '.join(sorted(self.names, key=str.lower))}"


def is_matrix_name(name: str) -> bool:
    return len(name) <= 3 and name[:1].isupper()


def same_letter(name: str, keys: Collection[str]) -> list[str]:
    """Return the matrices that a name may be another subscript for, such as Dd for D or Dw."""
    if not is_matrix_name(name):
        return []
    return [key for key in keys if len(key) in (2, 3) and key[0] == name[0]]


def nearest(name: str, keys: Collection[str], likeness: float) -> list[str]:
    by_plain = {_plain(key): key for key in keys}
    return [by_plain[close] for close in get_close_matches(_plain(name), by_plain, 1, likeness)]


def listed(names: Iterable[str], limit: int = NAMED) -> str:
    names = list(names)
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest


def _joined(name: object) -> str:
    return re.sub(r"[\s_-]", "", str(name))


def _plain(name: object) -> str:
    return _joined(name).casefold()
