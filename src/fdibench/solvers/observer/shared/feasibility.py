"""Coordinates from the requirements alone, for a problem in which P has very little room."""

from collections.abc import Iterator
from contextlib import suppress

import cvxpy as cp
import numpy as np

from fdibench.errors import BREAKDOWNS, NoDesign
from fdibench.solvers.observer.conditioning import Conditioning
from fdibench.solvers.observer.shared.inequalities import observer_variables, under_failures
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import Batch

ROUNDS = 5
ROOMY = 1e-4
LARGEST_GAIN = 1e3
MOST_FAILURES = 100


def around_a_feasible_point(conditioning: Conditioning) -> Iterator[Conditioning]:
    """Recentre on the P with the most room until that room is plain, and yield the last step."""
    with suppress(NoDesign, *BREAKDOWNS):
        for _ in range(ROUNDS):
            P, room = _most_room(conditioning)
            if abs(room) > ROOMY:
                break
            conditioning = conditioning.recentred(P, 1.0)
    yield conditioning


def _most_room(conditioning: Conditioning) -> tuple[np.ndarray, float]:
    plant = conditioning.scaled()
    faults = plant.faults
    failures = faults.failures() if faults.count <= MOST_FAILURES else faults.sample(MOST_FAILURES)
    P, F, room = observer_variables(plant)
    negative = []
    for requirement in plant.requirements:
        batch = under_failures(faults, requirement, P, F, failures)
        terms = [*batch.terms, room * np.eye(requirement.order)]
        negative.append(Batch(terms, np.c_[batch.weights, np.ones(len(failures))]))
    entries = cp.vec(F, order="F")
    positive = [P - room * np.eye(plant.n), LARGEST_GAIN - entries, LARGEST_GAIN + entries]
    if plant.stability_only:
        positive += [cp.trace(P) - plant.n / 2, plant.n - cp.trace(P)]
    Backend("batched").minimize(-room, positive=positive, negative=negative, margin=1e-10)
    return P.value, float(room.value)
