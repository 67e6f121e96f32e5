"""A model's bank problem, with the loop closed beforehand so that the bank can read u."""

import math

from fdibench.models.approximations.derivation import Derivation, present
from fdibench.models.approximations.sampled import SampledLoop
from fdibench.models.diagnosis import require_faults
from fdibench.models.model import Model

LOOP_GAIN = 0.5
"""The cascade bound needs a gain below 1 from peak to peak, which exceeds that of a sinusoid."""


def derive(model: Model) -> Derivation:
    require_faults(model, model.name)
    sampled = SampledLoop.of(model, LOOP_GAIN)
    A, _, C, _, dt = sampled.loop.nominal
    # The family bounds the Euclidean norm of w and the other faults; the model bounds each entry.
    radius = math.sqrt(sampled.Bw.shape[1] + len(model.signals.faults) - 1)
    fields = present(
        Ap=A, Cp=C, Dp1=radius * sampled.Bw, Dp2=radius * sampled.Dw, Ra=sampled.Bf, Rs=sampled.Df
    )
    for block, name in enumerate(("Ap", "Cp")):
        keys = [f"{part}_{name}" for part in ("H", "G", "lower", "upper")]
        fields |= present(**dict(zip(keys, sampled.perturbation(block), strict=True)))
    notes = [*sampled.notes, f"a ball of radius {radius:.3g} holds the signals' sizes"]
    if model.uncertain:
        notes.append("faults enter as in the nominal plant")
    fields |= {"dt": dt, "nuisance": radius}
    return Derivation(fields, tuple(notes), sampled.sensors[:0], sampled.sensors)
