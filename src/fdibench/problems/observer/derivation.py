"""A model's observer problem: the sensors that have a declared fault may fail."""

from typing import Any

import numpy as np

from fdibench.models.approximations.continuous import continuous_plant, time_note
from fdibench.models.approximations.derivation import Derivation, from_log, present
from fdibench.models.approximations.magnitudes import noise_in, regular_sizes
from fdibench.models.approximations.open_loop import stand_ins, whole
from fdibench.models.model import Model
from fdibench.models.signals import sizes_of
from fdibench.systems.arrays import spectral_abscissa, spectral_radius
from fdibench.systems.statespace import System, hinf_norm

FAULT_RATIO = 1.2


def derive(model: Model) -> Derivation:
    """The observer reads u, so it needs no controller. z is the readings, in units of noise."""
    plant, sizes = continuous_plant(model, model.nominal), regular_sizes(model)
    noise, disturbance = noise_in(sizes, model), sizes_of(model.signals.disturbances)
    extra, notes = stand_ins(model, whole(plant), sizes)
    n, ny = plant.C.T.shape
    fields = present(
        A=plant.A,
        B=plant.B,
        Bd=np.hstack([plant.Bd * disturbance, np.zeros((n, ny)), extra[:n]]),
        C=plant.C,
        Dd=np.hstack([plant.Dd * disturbance, np.diag(noise), extra[n:]]),
        Cz=plant.C / noise[:, None],
    )
    is_stable = bool(spectral_abscissa(plant.A) < -1e-9 * spectral_radius(plant.A))
    notes = [time_note(model), *notes, "a sensor's fault is its loss"]
    if any(fault.site == "input" for fault in model.signals.faults):
        notes.append("faults of inputs are left out")
    if plant.D.any():
        notes.append("the readings are y - D u")
    u, y = from_log(model)
    fields |= _failures(model, is_stable)
    # Faster poles could not run at the model's rate.
    fields["pole_radius"] = 2 * max(1 / model.sample_time, float(spectral_radius(plant.A)))
    # The level under faults is a multiple of the gain without sensors, if that is of any size.
    if is_stable and hinf_norm(System(plant.A, fields["Bd"], plant.C, 0 * fields["Dd"])) > 0:
        fields["gamma_fault_ratio"] = FAULT_RATIO
    else:
        fields["gamma_fault"] = "inf"
    return Derivation(fields, tuple(notes), u, y - plant.D @ u)


def _failures(model: Model, is_stable: bool) -> dict[str, Any]:
    faulty = {fault.index for fault in model.signals.faults if fault.site == "sensor"}
    protected = [k + 1 for k in range(len(model.signals.sensors)) if faulty and k not in faulty]
    fields: dict[str, Any] = {"protected": protected} if protected else {}
    return fields if is_stable else fields | {"max_faults": 1}
