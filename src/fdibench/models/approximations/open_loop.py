"""Disturbances that stand for the uncertainty, in the families that have no other form for it."""

import numpy as np

from fdibench.models.approximations.continuous import continuous_loop, continuous_plant
from fdibench.models.approximations.covering import cover, probes
from fdibench.models.approximations.magnitudes import peaks, with_inner_outputs
from fdibench.models.approximations.uncertain_loop import as_disturbances, named
from fdibench.models.diagnosis import instability
from fdibench.models.loop import sampled_loop
from fdibench.models.model import Model
from fdibench.models.plant import Matrices
from fdibench.systems.arrays import Array


def whole(plant: Matrices) -> Array:
    return np.block([[plant.A, plant.B, plant.Bd], [plant.C, plant.D, plant.Dd]])


def stand_ins(model: Model, assumed: Array, sizes: Array) -> tuple[Array, list[str]]:
    """Return columns beside [Bd; Dd] for what the plant differs by from the ``assumed`` one.

    That is given as `whole` gives it, once or at each probe. The notes say what was done.
    """
    changes = whole(continuous_plant(model, probes(model))) - assumed
    height, signals = changes.shape[1], model.signals
    if not changes.any():
        return np.zeros((height, 0)), []
    if instability(model):
        note = "the uncertainty is left out, since its effect has no size without a stable loop"
        return np.zeros((height, 0)), [note]
    # Either way the loop is stable, and its first states are those of the continuous plant.
    loop = (continuous_loop if model.dt else sampled_loop)(model, model.nominal)
    n, nu, order = height - len(signals.sensors), len(signals.inputs), len(loop.A)
    inner = with_inner_outputs(loop)
    d = slice(order + nu, order + nu + len(signals.disturbances))
    C = np.vstack([inner.C[:n], loop.C[:nu], inner.C[d]])
    D = np.vstack([inner.D[:n], loop.D[:nu], inner.D[d]])
    healthy = np.diag(sizes)[:, : signals.healthy]
    multiplied = loop._replace(B=loop.B @ healthy, C=C, D=D @ healthy)

    columns = peaks(multiplied).sum(axis=1)
    # Each equation counts by how much its own terms vary, unless that is only rounding.
    varied = (np.abs(changes) @ columns).max(axis=0)
    usual = (np.abs(assumed) @ columns).reshape(-1, height).max(axis=0)
    rows = np.divide(1, varied, out=np.zeros(height), where=varied > 1e-9 * usual)
    terms = cover(model, changes, rows, columns).terms
    extra = as_disturbances(terms, multiplied, height)
    if extra.shape[1] > height:  # As many columns as rows reach the same ellipsoid.
        extra = np.linalg.qr(extra.T).R.T
    return extra, [f"disturbances stand for the effect of {named(terms)}"] if terms else []
