"""The commands behind the logged inputs, and the operating point that keeps them small."""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.linalg import block_diag, null_space
from scipy.optimize import linprog

from fdibench.fitting.estimation import steady_states
from fdibench.fitting.recording import Recording
from fdibench.fitting.smoother import Smoother, Spreads, pieces_of, usual_states
from fdibench.models.loop import sampled_controller
from fdibench.models.model import Model
from fdibench.models.plant import Matrices
from fdibench.models.signals import sizes_of
from fdibench.systems.arrays import Array

MOST_ROWS = 4000
"""Of the linear program that chooses the operating point."""


def centred(model: Model, logs: Sequence[Recording], kept: Collection[str]) -> Array:
    """Return the operating point, with each input that lies off it moved to its middle."""
    signals, nu = model.signals, len(model.signals.inputs)
    origin = np.array(signals.operating_point)
    inputs = np.vstack([log.values[:, :nu] for log in logs]) - origin[:nu]
    low, high = np.nanmin(inputs, axis=0), np.nanmax(inputs, axis=0)
    # Under a controller, an input may swing far beyond its command.
    distance = np.maximum(high, -low) if model.controller.kind == "none" else np.maximum(low, -high)
    is_free = np.array([each.name not in kept for each in signals.inputs], dtype=bool)
    origin[:nu] += (low + high) / 2 * ((distance > sizes_of(signals.inputs)) & is_free)
    return origin


class Commands:
    """A command is the logged input less what the controller makes of the readings.

    The controller's first state is unknown, so it is explained as a plant is.
    """

    def __init__(
        self, model: Model, logs: Sequence[Recording], points: Array, usual: Spreads
    ) -> None:
        self._model, self._usual, self._nu = model, usual, len(usual.inputs)
        self._point = points.mean(axis=0)
        self._pieces: list[tuple[Smoother, Array, Array]] = []
        for log, point in zip(logs, points, strict=True):
            A, B, C, D, _ = sampled_controller(model, point)
            if not len(A):
                A, B, C = np.zeros((1, 1)), np.zeros((1, D.shape[1])), np.zeros((self._nu, 1))
            readings = np.fmax(np.nanstd(log.values[:, self._nu :], axis=0), usual.noises)
            states, none = usual_states(A, B * readings, len(log.values)), np.zeros(0)
            spreads = Spreads(100 * states, readings, none, none, usual.inputs)
            controller = Matrices(A, B, B[:, :0], C, D, D[:, :0])
            constants = C @ null_space(np.eye(len(A)) - A, 1e-9)
            for piece in pieces_of(log.values, len(A)):
                is_missing = np.isnan(np.roll(piece, -self._nu, axis=1))
                self._pieces.append((Smoother(controller, spreads, is_missing), piece, constants))

    def settle(self, origin: Array, may_move: bool) -> tuple[Array, Array]:
        """Return the operating point and each command's peak.

        The plant cannot tell its steady states apart, but the controller can. An integrator in
        it turns the least error of the operating point into a ramp.
        """
        peaks = self._peaks(origin, np.zeros((len(origin), 0)))[1]
        integrates = any(constants.size for *_, constants in self._pieces)
        exceeds = (peaks > sizes_of(self._model.signals.inputs)).any()
        if may_move and self._model.controller.kind != "none" and (integrates or exceeds):
            return self._peaks(origin, steady_states(self._model, self._point, self._usual))
        return origin, peaks

    def _peaks(self, origin: Array, moves: Array) -> tuple[Array, Array]:
        """Take the moves, and each integrator's start, under which the peaks are least."""
        nu, scale = self._nu, self._usual.inputs
        commands, effects, starts = [], [], []
        for smoother, piece, constants in self._pieces:
            logs = [piece - origin, *(0 * piece + move for move in moves.T)]
            found = [smoother.explain(np.roll(each, -nu, axis=1)).noises / scale for each in logs]
            commands.append(found[0])
            effects.append(np.reshape(found[1:], (-1, found[0].size)).T)
            starts.append(np.tile(constants / scale[:, None], (len(piece), 1)))
        command, slopes = np.vstack(commands), np.hstack([np.vstack(effects), block_diag(*starts)])
        amounts = _least_peaks(command, slopes) if slopes.size else np.zeros(0)
        peaks = np.abs(command - (slopes @ amounts).reshape(command.shape)).max(axis=0)
        return origin + moves @ amounts[: moves.shape[1]], peaks * scale


def _least_peaks(values: Array, slopes: Array) -> Array:
    """Minimise the sum of the columns' peaks of ``values`` less ``slopes`` times the answer."""
    (count, width), free = values.shape, slopes.shape[1]
    stride, lengths = -(-count * width // MOST_ROWS), np.abs(slopes).max(axis=0) + 1e-9
    rows = np.arange(count * width).reshape(count, width)[::stride].ravel()
    peaks, part, wanted = np.eye(width)[rows % width], slopes[rows] / lengths, values.ravel()[rows]
    found = linprog(
        np.r_[np.zeros(free), np.ones(width)],
        np.block([[part, -peaks], [-part, -peaks]]),
        np.r_[wanted, -wanted],
        bounds=(None, None),
    )
    return np.asarray(found.x[:free] / lengths) if found.success else np.zeros(free)
