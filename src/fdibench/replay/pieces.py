"""What `detect` asks of a monitor of any kind, and what that makes of each chunk of a log."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from fdibench.logs.log import Chunk
from fdibench.systems.arrays import Array


class Piece(NamedTuple):
    """A chunk, and what a monitor makes of each sample. A monitor yields only those `recorded`.

    Attributes
    ----------
    is_judged
        Where a fault would show, so that no alarm means something.
    is_watched
        Where an alarm may be raised at all; by default where the sample is judged.
    factors
        By sample and residual, how many times its usual height the threshold is; by default 1.
    is_assumed
        Where the thresholds rest on an assumption about values that the log lacks.
    """

    chunk: Chunk
    residuals: Array
    is_judged: Array
    alarm: Array
    named: Array
    is_watched: Array | None = None
    factors: Array | None = None
    is_assumed: Array | None = None

    def recorded(self) -> "Piece":
        """Leave out the samples that only fill a gap."""
        if (is_real := self.chunk.rows > 0).all():
            return self
        chunk = Chunk._make(None if each is None else each[is_real] for each in self.chunk)
        return Piece._make([chunk, *(None if each is None else each[is_real] for each in self[1:])])


class Naming(NamedTuple):
    """A fault is named where this residual, counted from 0, passes this level."""

    fault: str
    residual: int
    level: float


class Waiting(Protocol):
    @property
    def samples(self) -> int: ...
    @property
    def assumption(self) -> str: ...


class Checks(Protocol):
    """It sees the chunk of every piece, and then tells where the log leaves what was assumed."""

    def add(self, chunk: Chunk) -> None: ...
    @property
    def notes(self) -> list[str]: ...


class AnyMonitor(Protocol):
    """``sensors`` are those of the ``signals`` that a `Log` must not hold between their values.

    ``standing`` tells how far the ``thresholds`` can be trusted. They belong to the first
    residuals; any further ones are only shown.
    ``shorter`` tells how to get a shorter warm-up, with ``{seconds}`` for one that would do.
    """

    @property
    def name(self) -> str: ...
    @property
    def signals(self) -> Sequence[str]: ...
    @property
    def sensors(self) -> Sequence[str]: ...
    @property
    def period(self) -> float | None: ...
    @property
    def residual_names(self) -> list[str]: ...
    @property
    def fault_names(self) -> list[str]: ...
    @property
    def thresholds(self) -> Array: ...
    @property
    def namings(self) -> list[Naming]: ...
    @property
    def warm_up(self) -> Waiting: ...
    @property
    def standing(self) -> str: ...
    @property
    def shorter(self) -> str: ...
    @property
    def notes(self) -> Sequence[str]: ...

    def checks(self) -> Checks: ...

    def run(self, chunks: Iterable[Chunk]) -> Iterator[Piece]: ...
