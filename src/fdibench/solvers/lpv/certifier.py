"""A Lyapunov matrix for gains that come without one: for the whole box, or one a part of it."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fdibench.errors import Failed
from fdibench.problems.design import Design
from fdibench.problems.lpv.cells import blended
from fdibench.problems.lpv.grid import FINE, Grid
from fdibench.problems.lpv.limits import TOLERANCE, Limits
from fdibench.problems.lpv.problem import LpvProblem
from fdibench.problems.lpv.proof import needs_no_certificate
from fdibench.problems.lpv.verification import malformation
from fdibench.solvers.lpv.conditioning import Conditioning
from fdibench.solvers.lpv.shared.attempts import Attempts, Candidate
from fdibench.solvers.lpv.shared.synthesis import first_design, improved, optimised
from fdibench.solvers.lpv.shared.unknowns import Unknowns, common_lyapunov
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import certifier
from fdibench.systems.arrays import Array, is_constant
from fdibench.systems.bisection import Tree
from fdibench.systems.box import Box

MOST_CELLS, STEPS_A_CELL = 64, 2
TIGHTENINGS = 4
"""Once every cell has a proof, the one with the highest bound is halved this many times more."""


@certifier
def certify(problem: LpvProblem, design: Design, backend: Backend) -> Design:
    """Add the common P that proves the least J, or else one for each cell of a bisection."""
    if "P" in design or "splits" in design or needs_no_certificate(problem):
        return design
    gains = problem.gains(design)
    if malformation(problem, gains) or Grid.of(problem, gains).flaw():
        return design
    bare = replace(design, matrices={key: design[key] for key in "LM" if key in design})
    if found := optimised(_attempts(problem, bare, backend), _room(problem), None):
        return bare.with_matrices(**found.design.matrices)
    if not problem.plant.box.dimension or Grid.of(problem, gains, FINE).flaw():
        return design
    with suppress(Failed):
        return _by_bisection(problem, bare, backend)
    return design


def _room(problem: LpvProblem) -> Limits:
    """Optimal gains sit on the limits, so P gets some room; the norm of L needs no P."""
    return replace(problem.limits.loosened(TOLERANCE / 2), gain_bound=math.inf)


def _attempts(problem: LpvProblem, design: Design, backend: Backend) -> Attempts:
    gains = problem.gains(design)
    M = np.zeros_like(problem.model.Z @ problem.model.H.mT) if gains.M is None else gains.M

    def fixed_gains(conditioning: Conditioning) -> Unknowns:
        P = common_lyapunov(conditioning.model)
        V = [P[0] @ L for L in conditioning.gains_in(gains.L)]
        scaled = list(M / conditioning.units.M)
        if is_constant(gains.L) and is_constant(M):
            return Unknowns(P, V[:1] * len(P), scaled[:1] * len(P))
        return Unknowns(P, V, scaled)

    def as_given(found: Design) -> Design:
        return replace(found, matrices={"P": found["P"], **design.matrices})

    decoupled = list(problem.model.channels) if gains.M is None else []
    return Attempts(problem, backend, fixed_gains, decoupled, as_given)


class _Cell(NamedTuple):
    """A part of the box, in shares, and its proof if it has one."""

    box: Box
    found: Candidate | None = None

    @property
    def bound(self) -> float:
        return math.inf if self.found is None else self.found.bound


def _by_bisection(problem: LpvProblem, design: Design, backend: Backend) -> Design:
    whole, tightenings = Tree(_Cell(Box.unit(problem.plant.box.dimension))), 0
    steepness = _steepness(problem, design)
    while len(whole.leaves) < MOST_CELLS and tightenings < TIGHTENINGS:
        leaf = max(whole.leaves, key=lambda leaf: leaf.part.bound)
        worst = leaf.part
        side = int(np.argmax(steepness * worst.box.width))
        halves = [_Cell(box, _on(box, problem, design, backend)) for box in worst.box.halves(side)]
        if worst.found is not None:
            tightenings += 1
            if not all(half.bound < worst.bound for half in halves):
                break
        leaf.split(side, halves)
    proven = [leaf.part.found for leaf in whole.leaves if leaf.part.found is not None]
    if len(proven) < len(whole.leaves):
        return design
    cell_P = np.vstack([found.conditioning.lyapunov_back(found.P)[0] for found in proven])
    return design.with_matrices(splits=whole.splits, cell_P=cell_P)


def _on(cell: Box, problem: LpvProblem, design: Design, backend: Backend) -> Candidate | None:
    """Find a common P on one cell. Raise `Failed` if a limit is broken there for good."""
    on_cell, gains = partial(blended, shares=cell.vertices), problem.gains(design)
    part = replace(problem, plant=problem.plant.mapped(on_cell))
    stacks = {key: on_cell(getattr(gains, key)) for key in design.matrices}
    there = Design({key: np.vstack(list(stack)) for key, stack in stacks.items()})
    attempts = _attempts(part, there, backend)
    if first := first_design(attempts, _room(problem), STEPS_A_CELL):
        return improved(attempts, first, _room(problem), rounds=1)
    if flaw := Grid.of(part, part.gains(there), FINE).flaw():
        raise Failed(flaw)
    return None


def _steepness(problem: LpvProblem, design: Design) -> Array:
    """Return how much the error's dynamics change along each side of the box."""
    model, units = problem.units.scaled(problem.model), problem.units
    closed = model.A - problem.gains(design).L / units.L @ model.H
    change = np.linalg.norm(Box.unit(problem.plant.box.dimension).slopes(closed), axis=(2, 3))
    return np.asarray(change.max(axis=0) + 1e-3 * change.max() + 1e-300)
