"""The certifier: one multiplier, then a subdivision, and multipliers for parts if that fails."""

import math

import numpy as np

from fdibench.errors import Failed
from fdibench.problems.design import Design
from fdibench.problems.predictor.coordinates import rounded
from fdibench.problems.predictor.problem import PredictorProblem
from fdibench.proofs.measurement import is_stable
from fdibench.solvers.predictor.conditioning import BLOCK_ROOM, Conditioning
from fdibench.solvers.predictor.shared.analysis import best_block_weight
from fdibench.solvers.predictor.shared.cuts import TOLERANCE, find_cuts
from fdibench.solvers.predictor.shared.splitting import TIGHT_ENOUGH, Splitting
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import certifier
from fdibench.systems.arrays import Array
from fdibench.systems.box import Box
from fdibench.systems.parametric import ParametricSystem
from fdibench.systems.statespace import hinf_norm


@certifier
def certify(problem: PredictorProblem, design: Design, backend: Backend) -> Design:
    is_certified = "splits" in design or "cuts" in design
    is_certain = not problem.plant.m and problem.block is None
    if is_certified or is_certain or not is_stable(problem.systems(design)[0]):
        return design
    problem.check_feasible()
    if problem.block is not None and "scaling" not in design:
        design = design.with_matrices(scaling=_scaling(problem, design, backend))
    if not problem.plant.m:
        return design
    # A design's certificates share their coordinates.
    T = design.matrices.get("T") if "X" in design else problem.coordinates
    least = 0.0 if problem.block else negligible_norm(problem.steady_plant.unobserved)
    found = find_certificates(problem.certified_loop(design, T), backend, problem.max_boxes, least)
    return design.with_matrices(**found, **(coordinates_entry(design, T) if "P" in found else {}))


def _scaling(problem: PredictorProblem, design: Design, backend: Backend) -> Array:
    """Return the factors on z and on the block's signals that give the loop a gain under 1."""
    units = Conditioning.of(problem)
    gains, whole = np.hstack(units.gains(design)), Box.unit(units.plant.m)
    bound, weight = best_block_weight(units.plant, gains, whole, backend)
    if bound == math.inf:
        raise Failed("no multiplier holds for the box and the block")
    on_z, on_block = 1 / (BLOCK_ROOM * units.level), units.block_gain * math.sqrt(weight)
    return np.array([[on_z / bound, on_block / bound]])


def find_certificates(
    system: ParametricSystem, backend: Backend, max_boxes: int | None, negligible: float
) -> dict[str, Array]:
    """Return what `proven_bounds` checks. ``max_boxes`` asks for multipliers, if they succeed."""
    gain = rounded(system).worst_vertex_norm()
    if gain == math.inf:
        return {}
    splitting = Splitting(system, backend, max(gain, negligible) or 1.0)
    splitting.extend(max_boxes or min(splitting.affordable, 1))
    if splitting.bound <= gain * (1 + TOLERANCE) or (max_boxes and splitting.bound < math.inf):
        return splitting.certificate
    cuts = find_cuts(system, gain)
    if not max_boxes and not cuts.bound < cuts.highest_gain * (1 + TIGHT_ENOUGH):
        splitting.extend_by_default()
    return splitting.certificate | ({"cuts": cuts.tree} if cuts.bound < splitting.bound else {})


def coordinates_entry(design: Design, T: Array | None) -> dict[str, Array]:
    """Return T under its key, unless the design is as well off without it."""
    if T is None or ("T" not in design and np.array_equal(T, np.eye(len(T)))):
        return {}
    return {"T": T}


def negligible_norm(open_loop: ParametricSystem) -> float:
    """Return the error below which a multiplier's bound is not worth tightening."""
    return 1e-5 * hinf_norm(open_loop.centre)
