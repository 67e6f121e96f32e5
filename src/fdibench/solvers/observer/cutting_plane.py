"""The exact optimum from a working set of patterns, with a proof that none is left violated."""

import time
from dataclasses import replace

import numpy as np

from fdibench.errors import Failed, Infeasible
from fdibench.options import Positive
from fdibench.problems.design import Design
from fdibench.problems.observer.inequality import FaultInequality
from fdibench.problems.observer.plant import Plant
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.solvers.observer.conditioning import conditioned
from fdibench.solvers.observer.inequalities import (
    design_from,
    failure_weights,
    fault_free,
    minimize_gamma,
    observer_variables,
    under_failures,
)
from fdibench.solvers.observer.relaxation import relaxed_design
from fdibench.solvers.observer.working_set import WorkingSet
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy
from fdibench.systems.lyapunov import root_of

# A step this far towards the relaxation's design ends violations of the size of solver accuracy.
BACK_OFF = 2e-6
SHARE_FOR_ROUNDS = 0.85


@strategy("cutting-plane", kind="exact", default=True)
@conditioned
def cutting_plane(
    problem: ObserverProblem, backend: Backend, *, time_limit: Positive = 300.0
) -> Design:
    """Reach the optimum of enumeration by adding violated patterns until provably none is left."""
    started = time.perf_counter()
    deadline = started + SHARE_FOR_ROUNDS * time_limit
    working = WorkingSet(problem)
    safe = None if working.is_complete else _relaxed(problem, backend)
    if safe is not None:
        working.restart(_inequality(problem, safe).worst()[0])
    P, F, gamma = observer_variables(problem)
    healthy, faulty = (
        fault_free(problem, P, F, gamma),
        under_failures(problem, P, F, working.failures),
    )
    outer, floor, rounds = None, 0.0, 0
    if not working.is_complete:
        backend.deadline = deadline
    while True:
        try:
            batch = faulty.at(failure_weights(working.failures))
            solution = minimize_gamma(backend, gamma, P, [healthy, batch])
        except Failed as failure:
            reason = str(failure)
            break
        if safe is not None and not solution.feasible:
            reason = f"{solution.engine} gave a point outside the LMIs"
            break
        rounds += 1
        if solution.optimal:  # The duals of an unfinished solve are too rough for a bound.
            floor = max(floor, solution.lower_bound)
        outer = replace(design_from(P, F, gamma), floor=floor, iterations=rounds)
        if working.is_complete or not solution.feasible:
            return outer
        design = outer if safe is None else _backed_off(outer, safe)
        inequality = _inequality(problem, design)
        found, values = inequality.worst(seed=rounds)
        violated = found[values >= 0]
        if not len(violated):
            proof = inequality.prove(deadline)
            if proof.holds:
                return design
            if not proof.complete:
                reason = f"the proof was given up after {proof.nodes:,} nodes"
                break
            violated = proof.violated
        working.drop_slack(solution)
        if not working.add(violated, found):
            reason = "the back end left a pattern of the working set violated"
            break
    if time.perf_counter() > deadline:
        reason = f"time_limit = {time_limit:g} s ended the search"
    if safe is None:
        raise Failed(f"{reason} before any design held for all patterns")
    backend.deadline = started + time_limit
    best = safe if outer is None else _best_so_far(problem, backend, outer, safe)
    note = f"{reason} after {rounds} rounds: the exact optimum lies between floor and bound"
    return replace(best, floor=floor, iterations=rounds, kind="relaxed", note=note)


def _relaxed(plant: Plant, backend: Backend) -> Design | None:
    """Return a design that holds for every pattern, if the relaxation has one."""
    try:
        design = relaxed_design(plant, backend)
    except (Failed, Infeasible):
        return None
    return design if backend.feasible else None


def _inequality(plant: Plant, design: Design) -> FaultInequality:
    return FaultInequality.of(plant, design["L"], root_of(design["P"]))


def _between(outer: Design, safe: Design, share: float) -> Design:
    """Mix in a share of the safe design. The inequalities are affine in P, F and gamma."""
    if share >= 1:
        return replace(outer, matrices=safe.matrices, claimed=safe.claimed)
    first, second = (1 - share) * outer["P"], share * safe["P"]
    L = np.linalg.solve(first + second, first @ outer["L"] + second @ safe["L"])
    claimed = (1 - share) * outer.objective + share * safe.objective
    return replace(outer, matrices={"L": L, "P": first + second}, claimed=claimed)


def _backed_off(outer: Design, safe: Design) -> Design:
    allowed = BACK_OFF * outer.objective
    return _between(outer, safe, allowed / max(safe.objective - outer.objective, allowed))


def _best_so_far(plant: Plant, backend: Backend, outer: Design, safe: Design) -> Design:
    """Bisect for the proven mixture nearest to the outer design, if one beats the safe design.

    The safe design has no room at some patterns, so the partner is made for a stricter level.
    """
    least = plant.open_loop_norm if plant.faults.all_can_fail else 0.5 * plant.gamma_fault
    inner = _relaxed(replace(plant, gamma_fault=(plant.gamma_fault + least) / 2), backend)
    best, low, high = safe, 0.0, 1.0
    while inner is not None and high - low > 1e-3 and time.perf_counter() < backend.deadline:
        share = (low + high) / 2
        mixture = _between(outer, inner, share)
        inequality = _inequality(plant, mixture)
        if mixture.objective >= safe.objective:
            high = share
        elif inequality.worst()[1][0] < 0 and inequality.prove(backend.deadline).holds:
            best, high = mixture, share
        else:
            low = share
    return best
