"""What a look at the nominal point and the corners finds wrong with a model. It proves nothing."""

import numpy as np

from fdibench.errors import InputError
from fdibench.models.loop import sampled_controller, sampled_loop, sampled_plant
from fdibench.models.model import Model
from fdibench.models.signals import names_of
from fdibench.systems.arrays import Array, spectral_radius
from fdibench.systems.statespace import steady_gain

MARGIN = 1e-10
"""A pole this near the unit circle is an integrator or an undamped mode, moved by rounding."""
NO_TRACE = 1e-9


def require_well_posed(model: Model, source: str) -> None:
    """Refuse a model whose sampled loop does not exist."""
    points = _screened(model)
    plant, controller = sampled_plant(model, points), sampled_controller(model, points)
    if not all(np.isfinite(matrix).all() for matrix in (*plant, *controller[:4])):
        raise InputError(
            f"{source}: sample_time: a mode grows past all numbers in {model.sample_time:g} s; "
            "check the signs in A, and the unit of time"
        )
    # Eigenvalues, unlike singular values, are the same in any units.
    values = np.linalg.eigvals(np.eye(plant.D.shape[-1]) - controller.D @ plant.D)
    signs = np.sign(values.prod(axis=-1).real)
    is_singular = np.abs(values).min(axis=-1, initial=1.0) < MARGIN
    for index in np.flatnonzero(is_singular | (signs != signs[0]))[:1]:
        place = _at(model, index) if is_singular[index] else " inside the box"
        raise InputError(
            f"{source}: controller: its D and the plant's D form an algebraic loop that has no "
            f"solution{place}, since I - D_controller D_plant is singular; remove either D"
        )


def instability(model: Model) -> str:
    """Say where the loop does not settle and how to mend it, or return ""."""
    radii = spectral_radius(sampled_loop(model, _screened(model)).A)
    if radii.max() < 1 - MARGIN:
        return ""
    index = 0 if radii[0] >= 1 - MARGIN else int(radii.argmax())
    pole = f"a sampled pole has the modulus {radii[index]:.6g}"
    if radii[index] <= 1 + MARGIN:
        pole += ", as with an integrator, an undamped mode or a far too short sample_time"
    if model.controller.kind == "none":
        return (
            f"the plant is unstable{_at(model, index)}: {pole}; it needs a controller, so add a "
            '[controller] table or controller = "lqg"'
        )
    mend = "give one in a [controller] table, or narrow the limits"
    if model.controller.kind == "given":
        mend = "mind the sign, u = +(C xc + D y), and the sample time"
    return (
        f"the loop is unstable{_at(model, index)}: {pole}; it needs a controller that holds every "
        f"plant in the box: {mend}"
    )


def require_stable(model: Model, source: str) -> None:
    if reason := instability(model):
        raise InputError(f"{source}: {reason}")


def require_faults(model: Model, source: str) -> None:
    if not model.signals.faults:
        sensor = model.signals.sensors[0].name
        raise InputError(
            f'{source}: faults: missing; declare one, such as bias = {{sensor = "{sensor}", '
            "size = 1}"
        )


def traceless_faults(model: Model) -> list[str]:
    """Name the faults that, once settled, leave nothing in the log somewhere in a stable loop."""
    loops, signals = sampled_loop(model, _screened(model)), model.signals
    steady = np.abs(steady_gain(loops)) * signals.sizes
    nominal = sampled_loop(model, model.nominal)
    responses = np.abs(nominal.response(np.geomspace(1e-6, np.pi, 25))) * signals.sizes
    usual = responses.max(axis=(0, 2))[:, None]
    is_hidden = (steady[..., signals.healthy :] <= NO_TRACE * usual).all(axis=1).any(axis=0)
    return [
        name for name, hidden in zip(names_of(signals.faults), is_hidden, strict=True) if hidden
    ]


def _screened(model: Model) -> Array:
    return model.affordable(model.survey)


def _at(model: Model, index: int) -> str:
    return f" at {model.describe(_screened(model)[index])}" if index else ""
