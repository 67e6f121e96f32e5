"""A checked detector with its warm-up: all that `detect` and the C code run."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fdibench.errors import BREAKDOWNS, Failed, InputError
from fdibench.logs.log import Chunk
from fdibench.models.model import Model
from fdibench.models.signals import names_of
from fdibench.problems.base import Problem
from fdibench.problems.detector.detector import Detector, system_of
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.problems.detector.proof import BOX, NOT_PROVEN
from fdibench.problems.detector.reach import Reach
from fdibench.problems.detector.verification import proof_for
from fdibench.replay.assumptions import Assumptions
from fdibench.replay.bridge import FAULTY, HEALTHY, Bridge, Crossing, Filled
from fdibench.replay.designs import Given
from fdibench.replay.kept_proofs import folder_for, kept
from fdibench.replay.pieces import Naming, Piece
from fdibench.replay.recursion import Recursion, well_conditioned
from fdibench.replay.warm_up import WarmUp, proven_warm_up, tolerable_warm_up
from fdibench.systems.arrays import Array
from fdibench.systems.threads import single_threaded

RAISED = 2.0
"""A threshold may always be raised so many times, and the sample still count as judged."""


@dataclass(frozen=True, eq=False)
class Monitor:
    """``standing`` tells how far the thresholds can be trusted.

    ``most_raised`` is how many times each threshold may be raised in a sample that is judged.
    """

    model: Model
    detector: Detector
    reach: Reach
    warm_up: WarmUp
    is_proven: bool
    standing: str
    notes: tuple[str, ...]
    bridge: Bridge
    most_raised: Array

    shorter = ", or solve by laguerre with a shorter memory, such as --option memory={seconds}"

    @classmethod
    def of(cls, problem: Problem, source: Any) -> Self:
        if not isinstance(problem, DetectorProblem):
            raise InputError(
                f"{problem.name}: found a problem of the {problem.family} family, expected a model "
                "without family; the detector's via- strategies make residuals of other designs"
            )
        given = Given(problem, source)
        model = problem.model
        found = kept(problem, given.design.matrices, "design", lambda: _checked(problem, given))
        system = system_of(given.design, model.sample_time)
        if not found["is_proven"] and given.is_foreign:
            raise given.refusal(found["message"])
        detector = Detector(well_conditioned(system), *map(np.array, found["levels"]))
        detector = detector._replace(named_by=detector.named_by.astype(int))
        reach, notes, standing = Reach(model), given.notes, "proven for the declared sizes"
        if not found["is_proven"]:
            notes.append(f"the thresholds are not proven: {found['message']}")
            standing = "the design's, and not proven"
        elif found["extent"] == BOX:
            standing += f", with the guarantee {BOX!r}"
        else:
            standing = f"proven only at corners of the box; {NOT_PROVEN}"
            notes += [f"for the thresholds, {NOT_PROVEN}"] if found["verified"] else []
        if found["is_proven"] and not found["verified"]:
            notes.append(found["message"])
        return cls(
            model,
            detector,
            reach,
            WarmUp(*found["warm_up"]),
            found["is_proven"],
            standing,
            tuple(notes),
            Bridge(problem, detector, reach, found["extent"]),
            np.array(found["most_raised"]),
        )

    @property
    def name(self) -> str:
        return self.model.name

    @property
    def signals(self) -> list[str]:
        return self.model.signals.logged

    @property
    def sensors(self) -> list[str]:
        return names_of(self.model.signals.sensors)

    @property
    def period(self) -> float:
        return self.model.sample_time

    @property
    def thresholds(self) -> Array:
        return self.detector.threshold

    @property
    def namings(self) -> list[Naming]:
        return list(
            map(Naming, self.fault_names, self.detector.named_by, self.detector.naming_level)
        )

    @property
    def residual_names(self) -> list[str]:
        return [f"r{k + 1}" for k in range(len(self.detector.threshold))]

    @property
    def fault_names(self) -> list[str]:
        return [fault.name for fault in self.model.signals.faults]

    def checks(self) -> Assumptions:
        return Assumptions(self.model, self.reach)

    def run(self, chunks: Iterable[Chunk]) -> Iterator[Piece]:
        """The pieces' chunks are less the operating point."""
        recursion, crossing = Recursion(self.detector.system), Crossing(self.bridge)
        for logged in chunks:
            chunk = logged._replace(values=logged.values - self.model.signals.operating_point)
            filled = crossing.fill(chunk)
            values = chunk.values if filled is None else filled.values
            # By column, a reduction over the few residuals of each sample is many times faster.
            residuals = np.asfortranarray(recursion.over(values, chunk.ages))
            is_watched = chunk.ages >= self.warm_up.samples
            if filled is None:
                alarm = self.detector.alarms(residuals) & is_watched
                named = self.detector.names(residuals) & is_watched[:, None]
                yield Piece(chunk, residuals, is_watched, alarm, named).recorded()
            else:
                yield self._raised(chunk, residuals, is_watched, filled).recorded()

    def _raised(self, chunk: Chunk, residuals: Array, is_watched: Array, filled: Filled) -> Piece:
        """Thresholds that were calibrated rise in the same proportion as the design's."""
        design, by = self.bridge.detector, self.detector.named_by
        is_watched = is_watched & ~np.isnan(chunk.values[:, : self.bridge.inputs]).any(axis=1)
        least = np.finfo(float).tiny
        with np.errstate(over="ignore", invalid="ignore"):
            factors = 1 + filled.rises[..., HEALTHY] / np.maximum(design.threshold, least)
            naming = 1 + filled.rises[:, by, FAULTY] / np.maximum(design.naming_level, least)
            alarm = self.detector.alarms(residuals / factors) & is_watched
            named = np.abs(residuals[:, by]) > naming * self.detector.naming_level
        is_judged = is_watched & (factors <= self.most_raised).all(axis=1) & ~filled.is_blind
        named, is_assumed = named & alarm[:, None], filled.is_assumed & is_watched
        return Piece(chunk, residuals, is_judged, alarm, named, is_watched, factors, is_assumed)


