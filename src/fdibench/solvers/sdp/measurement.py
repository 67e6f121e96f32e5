"""One solver on one SDP: what the call cost, and how accurate its answer is."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fdibench.solvers.sdp.program import Answer, Program


@dataclass(frozen=True, eq=False)
class Call:
    """``seconds`` is for the whole call, and ``megabytes`` what it added to the process's peak."""

    program: Program
    answer: Answer
    seconds: float
    megabytes: float | None

    def columns(self) -> dict[str, Any]:
        """Return the columns of a row that compare back ends."""
        blocks, answer = self.program.blocks, self.answer
        own = self.seconds if answer.seconds is None else min(answer.seconds, self.seconds)
        return {
            "sdp_variables": len(self.program.cost),
            "sdp_blocks": sum(each.count for each in blocks if each.size > 1),
            "sdp_order": max((each.size for each in blocks), default=0),
            "sdp_status": answer.status,
            "sdp_error": dimacs_error(self.program, answer),
            "sdp_seconds": own,
            "handover_seconds": self.seconds - own,
            "sdp_mb": self.megabytes,
        }


def dimacs_error(program: Program, answer: Answer) -> float | None:
    """Return the largest DIMACS error of an answer, or None if it lacks a point or its duals.

    These are the violations of the blocks, of the duals' cone and of the duals' equations, the
    gap and the complementarity, each relative to the data. The slack is formed from x, so the
    sixth error, its residual, is 0.
    """
    x, duals, cost = answer.x, answer.duals, program.cost
    if x is None or duals is None or not all(np.isfinite(part).all() for part in (x, *duals)):
        return None
    primal = dual = largest = pairing = dual_value = 0.0
    residual = -cost
    for blocks, Z in zip(program.blocks, duals, strict=True):
        margin = blocks.margin * np.eye(blocks.size)
        constant, S = blocks.at(0 * x) - margin, blocks.at(x) - margin
        primal = max(primal, -np.linalg.eigvalsh(S).min(initial=0.0))
        dual = max(dual, -np.linalg.eigvalsh(Z).min(initial=0.0))
        largest = max(largest, np.abs(constant).max(initial=0.0))
        residual = residual + blocks.adjoint(Z)[1:]
        pairing += np.vdot(S, Z)
        dual_value -= np.vdot(constant, Z)
    value = cost @ x
    errors = (
        primal / (1 + largest),
        max(dual, np.linalg.norm(residual)) / (1 + np.abs(cost).max(initial=0.0)),
        max(abs(value - dual_value), abs(pairing)) / (1 + abs(value) + abs(dual_value)),
    )
    return float(max(errors))
