"""What there is to say about a log, with no more than a few notes of one kind."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

NOTED = 3


class Notes:
    """``place`` is what the file calls a row."""

    def __init__(self, source: str, place: str) -> None:
        self.source, self.place = source, place
        self._general: list[str] = []
        self._placed: list[tuple[int, str]] = []
        self._counts: Counter[str] = Counter()

    def where(self, row: Any) -> str:
        return f"{self.source}: {self.place} {row}"

    def say(self, text: str) -> None:
        if text not in self._general:
            self._general.append(text)

    def each(self, kind: str, rows: Sequence[int] | Any, what: Callable[[int], str]) -> None:
        """Note the first few of these rows. ``what`` words the k-th of them."""
        for k in range(min(len(rows), NOTED - self._counts[kind])):
            self._placed.append((int(rows[k]), f"{self.place} {rows[k]}: {what(k)}"))
        self._counts[kind] += len(rows)

    @property
    def texts(self) -> list[str]:
        more = [f"and {n - NOTED:,} more {kind}" for kind, n in self._counts.items() if n > NOTED]
        return [*self._general, *(text for _, text in sorted(self._placed)), *sorted(more)]
