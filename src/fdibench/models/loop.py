"""The sampled closed loop of a model, in floats or in any other arithmetic."""

from typing import Any

import numpy as np

from fdibench.models.arithmetic import FLOATS, Arithmetic
from fdibench.models.model import Model, stacked
from fdibench.models.plant import Matrices
from fdibench.models.signals import Signals
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System


def sampled_loop(model: Model, point: Any, arithmetic: Arithmetic = FLOATS) -> System:
    """Return the loop from (commands, disturbances, noises, faults) to the logged (u, y).

    Everything is in the model's own units; ``model.signals.sizes`` has the inputs' sizes. The
    plant's states come before the controller's. In floats, a stack of points gives stacks.
    """
    plant = sampled_plant(model, point, arithmetic)
    return closed(plant, sampled_controller(model, point, arithmetic), model.signals, arithmetic)


def sampled_plant(model: Model, point: Any, arithmetic: Arithmetic = FLOATS) -> Matrices:
    plant = model.matrices(point, arithmetic)
    A, both = held(model, plant.A, np.concatenate([plant.B, plant.Bd], axis=-1), arithmetic)
    B, Bd = np.split(both, [plant.B.shape[-1]], axis=-1)
    return plant._replace(A=A, B=B, Bd=Bd)


def sampled_controller(model: Model, point: Any, arithmetic: Arithmetic = FLOATS) -> System:
    A, B, C, D = stacked(model.controller.at(model.values(point, arithmetic), arithmetic), point)
    if model.controller.kind == "given" and A.size:
        A, B = held(model, A, B, arithmetic)
    return System(A, B, C, D, model.sample_time)


def held(model: Model, A: Array, B: Array, arithmetic: Arithmetic = FLOATS) -> tuple[Array, Array]:
    """Carry (A, B) from the model's time base over one sample, with the input held."""
    n, width = B.shape[-2:]
    top = np.concatenate([A, B], axis=-1)
    rest = np.eye(n + width)[n:] if model.dt else np.zeros((width, n + width))
    bottom = np.broadcast_to(arithmetic.array(rest), (*A.shape[:-2], *rest.shape))
    joint = np.concatenate([top, bottom], axis=-2)
    if model.dt:
        step = np.linalg.matrix_power(joint, round(model.sample_time / model.dt))
    else:
        step = arithmetic.exponential(joint * arithmetic.array(np.array([model.sample_time])))
    return step[..., :n, :n], step[..., :n, n:]


def closed(
    plant: Matrices, controller: System, signals: Signals, arithmetic: Arithmetic = FLOATS
) -> System:
    """Close a loop on either time base; raise `LinAlgError` if its feedthroughs leave u open."""
    A, B, Bd, C, D, Dd = plant
    Ac, Bc, Cc, Dc, dt = controller
    (ny, nu), order = D.shape[-2:], A.shape[-1] + Ac.shape[-1]
    widths = [A.shape[-1], Ac.shape[-1], nu, Bd.shape[-1], ny, len(signals.faults)]
    # Each signal is the matrix that forms it from the loop's states and inputs.
    x, xc, command, d, noise, f = np.split(np.eye(sum(widths)), np.cumsum(widths)[:-1])
    on_input, on_sensor = signals.fault_matrix("input") @ f, signals.fault_matrix("sensor") @ f

    y_without_u = C @ x + D @ on_input + Dd @ d + noise + on_sensor
    u = Cc @ xc + Dc @ y_without_u + command
    if nu:
        u = arithmetic.solve(np.eye(nu) - Dc @ D, u)
    y = y_without_u + D @ u
    moved = np.concatenate([A @ x + B @ (u + on_input) + Bd @ d, Ac @ xc + Bc @ y], axis=-2)
    logged = np.concatenate([u, y], axis=-2)
    return System(
        moved[..., :order], moved[..., order:], logged[..., :order], logged[..., order:], dt
    )