def keep_proof(problem: Problem, design: Any) -> None:
    """Spare the first `detect` a proof that this process has just made, and still remembers."""
    if isinstance(problem, DetectorProblem) and folder_for(problem):
        with suppress(InputError), single_threaded():
            Monitor.of(problem, design)


def _checked(problem: DetectorProblem, given: Given) -> dict[str, Any]:
    """Prove the design's thresholds and find its warm-up; return plain values, to be kept."""
    try:
        detector = problem.detector(given.design)
        verdict = problem.verify(bare := replace(given.design, claimed=None, guarantee=""))
    except (Failed, *BREAKDOWNS) as error:
        raise given.refusal(str(error)) from None
    is_proven, system, extent = "per_residual" in verdict.details, detector.system, ""
    if not is_proven and not system.is_stable:
        raise given.refusal(verdict.message)
    detector, reach = detector._replace(system=well_conditioned(system)), Reach(problem.model)
    if is_proven:
        # Only what the whole proof leaves of a threshold is free for the start.
        proof = proof_for(problem, bare)
        warm_up, extent = proven_warm_up(detector, reach, proof.levels), proof.guarantee
    else:
        warm_up = tolerable_warm_up(detector, reach)
    return {
        "is_proven": is_proven,
        "verified": verdict.verified,
        "extent": extent,
        "message": verdict.message,
        "levels": [each.tolist() for each in detector[1:]],
        "warm_up": [int(warm_up.samples), warm_up.assumption],
        "most_raised": _most_raised(verdict.details, len(detector.threshold)),
    }


def _most_raised(details: Mapping[str, Any], residuals: int) -> list[float]:
    """Each fault's best residual may rise until the declared size no longer surely passes it."""
    rooms = {
        row["fault"]: row["size"] / row["detected"]
        for row in details.get("per_fault", ())
        if row["detected"]
    }
    limits = [np.inf if rooms else RAISED] * residuals
    for row in details.get("detecting", ()):
        k = row["residual"] - 1
        limits[k] = min(limits[k], max(rooms.get(row["fault"], 0.0), RAISED))
    return limits
