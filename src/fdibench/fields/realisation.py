"""State-space matrices for a transfer function. Each function raises `ValueError` with the mend."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fdibench.fields.entries import real_array
from fdibench.formats.limits import STATES
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

ACCURACY = 1e-6


@dataclass(frozen=True, eq=False)
class Ratio:
    """One entry of a transfer function, highest power first, and its zeros and poles if given."""

    top: Array
    bottom: Array
    roots: tuple[Array, Array] | None = None

    @classmethod
    def of(cls, top: Any, bottom: Any) -> Self:
        top, bottom = (np.trim_zeros(real_array(p).ravel(), "f") for p in (top, bottom))
        if not len(bottom):
            raise ValueError("found only zeros, expected a denominator")
        if len(top) > len(bottom):
            raise ValueError("found an improper transfer function; give it as many poles as zeros")
        _check_order(len(bottom) - 1)
        return cls(np.array(top if len(top) else [0.0]), np.array(bottom))

    @classmethod
    def factored(cls, zeros: Any, poles: Any, gain: Any) -> Self:
        zeros, poles = (np.array(roots, dtype=complex).ravel() for roots in (zeros, poles))
        _check_order(max(len(zeros), len(poles)))
        top, bottom = (np.atleast_1d(np.poly(roots)) for roots in (zeros, poles))
        top, bottom = (_real_if_rounded(p) for p in (top * np.ravel(gain)[0], bottom))
        ratio = cls.of(top, bottom)
        return cls(ratio.top, ratio.bottom, (zeros, poles))

    def slowed(self, factor: float) -> Self:
        """Return this in a unit of time that is so many times shorter: s becomes factor s."""
        order = len(self.bottom) - 1
        top, bottom = (
            p * factor ** (np.arange(len(p))[::-1] - order) for p in (self.top, self.bottom)
        )
        roots = None if self.roots is None else (self.roots[0] / factor, self.roots[1] / factor)
        return type(self)(top, bottom, roots)

    def at(self, points: Array) -> Array:
        if self.roots is None:
            return np.asarray(np.polyval(self.top, points) / np.polyval(self.bottom, points))
        zeros, poles = ((points[:, None] - roots).prod(axis=1) for roots in self.roots)
        return np.asarray(self.top[0] * zeros / poles)


def companion(tops: list[Array], bottom: Array) -> System:
    """Realise one input's numerators over their common denominator, as ``tf2ss`` does."""
    order = len(bottom) - 1
    top = np.array([np.pad(row, (order + 1 - len(row), 0)) for row in tops]) / bottom[0]
    bottom = bottom / bottom[0]
    first = np.eye(order, 1, dtype=bottom.dtype)  # Rational coefficients stay exact.
    A = np.eye(order, k=-1, dtype=bottom.dtype) - first * bottom[1:]
    return System(A, first, (top - top[:, :1] * bottom)[:, 1:], top[:, :1])


def realised(ratios: list[list[Ratio]], discrete: bool, *, as_python_control: bool) -> System:
    """Return a realisation without repeated modes, which would count as unobservable ones."""
    entries = [ratio for row in ratios for ratio in row]
    _check_order(sum(len(ratio.bottom) - 1 for ratio in entries) // 20)
    bottom = entries[0].bottom
    simple = None
    if len(ratios[0]) == 1 and all(np.array_equal(ratio.bottom, bottom) for ratio in entries):
        simple = companion([ratio.top for ratio in entries], bottom)
    if simple is None or as_python_control:
        with suppress(ValueError, ArithmeticError):
            if _follows(minimal := _minimal(ratios), ratios, discrete):
                return minimal
    # The companion form is exact, unless its polynomials were multiplied out here.
    if simple is not None and (entries[0].roots is None or _follows(simple, ratios, discrete)):
        return simple
    raise ValueError(
        "found a transfer function whose polynomials are too ill-conditioned to realise; give a "
        "state-space model instead: sys = ss(sys)"
    )


def _minimal(ratios: list[list[Ratio]]) -> System:
    import control

    tops = [[ratio.top for ratio in row] for row in ratios]
    bottoms = [[ratio.bottom for ratio in row] for row in ratios]
    system = control.ss(control.tf(tops, bottoms))
    return System(system.A, system.B, system.C, system.D)


def _follows(system: System, ratios: list[list[Ratio]], discrete: bool) -> bool:
    """Compare the responses beside each pole, where a lost or shifted mode shows."""
    poles = np.concatenate([np.roots(ratio.bottom) for row in ratios for ratio in row])
    rates = np.abs(np.append(poles - 1 if discrete else poles, 1.0))
    octaves = np.unique(np.round(np.log2(rates[rates > 1e-9 * rates.max()])))
    points = 2**octaves * np.exp(1.3j) + (1 if discrete else 0)
    wanted = np.array([[ratio.at(points) for ratio in row] for row in ratios]).transpose(2, 0, 1)
    pencils = points[:, None, None] * np.eye(len(system.A)) - system.A
    found = system.C @ np.linalg.solve(pencils, system.B[None]) + system.D
    sizes = np.abs(wanted)
    allowed = ACCURACY * (sizes + ACCURACY * sizes.max(axis=(1, 2), keepdims=True))
    return bool((np.abs(found - wanted) <= allowed).all())


def _real_if_rounded(polynomial: Array) -> Array:
    is_real = np.abs(polynomial.imag) <= 1e-12 * np.abs(polynomial)
    return polynomial.real if is_real.all() else polynomial


def _check_order(order: int) -> None:
    if order > STATES:
        raise ValueError(f"found a transfer function with more states than the limit of {STATES}")
