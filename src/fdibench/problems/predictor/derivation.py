"""A model's predictor problem: predict the readings, in units of their noise."""

import numpy as np

from fdibench.models.approximations.derivation import Derivation, present
from fdibench.models.approximations.sampled import SampledLoop
from fdibench.models.model import Model

LOOP_GAIN = 0.9


def derive(model: Model) -> Derivation:
    sampled = SampledLoop.of(model, LOOP_GAIN)
    A, _, C, _, dt = sampled.loop.nominal
    BA, CA, lower_A, upper_A = sampled.perturbation(0)
    BC, CC, lower_C, upper_C = sampled.perturbation(1)
    fields = present(
        Ap=A,
        Cp=C,
        D1=sampled.Bw,
        D2=sampled.Dw,
        Ep=C[: len(sampled.noise)] / sampled.noise[:, None],
        BA=BA,
        CA=CA,
        BC=BC,
        CC=CC,
        delta_lower=np.r_[lower_A, lower_C],
        delta_upper=np.r_[upper_A, upper_C],
    )
    notes = (*sampled.notes, "the faults are left out")
    return Derivation(fields | {"dt": dt}, notes, sampled.sensors[:0], sampled.sensors)
