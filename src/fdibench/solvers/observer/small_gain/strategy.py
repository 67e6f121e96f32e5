"""A descent on the gain and the relaxation's scalings, which needs no SDP and suits many states."""

import logging
import math
import time
from functools import partial

import numpy as np

from fdibench.errors import Skipped
from fdibench.options import Count, Positive
from fdibench.problems.design import Design
from fdibench.problems.observer.plant import Plant
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.solvers.observer.conditioning import Conditioning
from fdibench.solvers.observer.shared.durations import time_for_search
from fdibench.solvers.observer.shared.scaled_loop import (
    fallible_sensors,
    riccati_certificate,
    scaled_loop,
)
from fdibench.solvers.observer.shared.sizes import unsuited_to_small_gain
from fdibench.solvers.observer.small_gain.frequency_grid import FrequencyGrid, resonances
from fdibench.solvers.search.quasi_newton import minimize
from fdibench.solvers.strategy import strategy
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System, hinf_norm, hinf_peak

LOG = logging.getLogger(__name__)
STEPS_A_STAGE = 50
SHARPNESS, BARRIER = (10.0, 300.0), (0.2, 0.003)
"""From the first stage to the last: the p of the p-norms, and the weight of the fault level."""
MOST_UNKNOWNS = 1000
UNSEEN = 1e-8
"""The gain does not move in a direction whose squared response is under this share of the most."""
NEGLIGIBLE = 1e-3
"""The descent ends at this share of the open-loop norm: beyond lie only higher gains."""
RETREATS = (0.0, 0.02, 0.1, 0.3, 0.6, 0.9)


@strategy("small-gain", kind="local")
def small_gain(
    problem: ObserverProblem, *, steps: Count = 600, time_limit: Positive = 150.0
) -> Design:
    """Descend from L = 0 within the relaxation's small-gain test; for many states.

    References
    ----------
    Theorem 2 of [ObserverPaper] as a scaled norm, as in [Boyd1994]. See docs/references.md.
    """
    if reason := unsuited_to_small_gain(problem):
        raise Skipped(reason)
    mend = "give the strategy small-gain a higher time_limit, or reduce the plant's order"
    deadline = time.perf_counter() + time_for_search(problem, time_limit, 0, mend)
    conditioning = Conditioning.of(problem)
    costs = _Costs(conditioning.scaled())
    vector = best = costs.start
    history, hessian, done, note = [(0, costs.norm(best))], None, 0, ""
    stages = math.ceil(steps / STEPS_A_STAGE)
    schedule = zip(np.geomspace(*SHARPNESS, stages), np.geomspace(*BARRIER, stages), strict=True)
    for sharpness, barrier in schedule:
        LOG.debug("step %d of %d, norm %.4g", done, steps, history[-1][1] * conditioning.norm)
        cost = partial(costs.smooth, sharpness, barrier)
        descent = minimize(
            cost,
            vector,
            iterations=min(STEPS_A_STAGE, steps - done),
            largest_move=0.5,
            inverse_hessian=hessian,
            stop=lambda: time.perf_counter() > deadline,
        )
        done, hessian = done + descent.iterations, descent.inverse_hessian
        costs.refine(descent.x)
        # The grid may have missed a peak, so the step is shortened until the level truly holds.
        trials = ((1 - share) * descent.x + share * vector for share in RETREATS)
        vector = next((x for x in trials if cost(x)[0] < math.inf and costs.is_safe(x)), vector)
        if (norm := costs.norm(vector)) < history[-1][1]:
            best = vector
            history.append((done, norm))
        if norm < NEGLIGIBLE * history[0][1]:
            break
        if time.perf_counter() > deadline:
            note = f"time_limit = {time_limit:g} s ended the descent after {done} steps"
            break

    L, scalings = costs.decoded(best)
    scaled = Design({"L": L}, iterations=done, history=tuple(history), note=note)
    design = conditioning.back(scaled)
    if not (len(scalings) and L.any()):
        return design
    LOG.debug("finding the certificate")
    scalings = scalings / conditioning.sensors[fallible_sensors(problem)]
    return design.with_matrices(**riccati_certificate(problem, design["L"], scalings))


