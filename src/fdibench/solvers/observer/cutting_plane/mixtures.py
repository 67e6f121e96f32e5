"""Designs between one that holds for a working set of patterns and one that holds for all."""

import time
from dataclasses import replace

import numpy as np

from fdibench.errors import Failed, Infeasible
from fdibench.problems.design import Design
from fdibench.solvers.observer.conditioning import ScaledPlant
from fdibench.solvers.observer.cutting_plane.violations import proof, worst
from fdibench.solvers.observer.relaxation import relaxed_design
from fdibench.solvers.sdp.backend import Backend

# A step this far towards the relaxation's design ends violations of the size of solver accuracy.
BACK_OFF = 2e-6


def safe_design(plant: ScaledPlant, backend: Backend) -> Design | None:
    """Return a design that holds for every pattern, if the relaxation has one."""
    try:
        design = relaxed_design(plant, backend)
    except (Failed, Infeasible):
        return None
    return design if backend.feasible else None


def _between(outer: Design, safe: Design, share: float) -> Design:
    """Mix in a share of the safe design. The inequalities are affine in P, F and gamma."""
    if share >= 1:
        return replace(outer, matrices=safe.matrices, claimed=safe.claimed)
    first, second = (1 - share) * outer["P"], share * safe["P"]
    L = np.linalg.solve(first + second, first @ outer["L"] + second @ safe["L"])
    claimed = (1 - share) * outer.objective + share * safe.objective
    return replace(outer, matrices={"L": L, "P": first + second}, claimed=claimed)


def backed_off(outer: Design, safe: Design) -> Design:
    allowed = BACK_OFF * outer.objective
    return _between(outer, safe, allowed / max(safe.objective - outer.objective, allowed))


def best_so_far(plant: ScaledPlant, backend: Backend, outer: Design, safe: Design) -> Design:
    """Bisect for the proven mixture nearest to the outer design, if one beats the safe design.

    The safe design has no room at some patterns, so the partner is made for a stricter level.
    """
    least = plant.open_loop_norm if plant.faults.all_can_fail else 0.5 * plant.gamma_fault
    inner = safe_design(replace(plant, gamma_fault=(plant.gamma_fault + least) / 2), backend)
    best, low, high = safe, 0.0, 1.0
    while inner is not None and high - low > 1e-3 and time.perf_counter() < backend.deadline:
        share = (low + high) / 2
        mixture = _between(outer, inner, share)
        if mixture.objective >= safe.objective:
            high = share
        elif worst(plant, mixture)[1][0] < 0 and proof(plant, mixture, backend.deadline).holds:
            best, high = mixture, share
        else:
            low = share
    return best
