"""A matrix that varies over the box, as its nominal value plus terms of rank one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdibench.models.model import Model
from fdibench.systems.arrays import Array

PROBES = 256
TOLERANCE = 0.02
"""What is left of the variation, as a share of the largest, when no more terms are added."""
NEW_DIRECTION = 0.1
"""A parameter that moves the matrix as earlier ones do, up to this share, takes their terms."""
NEGLIGIBLE = 1e-9
MAX_DIRECTIONS = 80

Block = tuple[slice, slice]
WHOLE: Block = (slice(None), slice(None))


@dataclass(frozen=True, eq=False)
class Term:
    """delta times the outer product of ``left`` and ``right``, for lower <= delta <= upper.

    Terms of one ``direction`` have one and the same delta. ``effect`` is their weighted size.
    """

    left: Array
    right: Array
    lower: float
    upper: float
    direction: int
    name: str
    block: int
    effect: float

    @property
    def reach(self) -> float:
        return max(-self.lower, self.upper)


@dataclass(frozen=True, eq=False)
class Cover:
    """``miss`` is the share of the weighted variation that is left out, at the worst probe."""

    terms: list[Term]
    miss: float


def probes(model: Model) -> Array:
    """Return the nominal point, then a grid of the box, or some corners and some inner points."""
    box, random = model.box, np.random.default_rng(0)
    if not box.dimension:
        return model.nominal[None]
    if 3**box.dimension <= PROBES:
        return model.affordable(np.vstack([model.nominal, box.grid(3)]))
    inner = random.uniform(box.lower, box.upper, (PROBES // 4, box.dimension))
    corners = random.permutation(model.survey[1:])[:PROBES]
    return model.affordable(np.vstack([model.nominal, corners, inner]))


def cover(
    model: Model, changes: Array, rows: Array, columns: Array, blocks: Sequence[Block] = (WHOLE,)
) -> Cover:
    """Cover a matrix's ``changes`` at the probes with terms that each lie within one block.

    ``rows`` and ``columns`` weigh the entries, so that the result does not depend on units.
    """
    weights = np.outer(rows, columns)
    largest = _norms(changes * weights).max()
    if not largest:
        return Cover([], 0.0)
    directions, names, deltas = _directions(model, changes, weights)
    terms, left_out = [], changes.copy()
    for index, (direction, name, delta) in enumerate(zip(directions, names, deltas.T, strict=True)):
        reach = np.abs(delta).max()
        least = TOLERANCE * np.linalg.norm(direction * weights, 2)
        for number, block in enumerate(blocks):
            part = np.zeros_like(direction)
            part[block] = direction[block]
            for left, right, size in _factors(part, rows, columns, least):
                limits = float(delta.min() / reach), float(delta.max() / reach)
                terms.append(Term(left * reach, right, *limits, index, name, number, size * reach))
                left_out -= delta[:, None, None] * np.outer(left, right)
    return Cover(terms, float(_norms(left_out * weights).max() / largest))


def _directions(
    model: Model, changes: Array, weights: Array
) -> tuple[list[Array], list[str], Array]:
    """Return the directions in which the matrix moves, their names, and how far at each probe.

    Each parameter's trend is one. What those leave, from products and curvature, gives others.
    """
    box, flat = model.box, (changes * weights).reshape(len(changes), -1)
    largest = np.linalg.norm(flat, axis=1).max()
    fractions = (probes(model) - box.centre) / box.width
    trends = np.linalg.pinv(np.column_stack([fractions, np.ones(len(flat))]))[:-1]
    # A direction is a mixture of the changes, so that no weight has to be divided out.
    mixtures, names = np.zeros((0, len(flat))), []
    for trend, parameter in zip(trends, model.uncertain, strict=True):
        moved = trend @ flat
        rest = moved - _coordinates(moved[None], mixtures @ flat)[0] @ mixtures @ flat
        if np.linalg.norm(rest) > max(NEW_DIRECTION * np.linalg.norm(moved), NEGLIGIBLE * largest):
            mixtures = np.vstack([mixtures, trend])
            names.append(parameter.name)
    while True:
        deltas = _coordinates(flat, mixtures @ flat)
        unexplained = np.eye(len(flat)) - deltas @ mixtures
        rest = unexplained @ flat
        is_close = np.linalg.norm(rest, axis=1).max() <= TOLERANCE * largest
        if is_close or len(names) >= MAX_DIRECTIONS:
            return list(np.tensordot(mixtures, changes, 1)), names, deltas
        principal = np.linalg.eigh(rest @ rest.T)[1][:, -1]
        mixtures = np.vstack([mixtures, _signed(principal) @ unexplained])
        names.append("the curvature")


def _coordinates(vectors: Array, basis: Array) -> Array:
    lengths = np.linalg.norm(basis, axis=1)
    return np.asarray(vectors @ np.linalg.pinv(basis / lengths[:, None]) / lengths)


def _factors(
    matrix: Array, rows: Array, columns: Array, least: float
) -> list[tuple[Array, Array, float]]:
    """Split a matrix by the singular values of its weighted form, down to the least that counts."""
    U, sizes, V = np.linalg.svd(rows[:, None] * matrix * columns, full_matrices=False)
    factors = []
    for u, size, v in zip(U.T, sizes, V, strict=False):
        if size > least:
            sign = float(_signed(v) @ v)
            left, right = matrix @ (columns * v), (u * rows) @ matrix / size
            factors.append((sign * left, sign * right, float(size)))
    return factors


def _signed(vector: Array) -> Array:
    """Fix the sign that a decomposition leaves open."""
    return np.asarray(vector * np.sign(vector[np.abs(vector).argmax()]))


def _norms(stack: Array) -> Array:
    return np.asarray(np.linalg.norm(stack, axis=(-2, -1)))
