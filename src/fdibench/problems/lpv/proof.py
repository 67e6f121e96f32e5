"""The proof for a design, from whichever certificate it holds."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fdibench.problems.lpv.cells import blended
from fdibench.problems.lpv.certificate import Proof, gain_is_within, prove
from fdibench.problems.lpv.gains import Gains
from fdibench.problems.lpv.model import Model
from fdibench.problems.lpv.statement import Statement
from fdibench.proofs.balls import ball, balls, precise, upper
from fdibench.proofs.norms import norm_bound
from fdibench.proofs.rationals import EXACT_BITS, LARGEST_ORDER, rationals
from fdibench.systems.statespace import System

UNPROVEN = "no Lyapunov matrix is known for these gains, on the box or on parts of it"


@precise()
def proof_of(problem: Statement, gains: Gains) -> Proof:
    """Return the worst levels over the plant's readings and over the design's cells."""
    if gains.P is None and not gains.cells:
        return _by_norms(problem, gains) if needs_no_certificate(problem) else Proof(flaw=UNPROVEN)
    levels: dict[str, float] = {}
    with np.errstate(all="ignore"):
        for reading in problem.plant.readings():
            for model, part in _parts(balls(problem.model_of(reading)), gains):
                if (proof := prove(model, part, problem.limits)).flaw:
                    return proof
                levels |= {k: max(v, levels.get(k, 0.0)) for k, v in proof.levels.items()}
    return Proof(levels)


def needs_no_certificate(problem: Statement) -> bool:
    """Without parameters, the poles and the norms themselves are proven."""
    is_small = problem.model.A.shape[1] <= LARGEST_ORDER
    return is_small and not problem.plant.box.dimension and not problem.model.by_variance


def _parts(model: Model, gains: Gains) -> Iterator[tuple[Model, Gains]]:
    whole = balls(replace(gains, cells=()))
    if gains.P is not None:
        yield model, whole
        return
    for cell, P in gains.cells:
        on_cell = partial(blended, shares=cell.vertices)
        M = None if whole.M is None else on_cell(whole.M)
        common = balls(np.tile(P, (len(gains.L), 1, 1)))
        yield model.mapped(on_cell), replace(whole, L=on_cell(whole.L), M=M, P=common)


def _by_norms(problem: Statement, gains: Gains) -> Proof:
    limits = problem.limits
    with precise(EXACT_BITS):
        model, gains = balls(problem.model_of(problem.plant.readings()[0])), balls(gains)
        if not limits.admits(rationals((model.A - gains.L @ model.H)[0])):
            return Proof(flaw="a pole of the error breaks decay_rate or pole_radius")
    if not gain_is_within(gains, limits.loosened().gain_bound):
        return Proof(flaw=f"the norm of L is above {limits.gain_bound:g}")
    levels = dict.fromkeys(model.channels, 0.0)
    for name, channel in model.channels.items():
        if gains.M is not None:
            A, B, C, D = (stack[0] for stack in model.error_system(gains.L, gains.M, channel)[:4])
            if not ((D == 0).all() and ((B == 0).all() or (C == 0).all())):
                levels[name] = float(upper(ball(norm_bound(System(A, B, C, D))) ** 2))
    return Proof(levels)
