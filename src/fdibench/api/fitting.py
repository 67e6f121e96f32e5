"""From healthy logs to a model's numbers, or to a monitor that needs no model."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd

from fdibench.api.detection import LogSource, detect, hints_of
from fdibench.api.problems import load
from fdibench.api.sources import File, ProblemSource
from fdibench.errors import InputError, unknown, warn
from fdibench.fitting.learning import learn
from fdibench.fitting.model import ModelFit, fit_model
from fdibench.fitting.model_file import rewritten
from fdibench.fitting.monitor import CalibratedMonitor
from fdibench.fitting.recording import Recording, for_model, for_monitor
from fdibench.formats.files import check_target, write_bytes, write_values
from fdibench.models.diagnosis import instability
from fdibench.options import Range, convert
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.problems.exhibit import Exhibit
from fdibench.problems.zoo import ZOO
from fdibench.replay.joint import MARGIN
from fdibench.reports import fitting as shown
from fdibench.systems.threads import single_threaded


@dataclass(frozen=True, eq=False)
class FittedMonitor:
    """A detector that is calibrated, and not proven. ``exhibit`` is what the page shows."""

    monitor: CalibratedMonitor
    notes: list[str]
    exhibit: Exhibit

    def detect(self, log: LogSource, **options: Any) -> pd.DataFrame:
        """Run on a log, as `fdibench.detect` does, and with its options."""
        return detect(self, log, **options)

    def save(self, path: File) -> None:
        """Write a .json file, which `detect` and `simulate` take."""
        check_target(Path(path), [".json"])
        write_values(Path(path), self.monitor.to_fields())

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints."""
        found = {"sample_time": self.monitor.period, "signals": list(self.exhibit.tables[0].rows)}
        return {"status": "calibrated", **found, "notes": self.notes}


