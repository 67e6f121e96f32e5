"""Judging a predictor: first from (Ae, W) alone, then by its certificates."""

import math
from dataclasses import replace

import numpy as np

from fdibench.problems.design import Design
from fdibench.problems.predictor.block import Block
from fdibench.problems.predictor.certificates import proven_bounds
from fdibench.problems.predictor.coordinates import rounded
from fdibench.problems.predictor.statement import Statement
from fdibench.problems.verdict import Verdict
from fdibench.proofs.balls import precise
from fdibench.proofs.measurement import Peak, is_stable, measured_peak
from fdibench.proofs.norms import norm_bound
from fdibench.systems.arrays import binary_rows, spectral_radius
from fdibench.systems.parametric import ParametricSystem
from fdibench.systems.statespace import System
from fdibench.systems.worst_point import ENUMERATED_PARAMETERS

NEAR_ZERO_ESTIMATE = 0.1
NO_PROOF = "no certificate was found for the whole box"


@precise()
def judge(problem: Statement, design: Design) -> Verdict:
    plant, Ae = problem.plant, design["Ae"]
    if problem.obstacle is not None:
        return Verdict(False, str(problem.obstacle))
    if not is_stable(problem.systems(design)[0]):
        radius = max(float(spectral_radius(Ae)), 1.0)
        return Verdict(False, f"the predictor is unstable: Ae has a pole of modulus {radius:.6g}")
    loop = problem.enclosed_loop(design, problem.coordinates)
    worst = rounded(loop).worst_norm()  # Floats only choose where to measure.
    points = {tuple(point) for point in (worst.point, worst.vertex, plant.nominal)}
    peaks = {point: measured_peak(loop.at(np.array(point))) for point in points}
    highest = max(sorted(points), key=lambda point: peaks[point].gain)
    achieved, point = peaks[highest].gain, np.array(highest)
    if achieved == math.inf:
        return Verdict(False, f"the box holds an unstable plant, at {plant.describe(point)}")
    details = {
        "nominal_norm": peaks[tuple(plant.nominal)].gain,
        "worst_vertex": peaks[tuple(worst.vertex)].gain,
        "worst_delta": plant.delta(point).tolist(),
    }
    verdict = _proven(problem, design, loop, Verdict(False, achieved=achieved, details=details))
    if verdict.verified and achieved >= (1 - NEAR_ZERO_ESTIMATE) * problem.zero_error:
        verdict = verdict.noting(_of_little_use(problem, rounded(loop).at(point), peaks[highest]))
    if plant.m > ENUMERATED_PARAMETERS:
        searched = (
            f"with more than {ENUMERATED_PARAMETERS} parameters, achieved comes from a search of "
            f"the 2^{plant.m} vertices, not from all"
        )
        verdict = verdict.noting(searched)
    return verdict


def _of_little_use(problem: Statement, error: System, peak: Peak) -> str:
    """Say that the zero estimate is about as good, and which path makes the largest error."""
    gains = np.abs(error.response(np.array([peak.frequency]))[0])
    row, column = np.unravel_index(gains.argmax(), gains.shape)
    is_worse = peak.gain > (1 + NEAR_ZERO_ESTIMATE) * problem.zero_error
    standing = "worse than" if is_worse else f"within {NEAR_ZERO_ESTIMATE:.0%} of"
    return (
        f"this is {standing} estimating zero, which leaves {problem.zero_error:.4g}: it does not "
        f"see in time what entry {column + 1} of w does to entry {row + 1} of Ep xp, at "
        f"{peak.frequency / problem.dt:.3g} rad/s. If the floor is far lower, try the strategy "
        "portfolio with more evaluations; if not, add a sensor for that, lower D2, narrow the "
        "box or sample faster"
    )


def _proven(
    problem: Statement, design: Design, loop: ParametricSystem, verdict: Verdict
) -> Verdict:
    scale = problem.zero_error if problem.zero_error < math.inf else 0.0
    if problem.block is not None:
        return _with_block(problem, problem.block, design, verdict, scale)
    if not loop.m:
        bound = norm_bound(loop.centre, verdict.achieved)
        return verdict.concluded("box", bound, design.claimed, scale)
    bounds = proven_bounds(problem.enclosed_loop(design), design.matrices)
    if not bounds:
        if loop.m > ENUMERATED_PARAMETERS or design.guarantee == "box":
            return verdict.refused(f"{NO_PROOF}; raise max_boxes")
        return _at_the_vertices(loop, verdict, design.claimed, scale)
    if min(bounds.values()) == math.inf:
        names = ", ".join(key for keys in bounds for key in keys)
        mend = "give Ae and W alone to have one found"
        return verdict.refused(f"the certificate ({names}) proves no bound; {mend}")
    if "H" in design:
        verdict = verdict.detailing(boxes=len(design["H"]))
    if "cuts" in design:
        verdict = verdict.detailing(cells=int((design["cuts"] == 0).sum()))
    return verdict.concluded("box", min(bounds.values()), design.claimed, scale)


def _with_block(
    problem: Statement, block: Block, design: Design, verdict: Verdict, scale: float
) -> Verdict:
    """Prove a gain under 1 for the scaled loop; `block` says why that is enough."""
    if "scaling" not in design or not (design["scaling"] > 0).all():
        return verdict.refused(
            "no multiplier was found for the box and the block together; narrow the box, or "
            "shrink C_block"
        )
    loop, unit = problem.certified_loop(design, problem.coordinates), float(design["scaling"][0, 0])
    if loop.m:
        bounds = proven_bounds(problem.certified_loop(design), design.matrices)
        gain = min(bounds.values(), default=math.inf)
    else:
        gain = norm_bound(loop.centre)
    if not gain < 1:
        return verdict.refused(
            f"the scaled loop needs a gain under 1, and only {gain:.6g} is proven; give Ae and W "
            "alone to have a certificate found"
        )
    rough = rounded(loop)
    worst = rough.worst_norm()
    gains = {tuple(at): block.worst_gain(rough.at(at)) / unit for at in (worst.point, worst.vertex)}
    point = max(gains, key=gains.__getitem__)
    if gains[point] > (verdict.achieved or 0.0):
        delta = problem.plant.delta(np.array(point)).tolist()
        verdict = replace(verdict, achieved=gains[point]).detailing(worst_delta=delta)
    return verdict.concluded("box", math.nextafter(gain / unit, math.inf), design.claimed, scale)


def _at_the_vertices(
    loop: ParametricSystem, verdict: Verdict, claimed: float | None, scale: float
) -> Verdict:
    """Bound each vertex's norm. A higher norm that was measured inside counts too."""
    corners = [loop.at(vertex) for vertex in binary_rows(loop.m)]
    norms = [measured_peak(corner).gain for corner in corners]
    achieved = max(verdict.achieved or 0.0, *norms)
    bound = max(achieved, *map(norm_bound, corners, norms))
    warning = (
        f"{NO_PROOF}, so the bound holds at its vertices only: nothing is proven for the inside "
        "of the box, not even stability; raise max_boxes"
    )
    measured = replace(verdict, achieved=achieved).noting(warning)
    return measured.concluded("vertices", bound, claimed, scale)
