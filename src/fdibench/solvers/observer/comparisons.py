"""Two quantities that the paper speaks of, and that no strategy needs."""

import cvxpy as cp
import numpy as np

from fdibench.problems.observer.plant import Plant
from fdibench.solvers.observer.inequalities import (
    fault_free,
    fault_level,
    minimize_gamma,
    observer_variables,
    padded,
)
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import Batch, symmetric, variable
from fdibench.systems.arrays import Array
from fdibench.systems.lyapunov import certified_gain, root_of


def switching_level(plant: Plant, L: Array, backend: Backend) -> float:
    """Return the least gain under switching that one Lyapunov matrix proves for L, rechecked."""
    P, _, gamma = observer_variables(plant)
    patterns = plant.faults.patterns(plant.faults.failures())
    blind, *single = [fault_free(plant, P, P @ (L * p), gamma) for p in np.eye(plant.ny + 1)[:, 1:]]
    weights = np.column_stack([1 - patterns.sum(axis=1), patterns])
    minimize_gamma(backend, gamma, P, [Batch([blind, *single], weights)])
    return max(
        certified_gain(plant.error_system(L, pattern), root_of(P.value)) for pattern in patterns
    )


def interval_bound(plant: Plant, backend: Backend) -> float:
    """Return the fault-free bound when each sensor's weight may be anywhere from 0 to 1."""
    P, F, gamma = observer_variables(plant)
    D, sensing = cp.diag(variable(plant.ny)), plant.sensing
    centre = fault_level(plant, P, F, np.full(plant.ny, 0.5))
    small_gain = symmetric([[centre + sensing.T @ D @ sensing, padded(plant, F) / 2], [-D]])
    minimize_gamma(backend, gamma, P, [fault_free(plant, P, F, gamma), small_gain])
    return certified_gain(plant.error_system(np.linalg.solve(P.value, F.value)), root_of(P.value))
