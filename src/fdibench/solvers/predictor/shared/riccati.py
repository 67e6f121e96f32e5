"""The cost of the continuation: the trace of a Riccati solution, with its gradient."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from fdibench.errors import Failed
from fdibench.problems.predictor.multiplier import SectorSignals
from fdibench.problems.predictor.plant import Plant
from fdibench.solvers.predictor.shared.synthesis import diagonal_variable, weights
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import symmetric_variable, variable
from fdibench.systems.arrays import Array
from fdibench.systems.box import Box
from fdibench.systems.stein import Stein, riccati_limit

RESIDUAL = 1e-7
GRAMIAN_WEIGHT, RATIO_WEIGHT = 0.3, 0.05
NO_MULTIPLIER = (
    "no Popov-Tsypkin multiplier was found that proves the whole box stable, whatever the gains; "
    "try vertices or bfgs, or narrow the box"
)


class RiccatiCost:
    """log tr P for one box; the unknowns are the rows of [Ae, W], then log of H, N, h and gamma.

    An unstructured block has one more entry of H, which comes after N.
    With the state chi = [xp; e; xi] and u = [v; w], P is the stabilising solution of

        chi'P chi = max over u of  chi+'P chi+ + h (gamma^2 z'z - w'w) + supply + chi'chi,

    which exists only if the multiplier proves the bound 1 / gamma. Elsewhere the cost is infinite.

    tr P stays finite at the edge of feasibility, so a descent jams there. The ``barrier`` adds
    log tr Q, where Q is the Gramian of the loop that the worst u closes, and log(H/N + N/H),
    without which log N drifts off to where it has no gradient left. A ``pull`` subtracts that
    multiple of log gamma; without one, gamma has no gradient and stays as it is.
    """

    def __init__(self, plant: Plant, box: Box, *, barrier: bool, pull: float = 0.0) -> None:
        n, m, block, plant = plant.n, plant.m, plant.block, plant.widened
        self._gramian, self._ratio = (GRAMIAN_WEIGHT, RATIO_WEIGHT) if barrier else (0.0, 0.0)
        self._pull, self._m, self._gains, self._error = pull, m, (n, n + plant.ny), slice(n, 2 * n)
        signals = SectorSignals.of(
            plant.error_loop(np.zeros((n, n)), np.zeros((n, plant.ny))).over(box)
        )
        sensed, xp = plant.sensed.over(box), signals.state[:n]
        y = sensed.C @ xp + sensed.Dv @ signals.v + plant.D2 @ signals.w
        # The gains enter as e+ = xp+ - [Ae, W] [xe; y]. H, N, h and h gamma^2 each weigh a form.
        self._step, self._fed = signals.step, np.vstack([xp - signals.state[self._error], y])
        unstructured: list[Array] = []
        if block is not None:
            signals, *unstructured = block.parted(signals, xp)
        units, none = [np.diag(row) for row in np.eye(m)], np.zeros((m, m))
        forms = [
            *(signals.supply(unit, none) for unit in units),
            *(signals.supply(none, unit) for unit in units),
            *unstructured,
            -signals.w.T @ signals.w,
            signals.z.T @ signals.z,
        ]
        self._forms = np.reshape(forms, (len(forms), -1))
        self._exponents = np.eye(len(forms))
        self._exponents[-1, -2:] = 1, 2
        self._constant = signals.state.T @ signals.state
        self._identity = np.eye(len(signals.state))

    def __call__(self, unknowns: Array) -> tuple[float, Array | Callable[[], Array]]:
        try:
            with np.errstate(over="raise", invalid="raise"):
                return self._evaluate(unknowns)
        except (np.linalg.LinAlgError, FloatingPointError):
            return math.inf, np.zeros_like(unknowns)

    def _evaluate(self, unknowns: Array) -> tuple[float, Callable[[], Array]]:
        m, gains, logs = self._m, unknowns[: -len(self._forms)], unknowns[-len(self._forms) :]
        sizes, ratios = np.exp(self._exponents.dot(logs)), logs[:m] - logs[m : 2 * m]
        step = self._step.copy()
        step[self._error] -= gains.reshape(self._gains).dot(self._fed)
        form = self._constant + sizes.dot(self._forms).reshape(self._constant.shape)
        P, response, factor = _solve(step, form)
        closed = step.dot(response)
        stein, order = Stein(closed), len(P)
        Q = stein.solve(self._identity)
        trace_P, trace_Q = P.trace(), Q.trace()

        def gradient() -> Array:
            # tr Q depends on the loop directly, and through the worst u on the form and on P.
            by_closed = stein.solve_transposed(self._identity).dot(closed).dot(Q)
            by_closed *= 2 * self._gramian / trace_Q
            by_form = np.zeros_like(form)
            by_form[order:] = lapack.dpotrs(factor, step[:, order:].T.dot(by_closed))[0].dot(
                response.T
            )
            by_form = (by_form + by_form.T) / 2
            by_P = stein.solve(self._identity / trace_P + step.dot(by_form).dot(step.T))
            by_form += response.dot(by_P).dot(response.T)
            by_step = 2 * P.dot(step).dot(by_form) + by_closed.dot(response.T)
            by_gains = -by_step[self._error].dot(self._fed.T)
            by_logs = (sizes * self._forms.dot(by_form.ravel())).dot(self._exponents)
            by_ratios = self._ratio * np.tanh(ratios)
            by_logs[:m] += by_ratios
            by_logs[m : 2 * m] -= by_ratios
            by_logs[-1] = by_logs[-1] - self._pull if self._pull else 0.0
            return np.concatenate([by_gains.ravel(), by_logs])

        cost = math.log(trace_P) + self._gramian * math.log(trace_Q) - self._pull * logs[-1]
        return cost + self._ratio * np.logaddexp(ratios, -ratios).sum(), gradient


def _solve(step: Array, form: Array) -> tuple[Array, Array, Array]:
    """Return P, the map from chi to [chi; the worst u], and the factor of the curvature in u."""
    order = len(step)
    response, factor = _worst_input(form, order)
    B = step[:, order:]
    P = riccati_limit(
        step.dot(response), -B.dot(lapack.dpotrs(factor, B.T)[0]), form[:order].dot(response)
    )
    _cholesky(P)
    total = form + step.T.dot(P).dot(step)
    response, factor = _worst_input(total, order)
    if not np.abs(total[:order].dot(response) - P).max() < RESIDUAL * P.trace():
        raise np.linalg.LinAlgError("the Riccati equation is not met")
    return P, response, factor


def _worst_input(form: Array, order: int) -> tuple[Array, Array]:
    factor = _cholesky(-form[order:, order:])
    response = np.eye(len(form), order)
    response[order:] = lapack.dpotrs(factor, form[order:, :order])[0]
    return response, factor


def _cholesky(matrix: Array) -> Array:
    factor, failed = lapack.dpotrf(matrix)
    if failed:
        raise np.linalg.LinAlgError("a matrix is not positive definite")
    return np.asarray(factor)


def central_multipliers(
    plant: Plant, gains: Array, box: Box, gamma: float, backend: Backend
) -> Array:
    """Return H, N and h that lie deep inside the feasible set of `RiccatiCost`."""
    loop = plant.widened.error_loop(*np.hsplit(gains, [plant.n])).over(box)
    signals = SectorSignals.of(replace(loop, C=gamma * loop.C))
    P, t = symmetric_variable(len(signals.state)), variable()
    H, N = diagonal_variable(plant.m), diagonal_variable(plant.m)
    form, unknown = signals.dissipation(P, H, N), weights(H, N)
    if plant.block is not None:
        signals, unstructured = plant.block.parted(signals, signals.state[: plant.n])
        unknown.append(variable(1))
        form = form + unknown[-1][0] * unstructured
    form = form - signals.w.T @ signals.w
    deep = [-form - t * np.eye(form.shape[0]), *(entries - t for entries in unknown)]
    backend.minimize(-t, semidefinite=deep, insist=False)
    multipliers = np.concatenate([*(entries.value for entries in unknown), [1.0]])
    if not min(t.value, multipliers.min()) > 0:
        raise Failed(f"no multiplier proves gamma = {gamma:.6g}")
    # With a depth of 2, the term chi'chi of the Riccati equation fits in with room to spare.
    return np.asarray(multipliers * 2 / t.value)
