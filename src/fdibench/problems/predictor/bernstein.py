"""The squared gain over parameters and frequency, as a ratio of polynomials in Bernstein form.

Each parameter enters a system through a matrix of rank one. So its response is N / d, where both
are affine in each parameter and polynomial in the frequency. On any cell, the pair (|d|^2, N*N) is
a weighted mean of its Bernstein coefficients (D_k, G_k).

A cell's first axis lists D and then the rows of Re G + Im G, a sum that keeps all of a Hermitian
matrix. Then comes one axis for each parameter, and last one for the frequency.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from fdibench.proofs.balls import ball, balls, middle, precise, product, to_flint
from fdibench.proofs.intervals import Interval
from fdibench.systems.arrays import Array, binary_rows
from fdibench.systems.parametric import ParametricSystem
from fdibench.systems.statespace import System

LARGEST_ORDER = 28
"""Up to this many states, the binomial coefficients here are exact floats."""
LARGEST_CELL, LARGEST_IN_BALLS = 1_500_000, 1500

Cell = Any
"""An `Interval`; or an array of balls, which is slow but resolves any resonance."""
# From the values at 0 and 1 to those at 0, 1/2 and 1; and from these to a parabola's coefficients.
WITH_MIDDLE = np.array([[1, 0], [0.5, 0.5], [0, 1]])
PARABOLA = np.array([[1, 0, 0], [-0.5, 2, -0.5], [0, 0, 1]])


def fits_a_cell(system: ParametricSystem) -> bool:
    order, side = len(system.A), min(len(system.C), system.B.shape[1])
    numbers: int = (1 + side**2) * 3**system.m * (2 * order + 1)
    return order <= LARGEST_ORDER and numbers <= LARGEST_CELL


@precise()
def whole_cell(system: ParametricSystem, *, in_balls: bool = False) -> tuple[Cell, float]:
    """Enclose the coefficients over the unit cube and all frequencies, and give their unit of gain.

    The frequency is z = (1 + s) / (1 - s) with s = j u / (1 - u), for u from 0 to 1.
    """
    system, m, degree = balls(system), system.m, 2 * len(system.A)
    at_vertices = [_polynomials(system.at(vertex)) for vertex in binary_rows(m)]
    d, N = (np.array(part) for part in zip(*at_vertices, strict=True))
    unit = float(np.abs(middle(N)).max() / np.abs(middle(d)).max()) or 1.0
    parts = (d, N / unit) if in_balls else (Interval.of(d), Interval.of(N / unit))
    join: Any = np.concatenate if in_balls else Interval.joined
    entries = join([_squared(_on_the_grid(part, m)) for part in parts], axis=2)
    # The powers of j are 1, j, -1, -j; and Bernstein's basis has binomial factors.
    weights = [ball((-1) ** (k // 2)) / math.comb(degree, k) for k in range(degree + 1)]
    entries = entries * np.array(weights)[:, None]
    cell = _rearranged(entries, lambda E: E.transpose(2, 0, 1).reshape(-1, *[3] * m, degree + 1))
    for side in range(1, m + 1):
        cell = _along(side, PARABOLA, cell)
    return cell, unit


def may_use_balls(cell: Cell) -> bool:
    return isinstance(cell, Interval) and cell.centre.size <= LARGEST_IN_BALLS


@precise()
def halves(cell: Cell, side: int) -> tuple[Cell, Cell]:
    """Halve one parameter. The side after the last is the frequency."""
    axis = side + 1
    first = _de_casteljau(cell.shape[axis] - 1)
    return _along(axis, first, cell), _along(axis, first[::-1, ::-1].copy(), cell)


def _polynomials(system: System) -> tuple[Array, Array]:
    """Return d and N by rising powers of s. N is transposed if that makes it tall."""
    A, B, C = map(to_flint, system[:3])
    d = np.array(A.charpoly().coeffs())
    # N is C adj(zI - A) B, and Horner's scheme gives the adjugate from its highest power down.
    term, N = B * 0, []
    for coefficient in d[::-1]:
        N.append((C * term).entries())
        term = A * term + B * coefficient
    both = product(_bilinear(A.nrows()), np.c_[d, np.array(N[::-1])])
    d, rows = both[:, :1, None], both[:, 1:].reshape(len(d), C.nrows(), B.ncols())
    return d, rows if C.nrows() >= B.ncols() else rows.mT


@cache
def _bilinear(degree: int) -> Array:
    """Return the map from p(z) to (1 - s)^degree p((1 + s) / (1 - s)), both by rising powers."""
    columns = []
    for k in range(degree + 1):
        roots = [-1] * k + [1] * (degree - k)
        columns.append((-1) ** (degree - k) * np.poly(roots)[::-1])
    return np.array(columns).T


def _on_the_grid(at_vertices: Cell, m: int) -> Cell:
    """Go from the 2^m vertices to the 3^m points whose entries are 0, 1/2 or 1."""
    values = _rearranged(at_vertices, lambda V: V.reshape(*[2] * m, -1))
    for axis in range(m):
        values = _along(axis, WITH_MIDDLE, values)
    return _rearranged(values, lambda V: V.reshape(-1, *at_vertices.shape[1:]))


def _squared(N: Cell) -> Cell:
    """Return N(-s)' N(s) by point, power and entry, from N by point, power, row and column."""
    points, powers = N.shape[:2]
    total: Cell = 0.0
    for k in range(powers):
        term = _rearranged(N[:, k : k + 1].mT @ N, lambda T: T.reshape(points, powers, -1))
        times_power = (-1) ** k * np.eye(2 * powers - 1, powers, -k)
        total = total + times_power @ term
    return total


@cache
def _de_casteljau(degree: int) -> Array:
    """Return the map from a polynomial's coefficients to those of its first half."""
    indices = range(degree + 1)
    return np.array([[math.comb(i, j) / 2**i for j in indices] for i in indices])


def _along(axis: int, matrix: Array, tensor: Cell) -> Cell:
    """Apply a matrix along one axis."""
    others = tensor.shape[:axis] + tensor.shape[axis + 1 :]
    columns = _rearranged(tensor, lambda T: np.moveaxis(T, axis, 0).reshape(matrix.shape[1], -1))
    applied = matrix @ columns if isinstance(columns, Interval) else product(matrix, columns)
    return _rearranged(applied, lambda T: np.moveaxis(T.reshape(-1, *others), 0, axis))


def _rearranged(tensor: Cell, move: Callable[[Array], Array]) -> Cell:
    return tensor.rearranged(move) if isinstance(tensor, Interval) else move(tensor)
