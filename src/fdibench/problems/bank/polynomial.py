"""A member's gains over a part of the box, from the loop's response as a polynomial in eta."""

import math
from contextlib import suppress

import numpy as np

from fdibench.problems.bank.estimator import Member
from fdibench.problems.bank.loop import Loop
from fdibench.problems.bank.part import Proven
from fdibench.proofs.balls import balls, precise
from fdibench.proofs.box_gains import Aim, TooLong, box_gains
from fdibench.proofs.box_plan import Plan, accuracy_of, most_terms, work_of
from fdibench.proofs.box_response import box_response
from fdibench.proofs.expansions import Expansion, polynomial_of
from fdibench.proofs.intervals import Interval, raised
from fdibench.systems.box import Box
from fdibench.systems.statespace import System

ACCURACY, ROUGHEST, SHARE = 1e-5, 1e-2, 1e-3
LEAST_RATIO = 0.01
WORK = 2e10


def polynomial_bounds(loop: Loop, member: Member, fault: int, measured: Proven) -> Proven:
    """Return the bounds, which are void where the part is too wide or has too many sides."""
    sides, most = loop.plant.m, most_terms(loop.order) / 2
    with suppress(np.linalg.LinAlgError, TooLong), np.errstate(all="ignore"):
        A = loop.at(Plan.points(Box(-np.ones(sides), np.ones(sides)))).A
        plan = Plan.of(A, np.full(sides, LEAST_RATIO))
        if plan.is_too_wide or plan.terms_needed(ROUGHEST) > most:
            raise TooLong
        terms = plan.terms(ACCURACY, most)
        if work_of(terms, loop.order, loop.nv + 1) > WORK:
            raise TooLong
        with precise():
            eta = np.array([Expansion.between(-1.0, 1.0, terms, side) for side in range(sides)])
            enclosed = balls(loop)
            A, B, C, D, _ = enclosed.for_fault(enclosed.at(eta), fault)
            M = polynomial_of(np.block([[A, B], [C, D]]), terms)
            filter_ = System._make([*map(Interval.of, balls(member).filter(enclosed.C)[:4]), 1.0])
        response = box_response(M, loop.order, accuracy_of(terms) / 30)
        sizes = np.array([1, measured.disturbance / max(measured.steady, measured.peak)])
        found = box_gains(response, filter_, Aim(sizes, measured.disturbance, SHARE), WORK, loop.nv)
        gain, own = raised(found.norms[:, 0].max() + found.rest[0], 1), found.steady[loop.nv]
        if np.isfinite(gain + own.magnitude):
            steady = max(float(own.low), -float(own.high), 0.0)
            return Proven(float(gain), steady, steady)
    return Proven(math.inf, 0.0, 0.0)
