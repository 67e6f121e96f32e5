"""A checked detector with its warm-up: all that `detect` and the C code run."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from fdibench.errors import BREAKDOWNS, Failed, InputError
from fdibench.logs.log import Chunk
from fdibench.models.model import Model
from fdibench.problems.base import Problem
from fdibench.problems.detector.detector import Detector
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.problems.detector.proof import Wishes, prove
from fdibench.problems.detector.reach import Reach
from fdibench.replay.designs import Given
from fdibench.replay.recursion import Recursion, well_conditioned
from fdibench.replay.warm_up import WarmUp, proven_warm_up, tolerable_warm_up
from fdibench.systems.arrays import Array


class Piece(NamedTuple):
    """A chunk less its operating point, and what the detector makes of each sample."""

    chunk: Chunk
    residuals: Array
    is_judged: Array
    alarm: Array
    named: Array


@dataclass(frozen=True, eq=False)
class Monitor:
    """``standing`` tells how far the thresholds can be trusted."""

    model: Model
    detector: Detector
    reach: Reach
    warm_up: WarmUp
    is_proven: bool
    standing: str
    notes: tuple[str, ...]

    @classmethod
    def of(cls, problem: Problem, source: Any) -> Self:
        if not isinstance(problem, DetectorProblem):
            raise InputError(
                f"{problem.name}: found a problem of the {problem.family} family, expected a model "
                "without family; the detector's via- strategies make residuals of other designs"
            )
        given = Given(problem, source)
        try:
            detector = problem.detector(given.design)
            bare = replace(given.design, claimed=None, guarantee="")
            verdict = problem.verify(bare)
        except (Failed, *BREAKDOWNS) as error:
            raise given.refusal(str(error)) from None
        is_proven = "per_residual" in verdict.details
        if not is_proven and (given.is_foreign or not detector.system.is_stable):
            raise given.refusal(verdict.message)

        model, notes, system = problem.model, given.notes, detector.system
        detector = detector._replace(system=well_conditioned(system))
        reach = Reach(model)
        if not is_proven:
            notes.append(f"the thresholds are not proven: {verdict.message}")
            warm_up, standing = tolerable_warm_up(detector, reach), "the design's, and not proven"
        else:
            notes += [] if verdict.verified else [verdict.message]
            # Only what the whole proof leaves of a threshold is free for the start.
            levels = prove(model, problem.proof, system, Wishes()).levels
            warm_up = proven_warm_up(detector, reach, levels)
            standing = "proven for the declared sizes"
            if verdict.verified:
                standing += f", with the guarantee {verdict.guarantee!r}"
        return cls(model, detector, reach, warm_up, is_proven, standing, tuple(notes))

    @property
    def residual_names(self) -> list[str]:
        return [f"r{k + 1}" for k in range(len(self.detector.threshold))]

    @property
    def fault_names(self) -> list[str]:
        return [fault.name for fault in self.model.signals.faults]

    def run(self, chunks: Iterable[Chunk]) -> Iterator[Piece]:
        recursion = Recursion(self.detector.system)
        for logged in _ahead(iter(chunks)):
            chunk = logged._replace(values=logged.values - self.model.signals.operating_point)
            # By column, a reduction over the few residuals of each sample is many times faster.
            residuals = np.asfortranarray(recursion.over(chunk.values, chunk.ages))
            is_judged = chunk.ages >= self.warm_up.samples
            alarm = self.detector.alarms(residuals) & is_judged
            named = self.detector.names(residuals) & is_judged[:, None]
            yield Piece(chunk, residuals, is_judged, alarm, named)


def _ahead(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Read the next chunk while this one is used. Parsing takes about half of the time."""
    # Once it has freed so large a block, glibc keeps its pages between chunks: a tenth of the time.
    np.empty(2**24, np.uint8)
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, chunks, None)
        while (chunk := coming.result()) is not None:
            coming = reader.submit(next, chunks, None)
            yield chunk
