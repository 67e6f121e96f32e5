"""A problem's fields while they are gathered, with where each came from and what is in doubt."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fdibench.fields.entries import shape_of
from fdibench.fields.reader import Fields
from fdibench.loading.references import Scope
from fdibench.loading.vocabulary import DESCRIPTOR, keys_of, spellings
from fdibench.problems.base import Problem


@dataclass
class Draft:
    family: type[Problem]
    label: str
    reader: type[Fields]
    scope: Scope
    in_workspace: bool
    is_foreign: bool
    """Whether it is a workspace that this program did not write."""
    set_by_name: Collection[str]
    """The settings as the user spelt them."""
    values: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    """The variable or reference behind a key."""
    settled: set[str] = field(default_factory=set)
    """The keys on which a setting has the last word."""
    unused: dict[str, Any] = field(default_factory=dict)
    """The variables that stand for no key."""
    spoken_for: set[str] = field(default_factory=set)
    """The variables that a setting names."""
    waived: set[str] = field(default_factory=set)
    """The names that a setting of ``none`` leaves out."""
    if_they_fit: set[str] = field(default_factory=set)
    """Keys whose variable is taken only if it has the right size."""
    doubtful: set[str] = field(default_factory=set)
    """Those of them that could have the right size by chance."""
    notes: list[str] = field(default_factory=list)
    """What every row should repeat."""
    remarks: list[str] = field(default_factory=list)
    """What is said once, as the problem is loaded."""

    def put(self, key: str, value: Any, origin: str = "") -> None:
        self.values[key] = value
        if origin:
            self.origins[key] = origin

    def drop(self, key: str) -> None:
        """Give a key's variable back to the unused ones."""
        self.unused[self.origins.pop(key)] = self.values.pop(key)
        self.if_they_fit.discard(key)
        self.doubtful.discard(key)

    def covers(self, key: str) -> bool:
        """Tell whether a key, or another way to say the same, is given or was removed."""
        return bool({*self.values, *self.settled} & set(self.with_alternatives(key)))

    def with_alternatives(self, key: str) -> tuple[str, ...]:
        return next((group for group in self.family.alternatives if key in group), (key,))

    def key_for(self, name: str) -> str:
        """Return the family's key for a plain name such as Bd, or "" if it has none."""
        return name if name in self.family.keys else self.family.plain_names.get(name, "")

    @property
    def state_key(self) -> str:
        given = filter(spellings("A", self.family).find, self.values)
        return next(given, self.family.state_space_keys[0][0])

    @property
    def order(self) -> int:
        """The number of states, or 0. A stack has it in the middle, whichever way it counts."""
        shape = shape_of(self.values.get(self.state_key))
        return shape[1] if shape else 0

    def fields(self, more: Mapping[str, Any] | None = None, less: Collection[str] = ()) -> Fields:
        values = {key: value for key, value in self.values.items() if key not in less}
        values |= more or {}
        descriptor = values.pop(DESCRIPTOR, None)
        fields = self.reader(values, keys_of(self.family).names, self.label)
        if descriptor is not None:
            name = self.origins.get(DESCRIPTOR, DESCRIPTOR)
            fields.divide(self.family.state_equation_keys, descriptor, name)
        return fields

    def build(self, fields: Fields | None = None) -> Problem:
        with np.errstate(all="ignore"):
            return self.family.named_from(fields or self.fields())
