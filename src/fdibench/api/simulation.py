"""Running designs through their family's scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeGuard

from fdibench.api.designs import verify
from fdibench.api.problems import load
from fdibench.api.sources import DesignSource, ProblemSource
from fdibench.errors import Failed, InputError, warn
from fdibench.evaluation import verified_design
from fdibench.fitting.monitor import HoldsMonitor, monitor_of
from fdibench.fitting.simulating import fitted_to_runs, on_runs
from fdibench.options import bind
from fdibench.problems.base import SCENARIOS, Problem
from fdibench.problems.design import Design
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.problems.exhibit import Exhibit
from fdibench.results.result import Result
from fdibench.solvers.simulating import simulated
from fdibench.solvers.strategy import find_strategy

CALIBRATED = "calibrated"


def simulate(
    problem: ProblemSource, /, *designs: DesignSource | HoldsMonitor, **options: object
) -> Exhibit:
    """Run designs through the family's fault scenario.

    Parameters
    ----------
    problem
        A problem, or anything that `load` takes.
    *designs
        Each a strategy's name, or anything that `verify` takes. Without any, the scenario's own
        strategies run. A given design that fails its check runs with a warning. A model also
        takes a monitor from `fit`, or ``"calibrated"`` for one fitted to simulated healthy runs.
    **options
        The scenario's, from ``fdibench list scenarios``.

    Returns
    -------
    Exhibit
        Its ``tables`` have ``rows``, and its ``panels`` have ``series`` with ``x`` and ``y``.

    Raises
    ------
    Failed
        If a named strategy gives no verified design.

    Examples
    --------
    >>> import fdibench
    >>> exhibit = fdibench.simulate("nordic", "relaxation", failed=[1, 2])
    >>> exhibit.tables[0].rows[0]["gain"]
    'relaxation'
    """
    loaded = load(problem)
    scenario = SCENARIOS.named(loaded.family)
    bound = bind(scenario.run, options, f"the {loaded.family} scenario")
    sources = designs or scenario.strategies
    for name in filter(_names_strategy, sources):  # A misspelling must not wait for a solve.
        if not _is_calibrated(loaded, name):
            find_strategy(loaded.family, name)
    labelled: dict[str, Design] = {}
    for source in sources:
        if (monitor := _monitor(loaded, source)) is not None:
            name = _label(source)
            label = CALIBRATED if name in ("given", CALIBRATED) else f"{name} ({CALIBRATED})"
            labelled[_unique(label, labelled)] = monitor
        elif not isinstance(source, HoldsMonitor):
            label = _unique(_label(source), labelled)
            labelled[label] = _design(loaded, source, label)
    return simulated(loaded, labelled, bound)


def _names_strategy(source: object) -> TypeGuard[str]:
    return isinstance(source, str) and not Path(source).suffix


def _is_calibrated(problem: Problem, source: object) -> bool:
    return isinstance(problem, DetectorProblem) and isinstance(source, str) and source == CALIBRATED


def _monitor(problem: Problem, source: object) -> Design | None:
    monitor = None if _names_strategy(source) else monitor_of(source)
    if not isinstance(problem, DetectorProblem):
        if monitor is not None:
            raise InputError(f"{monitor.name}: a calibrated monitor runs on a model without family")
        return None
    if _is_calibrated(problem, source):
        monitor = fitted_to_runs(problem.model)
    return None if monitor is None else on_runs(monitor, problem.model)


def _label(source: object) -> str:
    if isinstance(source, Result):
        return source.row.strategy
    return Path(source).stem if isinstance(source, str | os.PathLike) else "given"


def _unique(label: str, taken: Mapping[str, Design]) -> str:
    numbered = (f"{label} {number}" for number in range(2, len(taken) + 2))
    return next(name for name in (label, *numbered) if name not in taken)


def _design(problem: Problem, source: DesignSource, label: str) -> Design:
    if _names_strategy(source):
        return verified_design(problem, source)[0]
    result = verify(problem, source)
    if result.design is None:
        raise Failed(f"{label}: {result.row.message}")
    if not result.verified:
        warn(f"{label} is simulated although it is not verified: {result.row.message}")
    return result.design
