"""A stable loop with its uncertainty as terms: what filter, predictor and bank start from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fdibench.models.approximations.covering import Block, Term, cover
from fdibench.models.approximations.magnitudes import peaks, with_inner_outputs
from fdibench.models.model import Model
from fdibench.systems.arrays import Array, spectral_radius
from fdibench.systems.statespace import System

MAX_TERMS = 10
FAINT = 0.01
"""A term that moves the readings by less than this share of their noise is left out."""


@dataclass(frozen=True, eq=False)
class UncertainLoop:
    """[A B; C D] is the nominal one plus the terms; ``extra`` has columns to go beside [B; D].

    Those are the disturbances that stand for the terms which the family cannot take.
    """

    nominal: System
    terms: list[Term]
    extra: Array
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls,
        model: Model,
        loops: System,
        noise: Array,
        blocks: Sequence[Block],
        healthy: int,
        loop_gain: float,
    ) -> Self:
        """Cover the loops at the probes, whose inputs are of size 1, the ``healthy`` ones first.

        Only terms in the given blocks can stay, and only while they feed back on themselves with
        a gain below ``loop_gain``. ``noise`` is that of the first outputs.
        """
        nominal = System._make([*(stack[0] for stack in loops[:4]), loops.dt])
        n, inner = len(nominal.A), with_inner_outputs(nominal)
        units = np.r_[noise, peaks(nominal).sum(axis=1)[len(noise) :]]
        felt = peaks(nominal._replace(B=np.eye(n), D=np.zeros(nominal.C.shape))) / units[:, None]
        rows, columns = np.r_[np.linalg.norm(felt, axis=0), 1 / units], peaks(inner).sum(axis=1)
        whole = np.block([[loops.A, loops.B], [loops.C, loops.D]])
        outside = np.ones(whole.shape[1:], dtype=bool)
        for block in blocks:
            outside[block] = False
        others = [(slice(None), slice(n, None))] if outside.any() else []
        covered = cover(model, whole - whole[0], rows, columns, [*blocks, *others])

        terms = [term for term in covered.terms if term.effect > FAINT]
        fitting = [term for term in terms if term.block < len(blocks)]
        kept = sorted(fitting, key=lambda term: -term.effect)[:MAX_TERMS]
        while kept and spectral_radius(feedback := _feedback(nominal, kept)) >= loop_gain:
            kept.pop(int(feedback.diagonal().argmax()))
        lumped = [term for term in terms if term not in kept]
        kept = [term for term in terms if term in kept]
        healthy_inner = inner._replace(B=inner.B[:, :healthy], D=inner.D[:, :healthy])
        extra = as_disturbances(lumped, healthy_inner, len(rows))
        return cls(nominal, kept, extra, _notes(model, kept, lumped, covered.miss))

    def factors(self, terms: Sequence[Term]) -> tuple[Array, Array]:
        """Return the terms' left sides as columns, and their right sides as rows."""
        height, width = len(self.extra), sum(self.nominal.B.shape)
        left = np.reshape([term.left for term in terms], (len(terms), height)).T
        return left, np.reshape([term.right for term in terms], (len(terms), width))


def as_disturbances(terms: Sequence[Term], signals: System, height: int) -> Array:
    """Return a column for each term, as large as it gets while the healthy inputs are within 1.

    The outputs of ``signals`` are what the terms' right sides multiply.
    """
    if not terms:
        return np.zeros((height, 0))
    right = np.array([term.right for term in terms])
    sizes = peaks(signals._replace(C=right @ signals.C, D=right @ signals.D)).sum(axis=1)
    columns = np.column_stack([term.left * term.reach for term in terms]) * sizes
    return np.asarray(columns[:, sizes > 0])


def named(terms: Sequence[Term]) -> str:
    return ", ".join(dict.fromkeys(term.name for term in terms))


def _feedback(nominal: System, terms: Sequence[Term]) -> Array:
    """Return the largest gain from each term's output to each term's input."""
    n = len(nominal.A)
    B = np.column_stack([term.left[:n] * term.reach for term in terms])
    C = np.array([term.right[:n] for term in terms])
    return peaks(nominal._replace(B=B, C=C, D=np.zeros((len(terms), len(terms)))))


def _notes(model: Model, kept: list[Term], lumped: list[Term], miss: float) -> tuple[str, ...]:
    if not model.uncertain:
        return ()
    notes = [f"the box is fitted by linear terms, to {miss:.1%} of its effect"]
    if lumped:
        is_partial = {term.name for term in kept} & {term.name for term in lumped}
        effect = "part of the effect" if is_partial else "the effect"
        notes.append(f"disturbances stand for {effect} of {named(lumped)}")
    return tuple(notes)
