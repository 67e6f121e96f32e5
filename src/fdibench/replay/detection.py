"""One log from end to end: its pieces pass by, and the alarms and notes remain."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from fdibench.errors import InputError
from fdibench.logs.log import Log
from fdibench.models.signals import names_of
from fdibench.replay.alarms import Alarms
from fdibench.replay.assumptions import Assumptions
from fdibench.replay.monitor import Monitor, Piece


class Detection:
    """Iterate once over the pieces; the findings are complete after the last."""

    def __init__(self, monitor: Monitor, log: Log) -> None:
        self.monitor, self.log = monitor, log
        self.alarms, self.judged = Alarms(monitor.fault_names), 0
        self._assumptions, self._longest = Assumptions(monitor), 0

    def __iter__(self) -> Iterator[Piece]:
        for piece in self.monitor.run(self.log):
            self.alarms.add(piece)
            self._assumptions.add(piece.chunk)
            self.judged += int(piece.is_judged.sum())
            self._longest = max(self._longest, int(piece.chunk.ages.max(initial=-1)) + 1)
            yield piece
        if not self.judged:
            raise self._too_short()

    @property
    def warm_up(self) -> float:
        """In seconds, from the start and from each break."""
        return float(f"{self.monitor.warm_up.samples * self.log.period:.12g}")

    @property
    def notes(self) -> list[str]:
        sensors = names_of(self.monitor.model.signals.sensors)
        stuck = [f"{name} is constant throughout" for name in self.log.constant if name in sensors]
        return [*self.monitor.notes, *self.log.notes, *stuck, *self._assumptions.notes]

    @property
    def columns(self) -> list[str]:
        named = [f"named {fault}" for fault in self.monitor.fault_names]
        return ["time", *self.monitor.residual_names, "warm_up", "alarm", *named]

    def frame(self, piece: Piece) -> pd.DataFrame:
        flags = [~piece.is_judged, piece.alarm, *piece.named.T]
        columns = zip(self.columns, [piece.chunk.times, *piece.residuals.T, *flags], strict=True)
        return pd.DataFrame(dict(columns), index=piece.chunk.rows)

    def to_dict(self) -> dict[str, Any]:
        return {
            "samples": self.log.samples,
            "warm_up": self.warm_up,
            "alarms": list(self.alarms),
            "notes": self.notes,
        }

    def _too_short(self) -> InputError:
        """A log of which nothing was judged must not pass for a healthy one."""
        length = self._longest * self.log.period
        found = f"the log lasts {length:g} s"
        if self._longest < self.log.samples:
            found = f"the log's longest unbroken stretch lasts {length:g} s"
        causes = f" ({'; '.join(self.log.notes[:2])})" if self.log.notes else ""
        return InputError(
            f"{self.log.source}: nothing can be judged: the design's warm-up is {self.warm_up:g} "
            f"s, and {found}{causes}; record for longer, or solve by laguerre with a shorter "
            f"memory, such as --option memory={length / 2:.3g}"
        )
