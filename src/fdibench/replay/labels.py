"""Alarms held against a column that says which samples are faulty."""

from typing import Any

import numpy as np

from fdibench.systems.arrays import Array


class Labels:
    """Counts by sample. One that was not judged counts as no alarm, and one without a label not."""

    def __init__(self) -> None:
        self.counts = np.zeros((2, 2), int)
        """By whether a sample is faulty, and then by whether it has an alarm."""
        self.events: list[dict[str, Any]] = []
        self._is_on = False

    def add(self, times: Array, labels: Array, alarm: Array) -> None:
        known = ~np.isnan(labels) & ~np.isnan(times)
        times, is_faulty, alarm = times[known], labels[known] != 0, alarm[known]
        if not len(times):
            return
        self.counts += np.bincount(2 * is_faulty + alarm, minlength=4).reshape(2, 2)
        edges = np.flatnonzero(np.diff(is_faulty, prepend=False, append=False))
        for start, end in edges.reshape(-1, 2):
            if start or not self._is_on:
                self.events.append({"start": float(times[start]), "end": None, "delay": None})
            event, alarms = self.events[-1], times[start:end][alarm[start:end]]
            event["end"] = float(times[end - 1])
            if event["delay"] is None and len(alarms):
                event["delay"] = float(f"{alarms[0] - event['start']:.12g}")
        self._is_on = bool(is_faulty[-1])

    def to_dict(self) -> dict[str, Any]:
        """A share of no samples is None.

        >>> labels = Labels()
        >>> labels.add(np.arange(4.0), np.array([0, 1, 1, 1]), np.array([0, 0, 1, 1]) > 0)
        >>> labels.to_dict()["f1"], labels.events
        (0.8, [{'start': 1.0, 'end': 3.0, 'delay': 1.0}])
        """
        (quiet, false), (missed, caught) = self.counts.tolist()
        return {
            "faulty": missed + caught,
            "healthy": quiet + false,
            "detection_rate": _share(caught, missed + caught),
            "false_alarm_rate": _share(false, quiet + false),
            "f1": _share(2 * caught, 2 * caught + missed + false),
            "events": self.events,
        }


def _share(part: int, whole: int) -> float | None:
    return part / whole if whole else None
