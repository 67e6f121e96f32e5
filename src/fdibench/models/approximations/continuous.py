"""A model in continuous time, for the families that work there."""

import numpy as np

from fdibench.errors import InputError
from fdibench.models.loop import closed, sampled_controller, sampled_loop, sampled_plant
from fdibench.models.model import Model, stacked
from fdibench.models.plant import Matrices
from fdibench.systems.arrays import Array, spectral_abscissa
from fdibench.systems.statespace import System


def continuous_plant(model: Model, points: Array) -> Matrices:
    if not model.dt:
        return model.matrices(points)
    A, B, Bd, C, D, Dd = sampled_plant(model, points)
    joint = System(A, np.concatenate([B, Bd], -1), C, np.concatenate([D, Dd], -1))
    A, into_state, C, into_output, _ = _bilinear(model, joint)
    (B, Bd), (D, Dd) = (np.split(M, [B.shape[-1]], -1) for M in (into_state, into_output))
    return Matrices(A, B, Bd, C, D, Dd)


def continuous_loop(model: Model, points: Array) -> System:
    """Return the loop with the inputs and outputs of `sampled_loop`."""
    if model.dt or model.controller.kind in ("sampled", "lqg"):
        controller = _bilinear(model, sampled_controller(model, points))
    else:
        A, B, C, D = stacked(model.controller.at(model.values(points)), points)
        controller = System(A, B, C, D)
    return closed(continuous_plant(model, points), controller, model.signals)


def stable_loop(model: Model, points: Array) -> tuple[System, str]:
    """Return a stable model's loop and a note on it; some controllers hold only when sampled."""
    loops = continuous_loop(model, points)
    if spectral_abscissa(loops.A).max() < 0:
        return loops, time_note(model)
    note = "the sampled loop is carried to continuous time by the bilinear transform"
    return _bilinear(model, sampled_loop(model, points)), note


def time_note(model: Model) -> str:
    if model.dt:
        return "the plant is carried to continuous time by the bilinear transform"
    return "the sampling is left out"


def _bilinear(model: Model, sampled: System) -> System:
    """Undo Tustin's rule, which keeps stability and every gain."""
    A, B, C, D, _ = sampled
    identity, rate = np.eye(A.shape[-1]), 2 / model.sample_time
    if np.abs(np.linalg.eigvals(A) + 1).min(initial=1.0) < 1e-9:
        raise InputError(
            f"{model.name}: family: a sampled pole at -1 has no counterpart in continuous time; "
            "choose the family predictor, bank or detector"
        )
    P = np.linalg.inv(A + identity)
    return System(rate * (A - identity) @ P, rate * P @ B, 2 * C @ P, D - C @ P @ B)
