"""The quadrotor in closed loop: nonlinear attitude and altitude, estimator and controller."""

import math
from collections.abc import Callable

import numpy as np

from fdibench.problems.design import Design
from fdibench.problems.lpv.problem import LpvProblem
from fdibench.problems.lpv.quadrotor import mission
from fdibench.problems.lpv.quadrotor.control import FREE_INPUTS, ControlModel
from fdibench.problems.lpv.trace import Conditions, Trace, Tracking
from fdibench.systems.arrays import Array

HORIZON, STEP = 40.0, 0.002
CELLS = 8
"""The gains are tabulated on this many cells an axis, which is exact unless P varies."""
N, ROLL, PITCH, ROLL_RATE, PITCH_RATE, CLIMB_RATE = 8, 0, 1, 4, 5, 7
# The loop's vector is x, zt, the estimator's state, and then these inputs from outside.
SENSOR_ERRORS, DISTURBANCES, COMMANDS, KNOWN_GRAVITY = 8, 3, 4, 1
INPUTS = SENSOR_ERRORS + DISTURBANCES + COMMANDS + KNOWN_GRAVITY
ESTIMATE = N + 1


def fly(problem: LpvProblem, design: Design, conditions: Conditions) -> Trace:
    """Fly by the classical Runge-Kutta method, with each outside input held over a step.

    The design holds the controller's gains K beside the estimator's.
    """
    horizon, noise, wind, known_gravity, _, seed, is_faulty = conditions
    time = np.arange(round(horizon / STEP)) * STEP
    middle, F = time + STEP / 2, problem.plant.F[0]
    sensor = np.abs(F).argmax(axis=0)
    faults = is_faulty * mission.faults(middle)[:, sensor]
    gravity = np.full(len(time), mission.GRAVITY)
    noises = noise * mission.noise(middle, seed)
    errors = faults @ F.T + noises
    disturbances = np.c_[wind * mission.wind(middle), gravity]
    inputs = np.c_[errors, disturbances, mission.reference(middle), known_gravity * gravity]
    freezes = is_faulty & (sensor == mission.ALTITUDE)
    frozen_steps = range(*(round(t / STEP) for t in mission.FREEZE)) if freezes.any() else range(0)
    order = ESTIMATE + problem.model.A.shape[1]
    slope, width = _loop(problem, design), order + INPUTS
    state, stage = np.zeros(width), np.zeros(width)
    state[mission.ALTITUDE], state[ESTIMATE : ESTIMATE + N] = 1.0, 0.1
    estimates = np.full((len(time), len(problem.plant.Q)), np.nan)
    states, stuck_at = np.full((len(time), ESTIMATE + N), np.nan), 0.0
    with np.errstate(over="ignore", invalid="ignore"):  # A loop that diverges is a result.
        for k, outside in enumerate(inputs):
            state[order:] = outside
            if k in frozen_steps:
                stuck_at = state[mission.ALTITUDE] if k == frozen_steps.start else stuck_at
                faults[k, freezes] = stuck_at - state[mission.ALTITUDE]
                state[order : order + SENSOR_ERRORS] += F @ (faults[k] * freezes)
            stage[order:] = state[order:]
            now = state[:order]
            try:
                first = slope(state)
                stage[:order] = now + STEP / 2 * first[:order]
                second = slope(stage)
                stage[:order] = now + STEP / 2 * second[:order]
                third = slope(stage)
                stage[:order] = now + STEP * third[:order]
                total = first + 2 * (second + third) + slope(stage)
            except ValueError:  # The state has overflowed.
                break
            estimates[k], states[k] = first[order:-1], state[: ESTIMATE + N]
            now += STEP / 6 * total[:order]
    true, estimated = states[:, :COMMANDS], states[:, ESTIMATE : ESTIMATE + COMMANDS]
    measured = true + (faults @ F.T + noises)[:, :COMMANDS]
    tracking = Tracking(mission.reference(middle), true, measured, estimated)
    rho = states[:, [PITCH_RATE, ROLL_RATE]]
    return Trace(time, faults @ problem.plant.Q.T, estimates, rho, tracking)


def _loop(problem: LpvProblem, design: Design) -> Callable[[Array], Array]:
    """Return the map from the loop's vector to its derivative, then r, then the thrust.

    Gains are scheduled on the estimated rates, clipped to the box; the plant, on the true ones.
    """
    box = problem.plant.box
    table = np.array([_linear_part(problem, design, point) for point in box.grid(CELLS + 1)])
    rows, width = table.shape[1:]
    table = table.reshape(CELLS + 1, CELLS + 1, rows, width)
    gyroscopic = np.zeros((2, rows, width))
    gyroscopic[:, :N, :N] = box.slopes(problem.plant.A).mean(axis=0)
    cells = {
        (i, j): np.vstack([*table[i, j : j + 2], *table[i + 1, j : j + 2], *gyroscopic])
        for i, j in np.ndindex(CELLS, CELLS)
    }
    lower, density = box.lower.tolist(), (CELLS / (box.upper - box.lower)).tolist()
    edge = math.nextafter(CELLS, 0)

    def slope(vector: Array) -> Array:
        v = vector[: ESTIMATE + N].tolist()
        a = min(max((v[ESTIMATE + PITCH_RATE] - lower[0]) * density[0], 0.0), edge)
        b = min(max((v[ESTIMATE + ROLL_RATE] - lower[1]) * density[1], 0.0), edge)
        i, j = int(a), int(b)
        a, b = a - i, b - j
        weights = [(1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b, v[PITCH_RATE], v[ROLL_RATE]]
        change: Array = np.dot(weights, cells[i, j].dot(vector).reshape(6, rows))
        change[CLIMB_RATE] += (math.cos(v[ROLL]) * math.cos(v[PITCH]) - 1) * change[-1]
        return change

    return slope


def _linear_part(problem: LpvProblem, design: Design, rho: Array) -> Array:
    """Return the loop's matrix for level flight without rotation, with the gains of rho."""
    plant, control, blend = problem.plant, ControlModel.of(problem.plant), problem.plant.box.blend
    model, L, M = problem.frozen(problem.gains(design), rho)
    estimator, order = model.estimator(L, M), len(model.A)
    sizes = [N, 1, order, SENSOR_ERRORS, DISTURBANCES, COMMANDS, KNOWN_GRAVITY]
    x, zt, xh, error, d, eta, known = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
    A, B, E, C = (blend(stack, np.zeros(2)) for stack in (plant.A, plant.B, plant.E, plant.C))
    gains = design["K"].reshape(len(plant.A), FREE_INPUTS, N + 1)
    K, feedforward = blend(gains, rho), blend(control.feedforward(gains), rho)
    believed = np.vstack([xh[:N], zt])
    u = np.pad(feedforward[:, :COMMANDS] @ eta - K @ believed, [(0, 1), (0, 0)])
    weight = E[:, -1:] @ known
    u[0] -= weight[CLIMB_RATE] / B[CLIMB_RATE, 0]
    seen = np.vstack([u, C @ x + error])
    return np.vstack(
        [
            A @ x + B @ u + E @ d,
            control.A[0, N:] @ believed,
            estimator.A @ xh + estimator.B @ seen + np.eye(order, N) @ weight,
            estimator.C @ xh + estimator.D @ seen,
            B[CLIMB_RATE] @ u,
        ]
    )
