"""A model's lpv problem, which its measured parameters schedule."""

from typing import Any

import numpy as np

from fdibench.errors import InputError
from fdibench.models.approximations.continuous import continuous_plant, time_note
from fdibench.models.approximations.covering import probes
from fdibench.models.approximations.derivation import Derivation, from_log, present
from fdibench.models.approximations.magnitudes import fault_bandwidth, noise_in, regular_sizes
from fdibench.models.approximations.open_loop import stand_ins, whole
from fdibench.models.diagnosis import require_faults
from fdibench.models.model import Model
from fdibench.models.signals import sizes_of
from fdibench.systems.arrays import Array, is_constant, spectral_radius
from fdibench.systems.box import Box

MAX_MEASURED = 8


def derive(model: Model) -> Derivation:
    """The estimator reads u, so it needs no controller."""
    require_faults(model, model.name)
    signals, sizes = model.signals, regular_sizes(model)
    measured = np.flatnonzero([each.measured for each in model.uncertain])
    if len(measured) > MAX_MEASURED:
        raise InputError(
            f"{model.name}: parameters: found {len(measured)} measured ones, over the lpv "
            f"family's limit of {MAX_MEASURED}"
        )
    box = Box(model.box.lower[measured], model.box.upper[measured])
    vertices = np.tile(model.nominal, (len(box.corners), 1))
    vertices[:, measured] = box.vertices
    plant = continuous_plant(model, vertices)
    extra, notes = stand_ins(model, box.blend(whole(plant), probes(model)[:, measured]), sizes)

    declared = np.concatenate([plant.Bd, plant.Dd], -2) * sizes_of(signals.disturbances)
    disturbed = np.concatenate([declared, np.tile(extra, (len(vertices), 1, 1))], -1)
    A, C, E = _with_lags(plant.A, plant.C, disturbed, 1 / model.sample_time)
    lags = A.shape[-1] - plant.A.shape[-1]
    B = np.pad(plant.B, [(0, 0), (0, lags), (0, 0)])
    on_input = signals.fault_matrix("input") * sizes_of(signals.faults)
    F = signals.fault_matrix("sensor") * sizes_of(signals.faults) + plant.D @ on_input
    fields = _scheduled(A=A, B=B, C=C, D=plant.D, E=E, F=F, Bf=B @ on_input)

    bandwidth = fault_bandwidth(continuous_plant(model, model.nominal).A, model.sample_time)
    fields |= present(rho_lower=box.lower, rho_upper=box.upper) | {
        "pole_radius": 2 * max(1 / model.sample_time, float(spectral_radius(A).max())),
        "noise_density": noise_in(sizes, model) * np.sqrt(model.sample_time),
        "fault_rms": 1.0,
        "fault_bandwidth": bandwidth,
    }
    if E.size:
        fields |= {"disturbance_rms": 1.0, "disturbance_bandwidth": 10 * bandwidth}
    notes = [time_note(model), *notes, "sizes are taken for the RMS values of random signals"]
    if len(measured):
        names = ", ".join(model.uncertain[index].name for index in measured)
        notes.append(f"the matrices are blended between the limits of rho = ({names})")
    if lags:
        notes.append("a disturbance that reaches a sensor directly lags by one sample time")
    return Derivation(fields, tuple(notes), *from_log(model))


def _with_lags(A: Array, C: Array, disturbed: Array, rate: float) -> tuple[Array, Array, Array]:
    """Return A, C and E. No disturbance may act on y, so one that does passes through a state."""
    count, n, _ = A.shape
    is_direct = disturbed[:, n:].any(axis=(0, 1))
    direct = disturbed[..., is_direct]
    lag = np.tile(rate * np.eye(disturbed.shape[-1])[is_direct], (count, 1, 1))
    A = np.block([[A, direct[:, :n]], [np.zeros((*lag.shape[:2], n)), -lag[..., is_direct]]])
    E = np.concatenate([disturbed[:, :n] * ~is_direct, lag], -2)
    return A, np.concatenate([C, direct[:, n:]], -1), E


def _scheduled(**stacks: Array) -> dict[str, Any]:
    fields = {}
    for key, stack in stacks.items():
        if not is_constant(stack):
            fields[f"{key}_vertices"] = np.array(stack)
        elif stack.any() or key not in ("D", "Bf"):
            fields |= present(**{key: stack[0]})
    return fields
