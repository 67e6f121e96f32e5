"""How large a loop's signals get. These are estimates on a grid of frequencies."""

import numpy as np

from fdibench.models.diagnosis import instability
from fdibench.models.loop import sampled_loop
from fdibench.models.model import Model
from fdibench.systems.arrays import Array
from fdibench.systems.scaling import typical_frequency
from fdibench.systems.statespace import System

LEAST_SHARE = 1e-4
"""A command or a noise of size 0 gets this share of its logged signal, to keep problems regular."""


def peaks(system: System) -> Array:
    """Return the largest gain of a stable system from each input to each output."""
    poles = np.linalg.eigvals(system.A).astype(complex)
    if system.dt:
        poles = np.log(poles[poles != 0])
    moduli = np.abs(poles) if len(poles) else np.ones(1)
    spread = np.geomspace(moduli.min() / 10, moduli.max() * 10, 20)
    frequencies = np.unique(np.r_[0.0, np.abs(poles.imag), spread])
    if system.dt:
        frequencies = np.r_[frequencies[frequencies < np.pi], np.pi]
    return np.asarray(np.abs(system.response(frequencies)).max(axis=0))


def with_inner_outputs(system: System) -> System:
    """Return the system whose outputs are its own states, and then its own inputs."""
    C, D = np.hsplit(np.eye(sum(system.B.shape)), [len(system.A)])
    return system._replace(C=C, D=D)


def regular_sizes(model: Model) -> Array:
    """Return the sizes of the loop's inputs, with no command and no noise at zero."""
    signals = model.signals
    sizes, nu = signals.sizes, len(signals.inputs)
    logged = np.r_[:nu, signals.healthy - len(signals.sensors) : signals.healthy]
    if not sizes[logged].all():
        usual = np.zeros(len(logged))
        if not instability(model):
            usual = peaks(sampled_loop(model, model.nominal)) @ sizes
        least = LEAST_SHARE * np.where(usual > 0, usual, LEAST_SHARE)
        sizes[logged] = np.where(sizes[logged] > 0, sizes[logged], least)
    return sizes


def noise_in(sizes: Array, model: Model) -> Array:
    signals = model.signals
    return sizes[signals.healthy - len(signals.sensors) : signals.healthy]


def fault_bandwidth(A: Array, sample_time: float) -> float:
    """Return how fast a fault is taken to come on, in rad/s: well within the plant's own pace."""
    return float(f"{min(typical_frequency(A), 1 / sample_time) / 10:.2g}")
