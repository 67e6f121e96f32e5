"""The filter in discrete time, and what sampling costs it."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import expm

from fdibench.problems.design import Design
from fdibench.problems.filter import matrices
from fdibench.problems.filter.statement import Statement
from fdibench.problems.filter.system_set import SystemSet, error_system
from fdibench.problems.filter.worst_case import SAMPLES
from fdibench.problems.verdict import Verdict
from fdibench.proofs.measurement import is_stable, measured_peak
from fdibench.systems.arrays import Array
from fdibench.systems.connection import series, side_by_side, static
from fdibench.systems.simulation import discretised
from fdibench.systems.statespace import System, hinf_norm

NOTABLE_LOSS = 0.1


def sampled_filter(problem: Statement, design: Design) -> System:
    """Return the design's own filter for the sample time, or else make one.

    Between samples u is held. For y, the better of holding and of a straight line is taken.
    """
    own = matrices.sampled_in(design.matrices, problem.sizes)
    if own is not None and own.dt == problem.sample_time:
        return own
    detector, reference = problem.pair(design)
    is_sensor = np.arange(detector.D.shape[1]) >= problem.sizes["nu"]
    held = discretised(detector, problem.sample_time)
    candidates = [held, _with_ramps(detector, held, is_sensor)]
    points = list(problem.model.samples(SAMPLES // 4))
    return min(candidates, key=lambda each: hinf_norm(_worst(problem, each, reference, points)))


def with_loss(problem: Statement, design: Design, verdict: Verdict, worst: Array) -> Verdict:
    """Measure the sampled filter's error, on seeded members and on the worst one."""
    sampled, reference = sampled_filter(problem, design), problem.pair(design)[1]
    every = f"sampled every {problem.sample_time:g} s"
    if not is_stable(sampled):
        return verdict.refused(
            f"{every}, the filter is unstable: Akd has a pole of modulus 1 or more"
        )
    points = [worst, *problem.model.samples(SAMPLES // 4)]
    error = measured_peak(_worst(problem, sampled, reference, points)).gain
    if error == math.inf:
        return verdict.noting(f"{every}, the plant has a pole too near to 1 to measure the error")
    achieved = verdict.achieved or 0.0
    note = f"{every}, the error measures {error:.4g} against {achieved:.4g} in continuous time"
    if error > achieved * (1 + NOTABLE_LOSS) + 1e-3 * problem.scale:
        note += "; a shorter sample_time loses less, and so may the option pole_radius"
    return verdict.detailing(sampled_achieved=error).noting(note)


def _worst(
    problem: Statement, sampled: System, reference: System, points: Sequence[Array]
) -> System:
    """Return the largest error among members, at the samples and for inputs that are held."""
    model = problem.tamed
    wanted = side_by_side([reference, static(np.eye(model.outputs - problem.nf))])
    errors = []
    for point in points:
        plant = discretised(series(model.member(point), wanted), sampled.dt)
        [error] = error_system(SystemSet.of(plant), sampled, static(np.eye(problem.nf))).vertices
        errors.append(error._replace(dt=sampled.dt))
    return max(errors, key=hinf_norm)


def _with_ramps(detector: System, held: System, ramped: Array) -> System:
    """Let some inputs run straight from one sample to the next.

    The state is less the effect of the newest sample, which thus enters the feedthrough.
    """
    (n, inputs), step = detector.B.shape, held.dt
    flow = np.zeros((n + 2 * inputs,) * 2)
    flow[:n, : n + inputs] = step * np.hstack([detector.A, detector.B])
    flow[n : n + inputs, n + inputs :] = np.eye(inputs)
    newest = expm(flow)[:n, n + inputs :] * ramped
    return held._replace(B=held.B + held.A @ newest - newest, D=held.D + held.C @ newest)
