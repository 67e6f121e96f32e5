"""What keeps a loop from being proven stable over its box."""

import math
from contextlib import suppress

import numpy as np

from fdibench.errors import Failed, Infeasible, NoDesign
from fdibench.problems.bank.loop import Loop
from fdibench.problems.bank.points import fixed_at, parameters
from fdibench.problems.bank.splitting import Cover
from fdibench.problems.bank.vertices import Survey
from fdibench.proofs.balls import middle, precise, product
from fdibench.proofs.impulse import peak_gains
from fdibench.proofs.rationals import (
    EXACT_BITS,
    LARGEST_ORDER,
    is_schur,
)
from fdibench.systems.arrays import Array, spectral_radius
from fdibench.systems.connection import part

SUSPECT = 1 - 1e-6
"""From this spectral radius on, floats do not decide."""


def loop_obstacle(cover: Cover, survey: Survey) -> NoDesign | None:
    """Return why no threshold can be proven on this loop, whatever the estimator."""
    loop, plant, radii = cover.loop, cover.loop.plant, survey.radii
    if radii[0] >= SUSPECT and _is_unstable(loop, loop.plant.nearest_zero):
        controlled = loop.controller.C.any() or loop.controller.D.any()
        what = "closed loop is unstable" if controlled else "plant is unstable with no controller"
        return Infeasible(
            f"no design exists: the {what} (spectral radius {radii[0]:.6g}), so its signals have "
            "no peak; give a stabilising controller (Ac, Bc, Cc, Dc, for u = Cc xc + Dc y) or set "
            "controller=lqg"
        )
    slowest = survey.points[radii.argmax()]
    if radii.max() >= SUSPECT and (found := _unstable_point(loop, parameters(plant, slowest))):
        return found
    worst = cover.parts[-1]
    if worst.feedback < 1 and (plant.m or _is_proven_stable(loop)):
        return None
    if worst.feedback < math.inf and plant.m:
        return Failed(
            f"the box is too wide for the cascade bound: in {len(cover.parts)} parts the loop gain "
            f"of the uncertainty is still {worst.feedback:.3g}, and must be below 1; narrow the "
            "bounds about their centres"
        )
    return _unstable_point(loop, worst.loop.plant.box.centre) or Failed(
        f"the closed loop is too near instability to be proven stable (spectral radius "
        f"{radii.max():.15g}); choose a longer sample time, or a controller that damps it"
    )


def _unstable_point(loop: Loop, delta: Array) -> Infeasible | None:
    if not _is_unstable(loop, delta):
        return None
    with precise():
        radius = spectral_radius(middle(fixed_at(loop, delta).A))
    return Infeasible(
        f"no design exists, as the box is too wide: the closed loop is unstable (spectral radius "
        f"{radius:.6g}) at delta = ({', '.join(f'{d:.4g}' for d in delta)}); narrow the bounds, or "
        "give a more robust controller"
    )


def _is_unstable(loop: Loop, delta: Array) -> bool:
    """Tell whether the loop is surely unstable at a point."""
    with suppress(np.linalg.LinAlgError), precise(EXACT_BITS):
        A = fixed_at(loop, delta).A
        with precise():
            power = A
            for _ in range(20):  # No stable matrix has a trace above its order.
                if abs(power.trace()) > len(A):
                    return True
                power = product(power, power)
        return len(A) <= LARGEST_ORDER and not is_schur(A)
    return False


def _is_proven_stable(loop: Loop) -> bool:
    with precise():
        system = fixed_at(loop, loop.plant.nearest_zero)
    return bool(np.isfinite(peak_gains(part(system, slice(1), slice(1)), accuracy=1.0).high).all())