class _Costs:
    """A vector holds the logarithm of each sensor's scaling, then the gain in a whitened basis.

    A column of the gain is in units of its sensor's scaling.
    """

    def __init__(self, plant: Plant) -> None:
        self._plant, self._grid = plant, FrequencyGrid(plant)
        self._fallible = fallible_sensors(plant)
        self._is_fallible = np.isin(np.arange(plant.ny), self._fallible) * 1.0
        nz, open_norm = len(plant.Cz), plant.rough_norm
        self._room = min(math.log(plant.gamma_fault / open_norm), 1.0)
        # At the start the sensors together take a part of the room that L = 0 leaves.
        level = open_norm * math.exp(self._room)
        heard = np.linalg.norm(self._grid.disturbed[:, nz:], axis=2).max(axis=0)
        heard = np.where(heard > 1e-9 * heard.max(), heard, 1.0)
        scalings = np.sqrt(0.2 * self._room * level / plant.ny) / heard
        seen = self._grid.injected * np.r_[np.full(nz, level**-0.5), scalings][:, None]
        seen = seen.reshape(-1, plant.n)
        values, vectors = np.linalg.eigh((seen.conj().T @ seen).real / len(self._grid.injected))
        count = min(np.sum(values > UNSEEN * values[-1]), max(MOST_UNKNOWNS // plant.ny, 2))
        self._basis = (vectors / np.sqrt(np.abs(values)))[:, -count:] * math.sqrt(self._room) / 4
        self.start = np.r_[np.log(scalings), np.zeros(count * plant.ny)]

    def decoded(self, vector: Array) -> tuple[Array, Array]:
        """Return the gain, and the scalings of the sensors that may fail."""
        ny = self._plant.ny
        scalings = np.exp(vector[:ny])
        return self._basis @ vector[ny:].reshape(-1, ny) * scalings, scalings[self._fallible]

    def norm(self, vector: Array) -> float:
        return hinf_norm(self._plant.error_system(self.decoded(vector)[0]))

    def is_safe(self, vector: Array) -> bool:
        """Tell whether the fault level holds at all frequencies, with room for a certificate."""
        return hinf_norm(scaled_loop(self._plant, *self.decoded(vector))) < 1 - 1e-4 * self._room

    def smooth(self, sharpness: float, barrier: float, vector: Array) -> tuple[float, Array]:
        """Return the logarithm of the fault-free norm, with a barrier at the fault level."""
        plant, L = self._plant, self.decoded(vector)[0]
        nz, nd, ny = len(plant.Cz), plant.nd, plant.ny
        scalings, weight = np.exp(vector[:ny]), plant.gamma_fault**-0.5
        centre = 1 - self._is_fallible / 2
        outputs = np.r_[np.full(nz, weight), self._is_fallible * scalings]
        inputs = np.r_[np.full(nd, weight), self._is_fallible / (2 * scalings)]
        if not outputs.any():  # Nothing can fail and there is no level, so only stability counts.
            outputs[:nz], inputs[:nd] = 1e-30, 1e-30
        load = self._grid.peak(L, centre, outputs, inputs, 2 * sharpness / self._room)
        if not (load.value < 0 and plant.error_system(L, centre).is_stable):
            return math.inf, np.zeros_like(vector)
        z, d = np.arange(nz + ny) < nz, np.arange(nd + ny) < nd
        norm = self._grid.peak(L, np.ones(ny), 1.0 * z, 1.0 * d, sharpness)

        # This barrier fades far from the level, where a logarithm would still draw L to 0.
        distance = -load.value / self._room
        pressure = barrier / (distance * (1 + distance) * self._room)
        by_gain = norm.by_gain + pressure * load.by_gain
        by_scalings = pressure * (load.by_outputs[nz:] - load.by_inputs[nd:])
        by_scalings += (by_gain * L).sum(axis=0)
        slope = np.r_[by_scalings, np.ravel(self._basis.T @ by_gain * scalings)]
        return norm.value + barrier * math.log1p(1 / distance), slope

    def refine(self, vector: Array) -> None:
        """Add the frequencies at which the two closed loops come near their peaks."""
        L, scalings = self.decoded(vector)
        for loop in (self._plant.error_system(L), scaled_loop(self._plant, L, scalings)):
            self._grid.add(_summits(loop))


def _summits(loop: System, most: int = 12) -> Array:
    candidates = resonances(loop.A, loop.dt)
    if math.isfinite(peak := hinf_peak(loop)[1]):
        candidates = np.r_[peak, candidates]
    gains = np.linalg.norm(loop.response(candidates), 2, axis=(1, 2))
    return np.asarray(candidates[np.argsort(-gains)[:most]])
