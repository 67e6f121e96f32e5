"""Single SDPs for a choice of unknowns, each followed by the proof of what it gives."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from fdibench.errors import BREAKDOWNS, Failed, Infeasible
from fdibench.problems.design import Design
from fdibench.problems.lpv.limits import Limits
from fdibench.problems.lpv.problem import LpvProblem
from fdibench.problems.lpv.proof import proof_of
from fdibench.solvers.lpv.conditioning import Conditioning
from fdibench.solvers.lpv.shared.inequalities import Inequalities
from fdibench.solvers.lpv.shared.unknowns import Unknowns, distinct
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import Affine, Batch, variable
from fdibench.systems.arrays import Array

MARGIN = 1e-8
RESOLUTION = 1e-6
"""Bounds that differ by less than this share of the problem's scale count as equal."""
SPREAD = 1e-4
"""In one step towards the limits, no eigenvalue of P falls under this share of the largest."""
NO_ANSWER = (Failed, Infeasible, *BREAKDOWNS)


class Candidate(NamedTuple):
    """A design, its proven bound or infinity, and its scaled L and P in their conditioning.

    It is ``settled`` if the solver's duals show that this conditioning cost it next to nothing.
    """

    design: Design
    bound: float
    conditioning: Conditioning
    L: Array
    P: Array
    settled: bool = False

    def anchored(self) -> Conditioning:
        return self.conditioning.around(self.L, self.P)


@dataclass(frozen=True, eq=False)
class Attempts:
    """A strategy's LMIs.

    Attributes
    ----------
    choose
        Makes the unknowns for a conditioning.
    without
        The channels that the gains decouple, and that J therefore leaves out.
    finish
        Completes a design with what the LMIs do not hold.
    """

    problem: LpvProblem
    backend: Backend
    choose: Callable[[Conditioning], Unknowns]
    without: Collection[str] = ()
    finish: Callable[[Design], Design] = lambda design: design

    def minimum(
        self,
        conditioning: Conditioning,
        limits: Limits,
        margin: float = MARGIN,
        *,
        insist: bool = True,
    ) -> Candidate:
        """Minimise J within the limits; if nothing is left of J, find the best-conditioned P."""
        unknowns = self.choose(conditioning)
        lmis, P = Inequalities(conditioning, unknowns), distinct(unknowns.P)
        negative = lmis.within(limits)
        if set(conditioning.model.channels) <= set(self.without):
            top = variable()
            spread = _between(P, 1.0, top)
            self.backend.minimize(
                top, semidefinite=spread, negative=negative, margin=100 * margin, insist=False
            )
            return self.candidate(conditioning, unknowns, 0.0)._replace(settled=True)
        J, unit, bounding = lmis.objective(self.without)
        found = self.backend.minimize(
            J,
            positive=P,
            negative=bounding + negative,
            margin=margin,
            insist=insist,
        )
        candidate = self.candidate(conditioning, unknowns, unit * found.value)
        least = unit * max(found.lower_bound, 0.0)
        is_near = candidate.bound <= unit * found.value * 2 + RESOLUTION * self.problem.scale
        return candidate._replace(settled=is_near and not self.pays(least, candidate.bound))

    def towards(self, limits: Limits, steps: int) -> Iterator[Candidate]:
        """Yield gains that come nearer and nearer to the limits, each anchored at the last.

        Each SDP has a solution, and resolves only a few digits of P. So together they reach a P
        of any condition, whatever the user's coordinates.
        """
        conditioning = Conditioning.of(self.problem, limits)
        with suppress(*NO_ANSWER):
            for _ in range(steps):
                unknowns, lack = self.choose(conditioning), variable()
                P, lmis = distinct(unknowns.P), Inequalities(conditioning, unknowns)
                self.backend.minimize(
                    lack,
                    semidefinite=[*_between(P, SPREAD, 1.0), cp.trace(sum(P)) - 0.5 * len(P)],
                    negative=[_eased(lmi, lack) for lmi in lmis.within(limits)],
                    insist=False,
                )
                yield (candidate := self.candidate(conditioning, unknowns, None))
                conditioning = candidate.anchored()

    def candidate(
        self, conditioning: Conditioning, unknowns: Unknowns, claimed: float | None
    ) -> Candidate:
        """Take the solved unknowns back. P keeps its coordinates if the user's would spoil it."""
        (L, M, P), units = unknowns.values(), conditioning.units
        stacks = {"L": conditioning.gains_back(L), "M": M * units.M}
        stacks["P"] = conditioning.lyapunov_back(P)
        plain = self.finish(Design({k: np.vstack(list(X)) for k, X in stacks.items()}, claimed))
        design, bound = plain, self.bound(plain)
        if conditioning.is_anchored and len(P) == 1 and not bound <= (claimed or 0.0):
            moved = plain.with_matrices(P=P[0] * units.P, W=conditioning.W)
            if (moved_bound := self.bound(moved)) < bound * (1 - 1e-4):
                design, bound = moved, moved_bound
        return Candidate(design, bound, conditioning, L, P)

    def bound(self, design: Design) -> float:
        return proof_of(self.problem, self.problem.gains(design)).bound

    def pays(self, new: float, old: float, share: float = 1e-3) -> bool:
        """Tell whether a bound is lower than another by enough to matter."""
        return new * (1 + share) + RESOLUTION * self.problem.scale < old


def _between(P: list[Affine], low: Affine, high: Affine) -> list[Affine]:
    identity = np.eye(P[0].shape[0])
    return [side for Pj in P for side in (Pj - low * identity, high * identity - Pj)]


def _eased(lmi: Affine | Batch, lack: Affine) -> Affine | Batch:
    if not isinstance(lmi, Batch):
        return lmi - lack * np.eye(lmi.shape[0])
    return replace(lmi, terms=[_eased(lmi.terms[0], lack), *lmi.terms[1:]])
