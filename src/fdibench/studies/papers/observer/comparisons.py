"""Two quantities that the paper speaks of, and that no strategy needs."""

import cvxpy as cp
import numpy as np

from fdibench.problems.observer.plant import Plant
from fdibench.problems.observer.requirements import requirements
from fdibench.proofs.balls import precise
from fdibench.proofs.norms import certified_level
from fdibench.solvers.observer.shared.inequalities import fault_free, minimize_gamma
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import Batch, symmetric, symmetric_variable, variable
from fdibench.systems.arrays import Array


@precise()
def switching_level(plant: Plant, L: Array, backend: Backend) -> float:
    """Return the least gain under switching that one Lyapunov matrix proves for L, rechecked."""
    P, gamma, speeds = symmetric_variable(plant.n), variable(), np.ones(plant.n)
    patterns = plant.faults.patterns(plant.faults.failures())
    alone = np.eye(plant.ny + 1)[:, 1:]
    blind, *single = [fault_free(plant, speeds, P, P @ (L * pattern), gamma) for pattern in alone]
    weights = np.column_stack([1 - patterns.sum(axis=1), patterns])
    minimize_gamma(backend, gamma, P, [Batch([blind, *single], weights)])
    enclosed = plant.enclosed()
    return max(certified_level(enclosed.error_system(L, pattern), P.value) for pattern in patterns)


@precise()
def interval_bound(plant: Plant, backend: Backend) -> float:
    """Return the fault-free bound when each sensor's weight may be anywhere from 0 to 1."""
    P, F, gamma = symmetric_variable(plant.n), variable(plant.n, plant.ny), variable()
    D, level = cp.diag(variable(plant.ny)), requirements(plant)[0]
    centre = level.at(P, F, np.full(plant.ny, 0.5)) + level.sensing.T @ D @ level.sensing
    small_gain = symmetric([[centre, level.lift @ F / 2], [-D]])
    minimize_gamma(
        backend, gamma, P, [fault_free(plant, np.ones(plant.n), P, F, gamma), small_gain]
    )
    L = np.linalg.solve(P.value, F.value)
    return certified_level(plant.enclosed().error_system(L), P.value)
