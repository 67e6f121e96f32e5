"""Many seeded runs of a model's loop at once. Arrays are indexed by sample, run and signal."""

from typing import Literal

import numpy as np

from fdibench.models.loop import sampled_loop
from fdibench.models.model import Model
from fdibench.models.signals import Fault
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

Kind = Literal["bias", "drift", "stuck", "lost"]
SHORTEST_HOLD = 5


class Runs:
    """Half of the runs lie at corners of the box, and half inside.

    Commands and disturbances jump between levels within their sizes, at a pace of each run's own.
    Noise is white, and uniform within its size. Faults begin after a third of the samples.
    """

    def __init__(self, model: Model, count: int, samples: int, seed: int) -> None:
        rng, self.signals = np.random.default_rng(seed), model.signals
        self.count, self.samples, self.onset = count, samples, samples // 3
        shares = rng.random((count, model.box.dimension))
        shares[::2] = shares[::2].round()
        self.loop = sampled_loop(model, model.box.lower + shares * model.box.width)
        self.signs = rng.choice([-1.0, 1.0], count)
        self._first_noise = slow = self.signals.healthy - len(self.signals.sensors)

        levels = rng.uniform(-1, 1, (samples, count, self.signals.healthy))
        holds = np.exp(rng.uniform(np.log(SHORTEST_HOLD), np.log(samples), (count, slow)))
        jumps = rng.random((samples, count, slow)) < 1 / holds
        latest = np.maximum.accumulate(jumps * np.arange(samples)[:, None, None], axis=0)
        levels[..., :slow] = np.take_along_axis(levels[..., :slow], latest, axis=0)
        self._inputs = levels * self.signals.sizes[: self.signals.healthy]
        self.healthy = filtered(_columns(self.loop, slice(self.signals.healthy)), self._inputs)

    def step(self, faults: Array) -> Array:
        """Return what a unit bias, of each run's sign and fault, adds to the log."""
        return self._added(faults, np.arange(self.samples) >= self.onset)

    def faulty(self, kind: Kind, faults: Array) -> Array:
        """Return the log, with one fault in each run."""
        declared = [self.signals.faults[index] for index in faults]
        if kind in ("stuck", "lost"):
            return self._replacing(kind, declared)
        since = np.arange(self.samples) - self.onset + 1
        rise = (self.samples - self.onset) / 2 if kind == "drift" else 1
        sizes = np.array([fault.size for fault in declared])[:, None]
        return np.asarray(self.healthy + sizes * self._added(faults, np.clip(since / rise, 0, 1)))

    def _added(self, faults: Array, shape: Array) -> Array:
        one_fault = _column_by_run(self.loop, self.signals.healthy + faults)
        return filtered(one_fault, (shape[:, None] * self.signs)[..., None])

    def _replacing(self, kind: Kind, faults: list[Fault]) -> Array:
        """Add to each reading whatever holds it, which the controller then sees too."""
        sensors = np.array([fault.index for fault in faults])
        A, B, C, D, _ = _column_by_run(self.loop, self._first_noise + sensors)
        reading = np.arange(self.count), len(self.signals.inputs) + sensors
        held = self.healthy[self.onset][reading]
        if kind == "lost":
            held = -np.array(self.signals.operating_point)[reading[1]]
        log, state = self.healthy.copy(), np.zeros(B.shape)
        with np.errstate(all="ignore"):  # An unstable plant runs away once its loop is cut.
            for sample in log[self.onset :]:
                sample += (C @ state)[..., 0]
                added = (held - sample[reading]) / D[..., 0][reading]
                sample += D[..., 0] * added[:, None]
                state = A @ state + B * added[:, None, None]
        return log


def filtered(system: System, inputs: Array) -> Array:
    """Run one system for all runs, or a stack with one for each, from rest."""
    A, B, C, D = (matrix.mT for matrix in system[:4])
    rows = inputs[:, :, None] if A.ndim > 2 else inputs
    state, outputs = np.zeros((*rows.shape[1:-1], A.shape[-1])), rows @ D
    with np.errstate(all="ignore"):
        for now, output in zip(rows, outputs, strict=True):
            output += state @ C
            state = state @ A + now @ B
    return np.asarray(outputs.reshape(*inputs.shape[:2], -1))


def _columns(loop: System, columns: slice) -> System:
    return loop._replace(B=loop.B[..., columns], D=loop.D[..., columns])


def _column_by_run(loop: System, columns: Array) -> System:
    B, D = (np.take_along_axis(m, columns[:, None, None], axis=2) for m in (loop.B, loop.D))
    return loop._replace(B=B, D=D)
