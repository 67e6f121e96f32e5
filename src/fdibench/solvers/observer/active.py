from contextlib import suppress

import cvxpy as cp
import numpy as np

from fdibench.errors import NoDesign, Skipped
from fdibench.options import Count
from fdibench.problems.design import Design
from fdibench.problems.observer.faults import Faults
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.problems.observer.structures import ACTIVE, GAINS, PATTERNS, gains_by_pattern
from fdibench.solvers.observer.conditioning import ScaledPlant
from fdibench.solvers.observer.shared.attempts import best_attempt
from fdibench.solvers.observer.shared.inequalities import (
    design_from,
    fault_free,
    minimize_gamma,
    observer_variables,
)
from fdibench.solvers.observer.shared.sizes import check_patterns, check_sdp_fits
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import Affine, variable
from fdibench.solvers.strategy import strategy
from fdibench.systems.arrays import Array


@strategy("active", kind="relaxed")
def active(problem: ObserverProblem, backend: Backend, *, max_patterns: Count = 256) -> Design:
    """Design the observer that takes another gain for each pattern.

    References
    ----------
    [ObserverPaper], Remark 2, with the inequalities of Theorem 1. See docs/references.md.
    """
    if problem.faults.count == 1:
        raise Skipped("no sensor may fail, so there is one gain only; use nominal")
    check_patterns(problem, max_patterns)
    blocks = 1 + len(_fewest_sensors(problem.faults))
    check_sdp_fits(problem, blocks, blocks * problem.ny)
    conditioning, scaled, _, _ = best_attempt(problem, backend, _with_one_lyapunov, ACTIVE)
    plant, P = conditioning.scaled(), scaled["P"]
    safe = [P @ L for L in gains_by_pattern(scaled).values()]
    largest = float(np.abs(safe).max())
    gains = [
        np.linalg.solve(P, _best_for(plant, pattern, P, F, largest, backend.caution))
        for pattern, F in zip(scaled[PATTERNS], safe[1:], strict=True)
    ]
    return conditioning.back(scaled.with_matrices(**{GAINS: np.vstack(gains)}))


def _with_one_lyapunov(plant: ScaledPlant, backend: Backend) -> Design:
    """A gain for some sensors serves more of them too, so only the fewest constrain P."""
    (P, F, gamma), fewest = observer_variables(plant), _fewest_sensors(plant.faults)
    negative = [fault_free(plant, plant.speeds, P, F, gamma)]
    safe = [_gain_on(plant, pattern) for pattern in fewest]
    for gain, pattern in zip([F, *safe], [np.ones(plant.ny), *fewest], strict=True):
        negative += [each.at(P, gain, pattern) for each in plant.requirements]
    minimize_gamma(backend, gamma, P, negative)
    patterns = plant.faults.patterns(plant.faults.failures())[1:]
    within = (fewest <= patterns[:, None]).all(axis=2).argmax(axis=1)
    gains = np.vstack([np.linalg.solve(P.value, safe[k].value) for k in within])
    return design_from(P, F, gamma, ACTIVE).with_matrices(**{PATTERNS: patterns, GAINS: gains})


def _best_for(
    plant: ScaledPlant, pattern: Array, P: Array, safe: Array, largest: float, caution: float
) -> Array:
    """Return the F with the least level that P proves for a pattern, with bounded entries."""
    if not (pattern.any() and largest):
        return safe
    F, level, on = _gain_on(plant, pattern), variable(), np.flatnonzero(pattern)
    negative = [each.at(P, F, pattern) for each in plant.requirements]
    negative.append(fault_free(plant.with_sensors(on), plant.speeds, P, F[:, on], level))
    entries = cp.vec(F[:, on], order="F") / largest
    with suppress(NoDesign):
        solver = Backend("batched", caution=caution)
        if solver.minimize(level, positive=[1 - entries, 1 + entries], negative=negative).feasible:
            return np.asarray(F.value)
    return safe


def _fewest_sensors(faults: Faults) -> Array:
    failures = faults.failures()
    return faults.patterns(failures[failures.sum(axis=1) == faults.limit])


def _gain_on(plant: ScaledPlant, pattern: Array) -> Affine:
    """Return an unknown F for the healthy sensors."""
    if not pattern.any():
        return cp.Constant(np.zeros((plant.n, plant.ny)))
    healthy = np.eye(plant.ny)[pattern == 1]
    return observer_variables(plant.with_sensors(np.flatnonzero(pattern)))[1] @ healthy
