"""One requirement for a given gain and Lyapunov matrix, over all admitted patterns."""

import time
from dataclasses import dataclass
from typing import Self

import numpy as np

from fdibench.problems.observer.faults import Faults
from fdibench.problems.observer.pattern_search import PatternSearch
from fdibench.problems.observer.requirements import Requirement
from fdibench.proofs.balls import balls, is_positive, precise, product, solve, whitener
from fdibench.proofs.intervals import Interval, are_positive
from fdibench.systems.arrays import Array, he

MAX_NODE_ENTRIES = 10**7
"""The proof holds this many numbers for its open nodes at a time, and goes depth first beyond."""
MAX_NODES = 2 * 10**7
MAX_RECHECKS = 4096
ROOM = 1e-13


@dataclass(frozen=True, eq=False)
class PatternProof:
    """The outcome of a search of all patterns: ``violated`` failures, worst first."""

    violated: Array
    complete: bool
    nodes: int = 0

    @property
    def holds(self) -> bool:
        return self.complete and not len(self.violated)


@dataclass(frozen=True, eq=False)
class FaultInequality:
    """T(failure) = healthy + the sum of ``changes[g]`` over the failed groups g, which must be < 0.

    Every matrix is held as W' T W, where the ``congruence`` W turns T at the mean pattern, in the
    user's units, into -I. Eigenvalues are then relative to that, and the same in any units. In
    balls, T is ``blind`` plus He(``gains[i]``' ``readings[i]``) for each healthy sensor i.
    """

    faults: Faults
    healthy: Interval
    changes: Interval
    blind: Array
    gains: Array
    readings: Array
    congruence: Array

    @classmethod
    @precise()
    def of(cls, faults: Faults, requirement: Requirement, L: Array, P: Array) -> Self:
        """Take a requirement that was formed in balls, and a symmetric P."""
        blind, readings = requirement.blind(balls(P)), requirement.sensing
        gains = product(requirement.lift, P, L).T
        W = whitener(blind + he(product(gains.T * faults.mean_pattern, readings)))
        blind, gains, readings = product(W.T, blind, W), product(gains, W), product(readings, W)
        # A group's terms are added up in balls, where they may cancel.
        changes = [
            -Interval.of(he(product(gains[group].T, readings[group])))
            if len(group) > 1
            else -_he(Interval.of(gains[group].T) @ readings[group])
            for group in map(list, faults.groups)
        ]
        stacked = Interval.joined([np.zeros((0, *blind.shape)), *(c[None] for c in changes)])
        healthy = Interval.of(blind + he(product(gains.T, readings)))
        congruence = requirement.scales[:, None] * W
        return cls(faults, healthy, stacked, blind, gains, readings, congruence)

    @property
    def search(self) -> PatternSearch:
        return PatternSearch(self.faults, self.healthy.centre, self.changes.centre)

    def prove(self, deadline: float = np.inf) -> PatternProof:
        """Find violated failures or prove that there is none, by branch and bound.

        A cover of a change lies above both 0 and the change, so a node is closed when its fixed
        changes plus the covers of its free ones are negative definite.
        """
        groups, size = len(self.changes), len(self.healthy)
        none, covers = np.zeros((0, groups)), self._covers()
        if covers is None:
            return PatternProof(none, False)
        order = np.argsort(-np.abs(np.linalg.eigvalsh(self.changes.centre)).sum(axis=1))
        # A group without any gain changes nothing, so a node lists only the others, in this order.
        order = order[self.changes.magnitude[order].max(axis=(1, 2), initial=0.0) != 0]
        live, changes, places = len(order), self.changes[order], np.eye(groups)[order]
        free = _summed(np.triu(np.ones((live + 1, live))), Interval.of(covers[order]))
        chunk = max(1, MAX_NODE_ENTRIES // (size * size + live) // 24)
        stack, nodes, rechecks = [(0, np.zeros((1, live), dtype=bool))], 0, 0
        while stack:
            depth, failures = stack.pop()
            nodes += len(failures)
            if nodes > MAX_NODES or rechecks > MAX_RECHECKS or time.perf_counter() > deadline:
                return PatternProof(none, False, nodes)
            leaf = (failures.sum(axis=1) == self.faults.limit) | (depth == live)
            terms = Interval.joined([self.healthy[None], free[depth][None], changes])
            unproven = ~are_positive(-_summed(np.c_[np.ones(len(leaf)), ~leaf, failures], terms))
            doubtful = self.search.ranked(failures[unproven & leaf] @ places)[0]
            for index, failure in enumerate(doubtful):
                if not self._holds_in_balls(failure):
                    return PatternProof(doubtful[index:], True, nodes)
            rechecks += len(doubtful)
            if (unproven & ~leaf).any():
                children = np.repeat(failures[unproven & ~leaf], 2, axis=0)
                children[1::2, depth] = True
                starts = range(0, len(children), chunk)
                stack += [(depth + 1, children[k : k + chunk]) for k in starts]
        return PatternProof(none, True, nodes)

    @precise()
    def holds_by_scaling(self, S: Array) -> bool:
        """Check the relaxed inequality, whose S has one block a group."""
        protected = self.faults.protected
        total = self.blind + he(product(self.gains[protected].T, self.readings[protected]))
        for group in map(list, self.faults.groups):
            if all(entry.is_zero() for entry in self.gains[group].flat):
                continue
            block = balls(S[np.ix_(group, group)])
            if not is_positive(he(block)):
                return False
            R = self.gains[group] + product(block, self.readings[group])
            total = total + product(R.T, solve(he(block), R))
        return is_positive(-total)

    @precise()
    def holds_by_budget(self, Z: Array, X: Array) -> bool:
        """Check the relaxation for a limited number of failures, with X one block a group.

        Z and X are first raised by whatever they lack of their own conditions.
        """
        W, size = self.congruence, len(self.healthy)
        given = balls(np.vstack([Z, X]).reshape(-1, size, size))
        white = Interval.joined([product(W.T, he(M) / 2, W)[None] for M in given])
        charge, rest = _raised_above(white[0], 0.0), _raised_above(white[1:], 0.0)
        rest = _raised_above(rest, self.changes - charge)
        total = self.healthy + charge * self.faults.limit + _summed(np.ones((1, len(rest))), rest)
        forms = [charge[None], rest, rest + charge - self.changes, -total]
        return bool(are_positive(Interval.joined(forms)).all())

    def _covers(self) -> Array | None:
        values, vectors = np.linalg.eigh(self.changes.centre)
        room = ROOM * np.abs(values).max(axis=1, keepdims=True, initial=0.0) + 1e-100
        room = len(self.healthy) * (room + 2 * self.changes.radius.max(axis=(1, 2))[:, None])
        covers = he((vectors * (np.maximum(values, 0) + room)[:, None, :]) @ vectors.mT) / 2
        above = Interval.joined([covers, covers - self.changes])
        return covers if are_positive(above).all() else None

    @precise()
    def _holds_in_balls(self, failure: Array) -> bool:
        on = self.faults.patterns(failure) == 1
        return is_positive(-self.blind - he(product(self.gains[on].T, self.readings[on])))


def _he(matrix: Interval) -> Interval:
    return matrix + matrix.mT


def _summed(weights: Array, terms: Interval) -> Interval:
    """Return one weighted sum of a stack of matrices for each row of weights."""
    count, size, _ = terms.shape
    flat = Interval.of(weights) @ terms.rearranged(lambda stack: stack.reshape(count, size * size))
    return flat.rearranged(lambda rows: rows.reshape(-1, size, size))


def _raised_above(matrices: Interval, least: Interval | float) -> Interval:
    """Add the multiple of I that should lift each matrix above another. A check must follow."""
    size = matrices.shape[-1]
    values = np.linalg.eigvalsh((matrices - least).centre)
    lack = np.maximum(-values[..., 0], 0) + ROOM * size * (1 + np.abs(values).max(axis=-1))
    return matrices + Interval.of(lack[..., None, None] * np.eye(size))
