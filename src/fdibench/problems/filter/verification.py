"""Judging a filter: first from it and its reference alone, then by its certificate."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fdibench.errors import BREAKDOWNS
from fdibench.problems.design import ANY_DESIGN, ONE_LYAPUNOV, Design
from fdibench.problems.filter import advice, sampling
from fdibench.problems.filter.admissibility import proven_minimum_gain
from fdibench.problems.filter.certificate import NOTHING, certified_gain
from fdibench.problems.filter.exact import member, rounded
from fdibench.problems.filter.statement import Statement
from fdibench.problems.filter.system_set import SystemSet, error_system
from fdibench.problems.filter.worst_case import worst_case
from fdibench.problems.verdict import Verdict
from fdibench.proofs.balls import ball, balls, precise, upper
from fdibench.proofs.measurement import Peak, equilibrated, measured_peak
from fdibench.proofs.norms import norm_bound
from fdibench.systems.arrays import Array, spectral_radius
from fdibench.systems.connection import part


def judge(problem: Statement, design: Design) -> Verdict:
    if complaint := problem.flaw(design):
        return Verdict(False, complaint)
    detector, reference = problem.pair(design)
    gain, fastest = proven_minimum_gain(reference), float(spectral_radius(detector.A))
    verdict = Verdict(False, details={"minimum_gain": gain, "fastest_pole": fastest})
    worst, peak = _measured(problem, design)
    if peak.gain == math.inf:
        return verdict.refused("the error is unstable for an admitted plant")
    verdict = replace(verdict, achieved=peak.gain).detailing(worst_frequency=peak.frequency)
    verdict = _proven(problem, design, verdict, worst, gain)
    if not verdict.verified:
        return verdict
    verdict = verdict.noting(advice.near_zero(problem, design, verdict.bound or 0.0))
    if fastest > problem.stiff_from(reference):
        verdict = verdict.noting(
            f"the filter has a pole at {fastest:.3g} rad/s; the option pole_radius limits that"
        )
    return sampling.with_loss(problem, design, verdict, worst) if problem.sample_time else verdict


@precise()
def enclosed_error(problem: Statement, design: Design) -> SystemSet:
    return error_system(balls(problem.exact), *balls(problem.pair(design)))


def reads_no_sensor(design: Design) -> bool:
    return not any(design[key].any() for key in ("Bky", "Dky") if key in design)


@precise()
def proven_bound(problem: Statement, design: Design, measured: float | None = None) -> float:
    """Return the bound that the design's certificate proves, or infinity.

    A certain plant needs none. A filter that reads no sensor has the same error on every plant,
    so its certificate need only prove them all stable.
    """
    error = enclosed_error(problem, design)
    if error.is_certain:
        return norm_bound(error.vertices[0], measured)
    stability = problem.exact.without_signals
    if (
        reads_no_sensor(design)
        and certified_gain(stability, design.matrices, problem.cutter) < math.inf
    ):
        return norm_bound(
            part(error.vertices[0], slice(error.outputs), slice(error.inputs)), measured
        )
    return certified_gain(error, design.matrices, problem.cutter)


@precise()
def _measured(problem: Statement, design: Design) -> tuple[Array, Peak]:
    """Look for the worst member in floats, and measure it in high precision."""
    pair, model, cutter = balls(problem.pair(design)), problem.model, problem.cutter
    worst = model.samples(1)[0]
    if not model.is_certain:
        cells = cutter.cells(design.matrices["splits"]) if "splits" in design else []
        centres = [cutter.point(model, cell.centre) for cell in cells]
        with suppress(*BREAKDOWNS):  # Any member gives a true measurement, if a low one.
            rough = error_system(problem.tamed, *(rounded(equilibrated(each)) for each in pair))
            worst = worst_case(rough, centres).member
    plant = SystemSet.of(balls(member(problem.exact, worst)))
    return worst, measured_peak(error_system(plant, *pair).vertices[0])


def _proven(
    problem: Statement, design: Design, verdict: Verdict, worst: Array, gain: float
) -> Verdict:
    """Hold the bound against the measurement and the claim."""
    model, splits = problem.model, design.matrices.get("splits", NOTHING)
    if model.is_certain:
        guarantee = "nominal"
    elif model.structure.blocks:
        guarantee, verdict = "norm-bounded", verdict.detailing(worst_delta=worst.tolist())
    else:
        guarantee, verdict = "polytope", verdict.detailing(worst_shares=worst.tolist())
    bound = proven_bound(problem, design, verdict.achieved)
    if bound == math.inf and not model.is_certain:
        return verdict.refused(
            "no Lyapunov matrices were found that hold over the whole uncertainty, so nothing "
            "proves a bound; achieved is the worst norm that a search found"
        )
    is_split = bool(np.size(splits)) and not model.is_certain
    if is_split:
        guarantee = "constant"
        verdict = verdict.detailing(cells=len(splits) + 1).noting(
            "the bound holds while the uncertain parameters are constant, not while they vary"
        )
    verdict = replace(verdict, design_class=ANY_DESIGN if is_split else ONE_LYAPUNOV)
    # A reference within the tolerance gains nothing by it, so the floor holds for it too.
    with precise():
        bound = float(upper(ball(bound) / min(gain, 1.0)))
    return verdict.concluded(guarantee, bound, design.claimed, problem.scale)
