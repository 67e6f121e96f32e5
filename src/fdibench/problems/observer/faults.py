"""The sensor failures that a design must tolerate."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, Self

import numpy as np

from fdibench.errors import unknown
from fdibench.fields.names import read_names
from fdibench.fields.reader import Fields
from fdibench.literals import parse_list
from fdibench.options import Natural
from fdibench.systems.arrays import Array, binary_rows

Sensor = int | str
"""A number, counted from 1, or a name."""


@dataclass(frozen=True)
class Faults:
    """Groups of sensors, counted from 0, of which up to ``limit`` fail at a time.

    A sensor in no group is protected. A *failure* is a row with a 1 for each failed group; its
    *pattern* is a row with a 1 for each healthy sensor.
    """

    sensors: int
    groups: tuple[tuple[int, ...], ...]
    limit: int

    @classmethod
    def from_fields(cls, fields: Fields, sensors: int) -> Self:
        names = read_names(fields, "sensor_names", sensors)
        protected = _numbers(
            fields, "protected", fields.value("protected", list[Sensor], []), names
        )
        linked = [_numbers(fields, "linked", group, names) for group in _linked_groups(fields)]
        in_groups = [sensor for group in linked for sensor in group]
        for key, numbers in (("protected", protected), ("linked", in_groups)):
            if outside := [number for number in numbers if not 1 <= number <= sensors]:
                raise fields.error(key, f"found sensor {outside[0]}, expected 1 to {sensors}")
        if len(set(in_groups)) < len(in_groups):
            twice = next(number for number in in_groups if in_groups.count(number) > 1)
            raise fields.error("linked", f"sensor {twice} is listed twice; merge its groups")
        if both := sorted(set(protected) & set(in_groups)):
            raise fields.error("linked", f"sensor {both[0]} is protected too; list it only once")
        alone = set(range(1, sensors + 1)) - {*protected, *in_groups}
        numbered = [*linked, *([number] for number in alone)]
        groups = sorted(tuple(sorted(number - 1 for number in group)) for group in numbered)
        limit = min(fields.value("max_faults", Natural, len(groups)), len(groups))
        return cls(sensors, tuple(groups), limit)

    def to_fields(self) -> dict[str, Any]:
        fields = {
            "protected": [int(sensor) + 1 for sensor in self.protected],
            "linked": [[sensor + 1 for sensor in group] for group in self.groups if len(group) > 1],
        }
        limit = {"max_faults": self.limit} if self.is_limited else {}
        return {key: value for key, value in fields.items() if value} | limit

    @cached_property
    def membership(self) -> Array:
        """One row a group, with a 1 for each of its sensors."""
        matrix = np.zeros((len(self.groups), self.sensors))
        for row, group in zip(matrix, self.groups, strict=True):
            row[list(group)] = 1
        return matrix

    @property
    def protected(self) -> Array:
        return np.flatnonzero(self.membership.sum(axis=0) == 0)

    @property
    def is_limited(self) -> bool:
        return self.limit < len(self.groups)

    @property
    def all_can_fail(self) -> bool:
        return not self.is_limited and not len(self.protected)

    @property
    def mean_pattern(self) -> Array:
        """A point amid the admitted patterns."""
        share = min(0.5, self.limit / max(len(self.groups), 1))
        return self.patterns(np.full(len(self.groups), share))

    @cached_property
    def count(self) -> int:
        """The number of admitted patterns, the healthy one included."""
        return sum(math.comb(len(self.groups), failed) for failed in range(self.limit + 1))

    def failures(self) -> Array:
        """List every admitted failure, starting with none."""
        groups = len(self.groups)
        if not self.is_limited:
            return binary_rows(groups)
        choices = (c for size in range(self.limit + 1) for c in combinations(range(groups), size))
        rows = np.zeros((self.count, groups))
        for row, failed in zip(rows, choices, strict=True):
            row[list(failed)] = 1
        return rows

    def sample(self, count: int, seed: int = 0) -> Array:
        """Draw failures of every size, from none in the first row to the most in the last."""
        odds = np.linspace(1, 0, count)[:, None]
        return self.most_harmful(
            np.random.default_rng(seed).random((count, len(self.groups))) - odds
        )

    def most_harmful(self, harm: Array) -> Array:
        """For each row of scores, one a group, return the admitted failure of the largest sum."""
        rank = np.argsort(np.argsort(-harm, axis=-1), axis=-1) if self.is_limited else -1
        return np.asarray((harm > 0) & (rank < self.limit), dtype=float)

    def patterns(self, failures: Array) -> Array:
        return np.asarray(1 - failures @ self.membership)

    def describe(self, failure: Array) -> str:
        failed = np.flatnonzero(self.patterns(failure) == 0) + 1
        if len(failed) in (0, self.sensors):
            return "every sensor failed" if len(failed) else "no sensor failed"
        return f"{'sensors' if len(failed) > 1 else 'sensor'} {', '.join(map(str, failed))} failed"


def _numbers(fields: Fields, key: str, sensors: list[Sensor], names: tuple[str, ...]) -> list[int]:
    for sensor in sensors:
        if isinstance(sensor, str) and sensor not in names:
            cause = unknown("sensor", sensor, names)
            lacking = f"found {sensor!r}, expected a number; sensor_names lets you use names"
            raise fields.error(key, cause if names else lacking)
    return [names.index(s) + 1 if isinstance(s, str) else s for s in sensors]


def _linked_groups(fields: Fields) -> list[list[Sensor]]:
    """Read ``linked``, where a flat list or a vector is one group, but [[3], [4]] is two."""
    given = fields.value("linked", object, [])
    groups: list[list[Sensor]] = [g for g in fields.value("linked", list[list[Sensor]], []) if g]
    items = parse_list(given) if isinstance(given, str) else given
    is_nested = isinstance(items, list | tuple) and any(isinstance(g, list | tuple) for g in items)
    if groups and not is_nested and all(len(group) == 1 for group in groups):
        return [[sensor for (sensor,) in groups]]
    return groups
