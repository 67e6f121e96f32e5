"""How long the steps take that no deadline can cut short, scaled by a trial on this machine."""

import time

import numpy as np
from flint import arb_mat

from fdibench.errors import Skipped
from fdibench.problems.observer.plant import Plant
from fdibench.proofs.balls import precise

FEW_STATES = 30
"""Up to here these steps take a second or so, and are not counted."""
PROOF_STATES, CONVERSION_STATES, SDP_VARIABLES = 10, 5, 340
"""The sizes at which they take as long as the trial. Conversions grow with the square, the
others with the cube."""


def time_for_search(plant: Plant, time_limit: float, variables: int, mend: str) -> float:
    """Return the limit less the scaling and the proof, or skip if they and an SDP would pass it."""
    if plant.n <= FEW_STATES:
        return time_limit
    unit = _trial_seconds()
    proof = unit * ((plant.n / PROOF_STATES) ** 3 + (plant.n / CONVERSION_STATES) ** 2)
    least = proof + unit * (variables / SDP_VARIABLES) ** 3
    if least > time_limit:
        steps = "one SDP and the proof" if variables else "the scaling and the proof alone"
        raise Skipped(
            f"at {plant.n} states {steps} would take about {float(f'{least:.2g}'):,g} s here, "
            f"more than time_limit = {time_limit:g} s; {mend}"
        )
    return time_limit - proof


@precise()
def _trial_seconds() -> float:
    started = time.perf_counter()
    for _ in range(5):
        matrix = arb_mat((32 * np.eye(32) + np.sin(np.arange(32**2)).reshape(32, 32)).tolist())
        matrix.solve(matrix)
    return time.perf_counter() - started
