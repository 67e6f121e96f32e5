"""Proven bounds on the H-infinity norm of a system, whose matrices are balls or exact floats."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from fdibench.proofs.balls import (
    BITS,
    ball,
    balls,
    from_flint,
    is_positive,
    least_level,
    middle,
    norm_above,
    precise,
    product,
    root_above,
    to_flint,
)
from fdibench.proofs.measurement import bilinear, equilibrated, measured_peak
from fdibench.systems.arrays import Array, he
from fdibench.systems.scaling import typical_frequency
from fdibench.systems.statespace import System
from fdibench.systems.stein import riccati_limit

HEADROOMS = (1e-9, 1e-6, 1e-3, 1.0, 1e3, 1e9)
"""How far above the measured norm a certificate is sought, in turn."""
MANY_STATES = 60
"""Past this order the first is left out: floats seldom reach it, and high precision is slow."""
DOUBLINGS = 130
FLOATS_FROM = 13
"""From this many states, a Riccati solution in floats is tried before one in high precision."""


@precise(2 * BITS)  # A Riccati solution is barely strict, and may be ill conditioned too.
def certified_norm(system: System, P: Array) -> float:
    """Return the least gamma with d(x'P x) < gamma^2 w'w - z'z, or infinity unless P > 0.

    This is the whole check. It proves the system stable too.
    """
    loss, output = _loss(system, P)
    return root_above(least_level(loss - product(output.T, output), system.B.shape[1]))


@precise()
def certified_level(system: System, P: Array) -> float:
    """Likewise for a P that is scaled so that d(x'P x) < gamma w'w - z'z / gamma."""
    loss, output = _loss(system, P)
    form = np.block([[loss, output.T], [output, np.zeros((len(output),) * 2)]])
    return least_level(form, sum(system.D.shape))


def _loss(system: System, P: Array) -> tuple[Array, Array]:
    """Return -d(x'P x) and z in terms of (x, w). The first is NaN unless P > 0."""
    A, B, C, D, dt = balls(system)
    P, flow = he(balls(P)) / 2, np.hstack([A, B])
    state = np.eye(*flow.shape)
    if dt:
        loss = product(state.T, P, state) - product(flow.T, P, flow)
    else:
        loss = -he(product(state.T, P, flow))
    return loss if is_positive(P) else loss * math.nan, np.hstack([C, D])


@precise()
def norm_bound(system: System, measured: float | None = None) -> float:
    """Return a proven bound close above the norm, or infinity. ``measured`` only saves time.

    >>> one = np.ones((1, 1))
    >>> 0.5 < norm_bound(System(-2 * one, one, one, 0 * one)) < 0.5 + 1e-9
    True
    """
    system = equilibrated(balls(system))
    if not len(system.A):
        return norm_above(system.D)
    measured = measured_peak(system).gain if measured is None else measured
    if not measured < math.inf:
        return math.inf
    sampled = _sampled(system)
    natural = float(np.linalg.norm(middle(sampled.B)) * np.linalg.norm(middle(sampled.C)))
    low = base = max(measured, 1e-20 * natural, 1e-140)

    def proven(level: float) -> float:
        bounds = (certified_norm(system, P) for P in _candidates(sampled, level))
        return next((bound for bound in bounds if bound <= level * (1 + 2e-6)), math.inf)

    for headroom in HEADROOMS[1:] if len(system.A) > MANY_STATES else HEADROOMS:
        if (high := proven(base * (1 + headroom))) < math.inf:
            break
        low = base * (1 + headroom)
    while low * (1 + 1e-5) < high < math.inf:  # The measurement has missed the peak.
        level = math.sqrt(low) * math.sqrt(high)
        if (bound := proven(level)) < high:
            high = bound
        else:
            low = level
    return high


@precise()
def is_norm_below(system: System, level: float) -> bool:
    """Tell whether a system with states is proven stable, with its norm under a level."""
    if level == math.inf:
        n = len(system.A)
        system = system._replace(B=np.eye(n, 1), C=np.zeros((1, n)), D=np.zeros((1, 1)))
        level = 1.0
    system = equilibrated(balls(system))
    sampled = _sampled(system)
    return any(
        certified_norm(system, P) < level
        for share in (1 - 3e-6, 1 - 1e-12)
        for P in _candidates(sampled, share * level)
    )


def _sampled(system: System) -> System:
    """Return a discrete system with the same certificates, if the system is stable."""
    try:
        return system if system.dt else bilinear(system, typical_frequency(middle(system.A)))
    except np.linalg.LinAlgError:
        return system


def _candidates(sampled: System, level: float) -> Iterator[Array]:
    """Yield Riccati solutions at a level. A slight weight on the state makes them strict."""
    A, B = sampled.A, sampled.B
    weight = (level / (float(np.linalg.norm(middle(B))) or level)) ** 2
    if len(A) >= FLOATS_FROM:
        for strictness in (1e-10, 1e-14):
            with suppress(np.linalg.LinAlgError, ValueError), np.errstate(all="ignore"):
                F, G, Q = map(middle, _riccati_data(sampled, level * (1 + 1e-6)))
                yield riccati_limit(F, G, Q + strictness * weight * np.eye(len(A)))
    with suppress(np.linalg.LinAlgError, ZeroDivisionError):
        F, G, Q = _riccati_data(sampled, level)
        yield _riccati_limit(F, G, Q + 1e-50 * weight * np.eye(len(A)))


def _riccati_data(sampled: System, level: float) -> tuple[Array, Array, Array]:
    A, B, C, D, _ = sampled
    room = to_flint(ball(level) ** 2 * np.eye(D.shape[1]) - product(D.T, D))
    if not is_positive(from_flint(room)):
        raise np.linalg.LinAlgError("the level lies under the feedthrough")
    inverse, cross = from_flint(room.inv()), product(D.T, C)
    return (
        A + product(B, inverse, cross),
        -product(B, inverse, B.T),
        product(C.T, C) + product(cross.T, inverse, cross),
    )


def _riccati_limit(*data: Array) -> Array:
    """Do as `riccati_limit` does, on midpoints in high precision."""
    A, G, Q = (to_flint(matrix).mid() for matrix in data)
    identity: Any = to_flint(np.eye(A.nrows()))
    for _ in range(DOUBLINGS):
        inverse = (identity + G * Q).solve(identity, algorithm="approx")
        moved, fed = (inverse * A).mid(), (inverse * G).mid()
        Q = (Q + A.transpose() * Q * moved).mid()
        G = (G + A * fed * A.transpose()).mid()
        A = (A * moved).mid()
        if (A * A.transpose()).trace() < 1e-130:
            return from_flint(Q)
    raise np.linalg.LinAlgError("a Riccati iteration has no limit")
