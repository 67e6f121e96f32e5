"""Judging a design: it is measured on a grid of frozen parameters, and proven on the box."""

import math
from dataclasses import replace
from typing import Any

from fdibench.problems.design import ANY_DESIGN, ONE_LYAPUNOV, Design
from fdibench.problems.lpv.blindness import uselessness
from fdibench.problems.lpv.certificate import INDEFINITE
from fdibench.problems.lpv.gains import Gains
from fdibench.problems.lpv.grid import FINE, Grid
from fdibench.problems.lpv.proof import proof_of
from fdibench.problems.lpv.statement import Statement
from fdibench.problems.verdict import Verdict
from fdibench.proofs.balls import ball, balls, least_level, lower, precise, product
from fdibench.systems.arrays import Array

VARYING_LYAPUNOV = "a varying Lyapunov matrix"
"""The class of designs whose limits and levels all rest on the same P(rho)."""
LEVEL_NAMES = {"fault": "beta_squared", "disturbance": "gamma_squared", "noise": "variance"}


def judge(problem: Statement, design: Design) -> Verdict:
    diagnosis = problem.diagnosis
    floor = diagnosis.least_error if problem.objective == "gains" else None
    return replace(_examined(problem, design), floor=floor).detailing(**diagnosis.answers())


def malformation(problem: Statement, gains: Gains) -> str:
    """Say why the matrices make no design for this problem, or return ""."""
    if gains.M is None and not problem.diagnosis.exact_decoupling.holds:
        return f"the design has no M, and {problem.diagnosis.exact_decoupling.reason}"
    if problem.model.by_variance and gains.M is not None and gains.M.any():
        return "M passes white noise straight to the estimate, so its variance is infinite"
    if gains.W is not None and gains.lyapunov_varies:
        return "W goes only with a P that is the same at every vertex"
    return ""


def _examined(problem: Statement, design: Design) -> Verdict:
    gains = problem.gains(design)
    if flaw := malformation(problem, gains):
        return Verdict(False, flaw)
    proof = proof_of(problem, gains)
    if proof.flaw == INDEFINITE and gains.lyapunov_varies:
        return Verdict(False, proof.flaw)  # Such a P defines no gain between the vertices.
    grid = Grid.of(problem, gains)
    if proof.flaw and (unstable := grid.instability()):
        return Verdict(False, unstable)
    verdict = _measured(grid)
    if proof.flaw:
        return verdict.refused(grid.flaw() or Grid.of(problem, gains, FINE).flaw() or proof.flaw)
    details = {LEVEL_NAMES[name]: level for name, level in proof.levels.items()}
    if "fault" in proof.levels:
        details["fault_sensitivity"] = _sensitivity(problem.plant.Q, proof.levels["fault"])
    verdict = replace(verdict, details={**details, **verdict.details}, design_class=_class(gains))
    verdict = verdict.concluded(_guarantee(gains), proof.bound, design.claimed, problem.scale)
    return verdict.noting(uselessness(grid, proof.bound)) if verdict.verified else verdict


def _measured(grid: Grid) -> Verdict:
    levels = {name: grid.worst(name) for name in grid.model.channels}
    details: dict[str, Any] = {
        **{f"{LEVEL_NAMES[name]}_achieved": level for name, level in levels.items()},
        "slowest_pole": float(grid.poles.real.max()),
        "fastest_pole": float(abs(grid.poles).max()),
        "largest_gain": float(grid.norms.max()),
        "grid_points": len(grid.shares),
    }
    achieved = sum(levels.values())
    return Verdict(False, achieved=achieved if achieved < math.inf else None, details=details)


@precise()
def _sensitivity(Q: Array, beta_squared: float) -> float:
    """Return the least gain of Q, less beta, rounded down."""
    least = -least_level(product(balls(Q.T), balls(Q)), Q.shape[1])
    return max(0.0, float(lower(ball(max(least, 0.0)).sqrt() - ball(beta_squared).sqrt())))


def _class(gains: Gains) -> str:
    if gains.P is None:
        return ANY_DESIGN
    return VARYING_LYAPUNOV if gains.lyapunov_varies else ONE_LYAPUNOV


def _guarantee(gains: Gains) -> str:
    if gains.P is None:
        return "frozen" if gains.box.dimension else "switching"
    if not gains.lyapunov_varies:
        return "switching"
    if not gains.rate_bound.any():
        return "frozen"
    is_common = (gains.rate_bound == gains.rate_bound[0]).all()
    rates = gains.rate_bound[:1] if is_common else gains.rate_bound
    return "rate<=" + ",".join(_shown(float(rate)) for rate in rates)


def _shown(rate: float) -> str:
    """Give all digits where six would promise more than was proven."""
    return f"{rate:g}" if float(f"{rate:g}") <= rate else repr(rate)