@dataclass(frozen=True, eq=False)
class FittedModel:
    """A model whose numbers come from logs. ``problem`` is what `solve` takes."""

    problem: DetectorProblem
    notes: list[str]
    exhibit: Exhibit
    fit: ModelFit
    text: str

    def save(self, path: File) -> None:
        """Write the model. From a TOML file to a TOML file, only the numbers change."""
        path, fields = Path(path), self.problem.model.to_fields()
        check_target(path)
        if path.suffix.lower() != ".toml":
            write_values(path, fields)
            return
        write_bytes(path, rewritten(self.text, fields, shown.remark(self.fit)).encode())

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints."""
        tables = {t.title.lower().replace(" ", "_"): list(t.rows) for t in self.exhibit.tables}
        return {"status": "fitted", "margin": self.fit.margin, **tables, "notes": self.notes}


def fit(
    logs: LogSource | Sequence[LogSource],
    model: ProblemSource | None = None,
    *,
    margin: float = MARGIN,
    keep: Sequence[str] = (),
    inputs: Sequence[str] | None = None,
    ignore: Sequence[str] = (),
    columns: Mapping[str, str | int | None] | None = None,
    **options: object,
) -> FittedMonitor | FittedModel:
    """Fit a model's numbers to healthy logs or, without a model, calibrate a monitor on them.

    Parameters
    ----------
    logs
        Files or DataFrames of a healthy plant, or one of them.
    model
        A model, as `load` takes it.
    margin
        The factor between what the logs need and a size, a tolerance or the monitor's threshold.
    keep
        With a model: the parameters and sizes to leave as declared, or ``"operating_point"``.
    inputs
        Without one: the signals that are commands. By default, those that seldom change.
    ignore
        Without one: the columns to leave out.
    columns
        For a signal that the logs call otherwise, its header or its position, counted from 1.
    **options
        The command's ``labels``, ``time_unit``, ``decimal``, ``encoding`` and ``sheet``.

    Returns
    -------
    FittedMonitor or FittedModel
        Both have ``save(path)``, ``to_dict()`` and ``notes``, each of which is a warning too.
        The first has ``detect(log)``, and the second the ``problem`` that `solve` takes.

    Examples
    --------
    >>> import fdibench
    >>> import numpy as np
    >>> import pandas as pd
    >>> log = pd.DataFrame(np.random.default_rng(0).normal(size=(3000, 2)), columns=["a", "b"])
    >>> monitor = fdibench.fit([log[:2000]])
    >>> log.loc[2500:, "b"] += 10
    >>> monitor.detect(log[2000:]).attrs["alarms"]
    [{'start': 500.0, 'end': 999.0, 'faults': ['b']}]
    """
    sources = list(logs) if isinstance(logs, list | tuple) else [logs]
    margin = convert(margin, Annotated[float, Range(1, 100)], "margin")
    keep, ignore = _names(keep), _names(ignore)
    hints = hints_of(columns, options, "fit")
    if model is None and keep:
        raise InputError("--keep names parts of a model; add --model")
    if model is not None and (ignore or inputs is not None):
        raise InputError("--input and --ignore are for a fit without --model, which names its own")
    found: FittedMonitor | FittedModel
    with single_threaded(), np.errstate(all="ignore"):
        if model is None:
            names, recordings = for_monitor(sources, hints, ignore)
            found = _monitor(names, recordings, None if inputs is None else _names(inputs), margin)
        else:
            problem = load(model)
            if not isinstance(problem, DetectorProblem):
                raise InputError(
                    f"{problem.name}: found a problem of the {problem.family} family, expected a "
                    "model without family; all six families take the fitted one"
                )
            fitted = fit_model(
                problem.model, for_model(sources, problem.model, hints), margin, keep
            )
            found = _model(fitted, toml_of(model))
    for note in found.notes:
        warn(note)
    return found


def _names(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else [str(name) for name in given]


def _monitor(
    names: list[str], logs: list[Recording], inputs: list[str] | None, margin: float
) -> FittedMonitor:
    for name in inputs or ():
        if name not in (*names, "none"):
            raise InputError(f"--input: {unknown('signal', name, names)}")
    sources = shown.sources(logs)
    try:
        learned = learn([log.values for log in logs], names, inputs, margin)
    except InputError as error:
        raise InputError(f"{sources}: {error}") from None
    standing = (
        f"calibrated on {len(learned.scores):,} samples of {sources}, with a margin of "
        f"{margin:g}; that is no proof, and holds only for runs like those"
    )
    period = next((log.period for log in logs if log.has_stamps), None)
    monitor = CalibratedMonitor(
        "the calibrated monitor", tuple(names), period, learned.rule, standing, (*learned.warnings,)
    )
    notes = [*_reading_notes(logs), *learned.notes, *learned.warnings]
    return FittedMonitor(monitor, notes, shown.monitor_exhibit(monitor, learned))


def _model(fitted: ModelFit, text: str) -> FittedModel:
    notes = [*_reading_notes([each.log for each in fitted.witnesses]), *fitted.notes]
    if reason := instability(fitted.new):
        raise InputError(
            f"{fitted.old.name}: with the numbers that fit the logs, {reason}; check the model "
            "against the logs' units and signs, or hold parameters in their range with --keep"
        )
    problem = load({"name": fitted.new.name, **fitted.new.to_fields()})
    assert isinstance(problem, DetectorProblem)
    return FittedModel(problem, notes, shown.model_exhibit(fitted), fitted, text)


def _reading_notes(logs: list[Recording]) -> list[str]:
    return [f"{log.source}: {note}" for log in logs for note in log.notes]


def toml_of(model: ProblemSource) -> str:
    """Return the text that a model was read from, if that was TOML."""
    with suppress(OSError, UnicodeError):
        if isinstance(model, str) and model in ZOO:
            packaged = files("fdibench.problems.detector") / "data" / f"{model}.toml"
            return packaged.read_text(encoding="utf-8")
        if isinstance(model, str | os.PathLike) and Path(model).suffix.lower() == ".toml":
            return Path(model).read_text(encoding="utf-8-sig")
    return ""
