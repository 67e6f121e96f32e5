"""Where a log leaves the sizes that its model declares, and on which the thresholds rest."""

import numpy as np

from fdibench.logs.log import Chunk
from fdibench.models.loop import sampled_controller
from fdibench.models.model import Model
from fdibench.models.signals import sizes_of
from fdibench.problems.detector.detector import residuals_of
from fdibench.problems.detector.memory import forgetting
from fdibench.problems.detector.reach import Reach
from fdibench.replay.recursion import Recursion
from fdibench.systems.arrays import Array, is_constant, spectral_radius
from fdibench.systems.statespace import System

ROUNDING = 1.001
"""A log's own digits may put a signal so far above its size."""


class _Excess:
    """For each signal, how often it was above its limit, from when, and how far."""

    def __init__(self, limits: Array) -> None:
        self.limits = limits
        self.counts, self.peaks = np.zeros(len(limits), int), np.zeros(len(limits))
        self.firsts = np.full(len(limits), np.nan)

    def add(self, times: Array, values: Array, slack: Array | float = 0.0) -> None:
        sizes = np.abs(values)
        above = sizes > ROUNDING * self.limits + slack
        for k in np.flatnonzero(above.any(axis=0)):
            self.firsts[k] = np.fmin(self.firsts[k], times[above[:, k].argmax()])
            self.peaks[k] = max(self.peaks[k], sizes[above[:, k], k].max())
            self.counts[k] += above[:, k].sum()

    def worded(self, k: np.integer) -> str:
        return (
            f"in {self.counts[k]:,} sample{'s' if self.counts[k] > 1 else ''} from "
            f"{self.firsts[k]:.12g} s on, and reaches {self.peaks[k]:.4g}"
        )


class Assumptions:
    """A command is the logged input less what the model's controller makes of the readings."""

    def __init__(self, model: Model, reach: Reach) -> None:
        self.signals = model.signals
        self._inputs = len(self.signals.inputs)
        self._signals = _Excess(reach.healthy)
        self._commands = _Excess(sizes_of(self.signals.inputs))
        matrices = sampled_controller(model, model.affordable(model.survey))[:4]
        controller = System(*(matrix[0] for matrix in matrices))
        self._is_open = not (controller.C.any() or controller.D.any())
        radius = spectral_radius(controller.A) if len(controller.A) else 0.0
        self._integrates, self._wait = bool(radius > 1 - 1e-9), 0
        self._controller: Recursion | None = None
        if self._is_open or radius > 1 + 1e-9 or not all(map(is_constant, matrices)):
            return
        self._controller = Recursion(controller)
        # What the rounding of the readings, and the controller's unknown start, may add.
        self._slack = (ROUNDING - 1) * 10 * reach.healthy[: self._inputs]
        if not self._integrates:
            pairs = zip(residuals_of(controller), self._slack, strict=True)
            readings = reach.faulty[self._inputs :]
            self._wait = max(forgetting(output, readings, slack) for output, slack in pairs)
        elif not np.allclose(controller.A, np.eye(len(controller.A)), rtol=0, atol=1e-9):
            self._controller = None  # Its start leaves more than a constant behind.

    def add(self, chunk: Chunk) -> None:
        if not len(chunk.times):
            return
        self._signals.add(chunk.times, chunk.values)
        inputs, readings = chunk.values[:, : self._inputs], chunk.values[:, self._inputs :]
        if self._is_open:
            self._commands.add(chunk.times, inputs)
        elif self._controller is not None:
            commands = np.asfortranarray(inputs - self._controller.over(readings, chunk.runs))
            commands[chunk.runs < self._wait] = np.nan
            if self._integrates:
                commands = _centred(commands, chunk.runs)
            self._commands.add(chunk.times, commands, self._slack)

    @property
    def notes(self) -> list[str]:
        notes = [
            f"the command {self.signals.logged[k]} is above its declared size of "
            f"{self._commands.limits[k]:g} {self._commands.worded(k)}; the thresholds do not "
            "cover that"
            for k in np.flatnonzero(self._commands.counts)
        ]
        if notes:  # The other signals then follow.
            return notes
        return [
            f"a healthy {self.signals.logged[k]} stays at most {self._signals.limits[k]:.4g} from "
            f"its operating point of {self.signals.operating_point[k]:g}, but this one is further "
            f"{self._signals.worded(k)}; that is a fault, another unit or operating point, or a "
            "command or disturbance above its size"
            for k in np.flatnonzero(self._signals.counts)
        ]


def _centred(commands: Array, ages: Array) -> Array:
    """An integrator's start is unknown, so give each stretch the offset that suits it best."""
    is_start = np.r_[True, ages[1:] == 0]
    starts = np.flatnonzero(is_start)
    middles = (np.fmax.reduceat(commands, starts) + np.fmin.reduceat(commands, starts)) / 2
    return np.asarray(commands - middles[np.cumsum(is_start) - 1])
