"""The levels of all residuals of a detector, over as much of the box as can be proven."""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from fdibench.errors import Failed
from fdibench.models.model import Model
from fdibench.problems.detector.detector import residuals_of, states_behind
from fdibench.problems.detector.levels import Levels
from fdibench.problems.detector.plant import Plant
from fdibench.problems.detector.splitting import Cover, Parts
from fdibench.problems.detector.survey import Survey, Visit
from fdibench.proofs.impulse import peak_gains
from fdibench.proofs.impulse_sums import TooLong
from fdibench.systems.arrays import Array, spectral_radius
from fdibench.systems.statespace import System
from fdibench.systems.worst_point import ENUMERATED_PARAMETERS

Extent = Literal["auto", "box", "corners"]
BOX, CORNERS, SEARCHED = "box", "corners", "searched corners"

AIM, ACCEPTED = 0.02, 0.1
"""The box is split until no level is AIM above the measured one, and given up above ACCEPTED."""
WORK, INSISTING = 5e10, 10
"""The work allowed for the box, a few seconds' worth, and its factor if the user insists."""


class Proof(NamedTuple):
    """``levels`` hold where ``guarantee`` says. The lists have an entry for each residual."""

    guarantee: str
    note: str
    levels: list[Levels]
    measured: list[Visit]
    named_by: Array


class Wishes(NamedTuple):
    """Which residual is to name each fault, and the share by which a level may pass its measure."""

    named_by: tuple[int, ...] | None = None
    aim: float = AIM


def prove(model: Model, extent: Extent, system: System, wishes: Wishes) -> Proof:
    """Return the proof, or raise `Failed` unless the loop and the detector are surely stable."""
    matrices = (np.ascontiguousarray(matrix, dtype=float) for matrix in system[:4])
    return _proof(model, extent, tuple((m.shape, m.tobytes()) for m in matrices), wishes)


@lru_cache(maxsize=8)
def _proof(
    model: Model, extent: Extent, data: tuple[tuple[tuple[int, ...], bytes], ...], wishes: Wishes
) -> Proof:
    """The thresholds of a design are filled in before it is judged, and both need the proof."""
    A, B, C, D = (np.frombuffer(entries).reshape(shape) for shape, entries in data)
    residuals, plant = residuals_of(System(A, B, C, D, 1.0)), Plant(model)
    unseen = ~states_behind(A, C)
    for block in (A[unseen][:, unseen], *(residual.A for residual in residuals)):
        _require_stable(block)
    surveys = [Survey(plant, residual) for residual in residuals]
    for survey in surveys:
        survey.visit_corners(level=0)
    named_by, scales = _roles([survey.worst.proven for survey in surveys], wishes)
    sides = model.box.dimension
    for survey, scale in zip(surveys, scales, strict=True):
        for level in np.flatnonzero(scale < math.inf):
            survey.visit_corners(int(level))

    levels, reason = None, ""
    if not model.can_be_enclosed:
        reason = "a function is known only at points, so write the entries as expressions for that"
    elif sides and extent != "corners":
        levels, reason = _over_box(plant, surveys, scales, wishes.aim, extent == "box")
    guarantee, note = BOX, ""
    if levels is None and sides:
        for survey in surveys:
            survey.visit_inside()
        guarantee, note = _short_of_box(sides, surveys, reason)
    measured = [survey.worst for survey in surveys]
    return Proof(guarantee, note, levels or [each.proven for each in measured], measured, named_by)


def _require_stable(A: Array) -> None:
    ones = np.ones((len(A), 1))
    if len(A) and not peak_gains(System(A, ones, ones.T, np.zeros((1, 1)))).high.item() < math.inf:
        raise Failed(
            f"the detector is not surely stable: a pole has the modulus {spectral_radius(A):.6g}, "
            "and in discrete time all must be under 1"
        )


def _roles(measured: list[Levels], wishes: Wishes) -> tuple[Array, list[Array]]:
    """Give each fault its best residuals, and return the scales of the levels that then matter."""
    detected_by = np.argmin([each.detected for each in measured], axis=0)
    best = np.argmin([each.isolated for each in measured], axis=0)
    named_by = best if wishes.named_by is None else np.array(wishes.named_by)
    scales = [each.scales(detected_by == k, named_by == k) for k, each in enumerate(measured)]
    return named_by, scales


def _over_box(
    plant: Plant, surveys: list[Survey], scales: list[Array], aim: float, insists: bool
) -> tuple[list[Levels] | None, str]:
    """Return the levels over the whole box, or None and the reason."""
    parts, covers = Parts(plant, WORK * (INSISTING if insists else 1)), []
    try:
        for survey, scale in zip(surveys, scales, strict=True):
            if parts.are_spent:
                return None, "the model and the detector are too large for that"
            covers.append(Cover(parts, survey, scale))
        excesses = [cover.excess for cover in covers]
        while max(excesses) > aim and not parts.are_spent:
            if max(excesses) == math.inf and parts.work > parts.budget / 3:
                break
            worst = int(np.argmax(excesses))
            covers[worst].split()
            excesses[worst] = covers[worst].excess
    except TooLong:
        return None, "the model is too large, or rings too long, for that"
    if max(excesses) <= ACCEPTED or (insists and max(excesses) < math.inf):
        return [cover.levels for cover in covers], ""
    count = max(len(cover.pieces) for cover in covers)
    if max(excesses) == math.inf:
        return None, f"{count} parts of it were too few to prove the loop stable"
    return None, (
        f"on {count} parts of it the levels came out {max(excesses):.0%} higher; "
        "--set proof=box works longer, and accepts that"
    )


def _short_of_box(sides: int, surveys: list[Survey], reason: str) -> tuple[str, str]:
    guarantee, note = CORNERS, "the levels are proven at the corners, and measured inside"
    if sides > ENUMERATED_PARAMETERS:
        visited = min(len(survey.visits) for survey in surveys)
        guarantee = SEARCHED
        note = (
            f"with {sides} uncertain parameters, over the limit of {ENUMERATED_PARAMETERS}, the "
            f"corners were searched: the levels are proven only at the {visited} or more points "
            "that each residual's search visited"
        )
    return guarantee, f"{note}; the box is not proven: {reason}" if reason else note
