"""A calibrated monitor: what `fit` makes without a model, and its file."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np

from fdibench.errors import InputError
from fdibench.fitting.learning import Rule
from fdibench.fitting.prediction import DEPTH, Predictor
from fdibench.formats.files import read_values
from fdibench.replay.joint import WINDOW, Joint
from fdibench.results.design_file import MONITOR, is_monitor
from fdibench.systems.arrays import Array

VERSION = 1


@dataclass(frozen=True, eq=False)
class CalibratedMonitor:
    """``period`` is None if its logs had no stamps. ``standing`` tells what it rests on."""

    name: str
    signals: tuple[str, ...]
    period: float | None
    rule: Rule
    standing: str
    notes: tuple[str, ...]

    def to_fields(self) -> dict[str, Any]:
        rule, arrays = self.rule, dict[str, Any]()
        for part in (rule, rule.predictor, rule.joint):
            arrays |= {each.name: getattr(part, each.name) for each in fields(part)}
        for key in ("predictor", "joint", "signatures"):  # The last follows from the others.
            del arrays[key]
        words = {
            "standing": self.standing,
            "notes": list(self.notes),
            "signals": list(self.signals),
        }
        return {"kind": MONITOR, "version": VERSION, **words, "sample_time": self.period, **arrays}

    @classmethod
    def from_fields(cls, values: Mapping[str, Any], source: str) -> Self:
        def refusal(cause: str) -> InputError:
            return InputError(f"{source}: {cause}; make it again with 'fdibench fit'")

        def array(key: str, *shape: int, above: float = -np.inf) -> Array:
            try:
                found = np.array(values[key], dtype=float).reshape(shape)
            except (KeyError, TypeError, ValueError):
                raise refusal(f"{key} is missing, or does not fit the signals") from None
            if not ((found > above) & (found < np.inf)).all():
                raise refusal(f"{key} holds a number that is out of range")
            return found

        def texts(key: str) -> tuple[str, ...]:
            found = values.get(key)
            if not isinstance(found, list) or not all(isinstance(each, str) for each in found):
                raise refusal(f"{key} is no list of texts")
            return tuple(found)

        if values.get("version") != VERSION:
            raise refusal(f"found a monitor of version {values.get('version')}, not {VERSION}")
        signals = texts("signals")
        is_given = array("is_given", len(signals)) != 0
        given, own = int(is_given.sum()), int((~is_given).sum())
        taps = array("taps", -1, len(signals), own)
        if not 1 < len(taps) <= DEPTH + 1:
            raise refusal("taps does not fit the signals")
        predictor = Predictor(array("origin", len(signals)), taps, array("offset", own))
        whitening = array("whitening", own, own)
        scales = array("medians", 5), array("spans", 5, above=0)
        signatures, lead = predictor.steps @ whitening, float(array("lead"))
        joint = Joint(array("centre", own), whitening, *scales, signatures, lead)
        limits = array("middle", given), array("reach", given, above=0)
        rule = Rule(is_given, *limits, array("spread", own, above=0), predictor, joint)
        period = None if values.get("sample_time") is None else float(array("sample_time", above=0))
        return cls(source, signals, period, rule, str(values.get("standing")), texts("notes"))

    @property
    def memory(self) -> int:
        """How many samples go into one score."""
        return WINDOW + self.rule.predictor.depth


@runtime_checkable
class HoldsMonitor(Protocol):
    """What `fit` returns without a model."""

    @property
    def monitor(self) -> CalibratedMonitor: ...


def monitor_of(source: Any) -> CalibratedMonitor | None:
    """Return the monitor that a file or the result of `fit` holds, if it holds one."""
    if isinstance(source, HoldsMonitor):
        return source.monitor
    if not isinstance(source, str | os.PathLike) or Path(source).suffix.lower() != ".json":
        return None
    values = read_values(Path(source))
    return CalibratedMonitor.from_fields(values, str(source)) if is_monitor(values) else None
