"""Judging an observer gain: first from L alone, then by its certificate."""

import math
from dataclasses import replace

import numpy as np

from fdibench.problems.design import Design, Verdict, understated
from fdibench.problems.observer.inequality import (
    ENUMERATED_PATTERNS,
    SEARCH_STARTS,
    FaultInequality,
    certified_gain,
    distinct,
)
from fdibench.problems.observer.plant import Plant
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import hinf_norm, hinf_norms

NORM_ACCURACY = 1e-9


def judge(plant: Plant, design: Design) -> Verdict:
    """Judge L. A matrix P must prove both levels; P_fault only the one under faults."""
    healthy = plant.error_system(design["L"])
    achieved = hinf_norm(healthy)
    if achieved == math.inf:
        return Verdict(False, "the error is unstable with every sensor healthy")
    bound = (
        certified_gain(healthy, design["P"]) if "P" in design else achieved * (1 + NORM_ACCURACY)
    )
    verdict = Verdict(True, guarantee="nominal", bound=max(bound, achieved), achieved=achieved)
    if design.guarantee != "nominal":
        verdict = _under_faults(plant, design, verdict)
    if not verdict.verified:
        return verdict
    if bound == math.inf:
        return _refused(verdict, "P is no Lyapunov matrix for the fault-free error")
    if bound < achieved * (1 - 1e-6) - 1e-12 * _scale(plant, achieved):
        return _refused(
            verdict, f"P proves {bound:.6g}, under the measured norm: it is too ill-conditioned"
        )
    if complaint := understated(design.claimed, bound, _scale(plant, achieved)):
        return replace(verdict, verified=False, message=complaint)
    return verdict


def _under_faults(plant: Plant, design: Design, verdict: Verdict) -> Verdict:
    L, P = design["L"], design.matrices.get("P_fault", design.matrices.get("P"))
    try:
        inequality = None if P is None else FaultInequality.of(plant, L, P)
    except np.linalg.LinAlgError:
        return _refused(verdict, "P is not positive definite")
    failures = _frozen_failures(plant, inequality)
    norms = hinf_norms(plant.error_system(L, plant.faults.patterns(failures)[:, None, :]))
    worst, where = float(norms.max()), plant.faults.describe(failures[norms.argmax()])
    unstable = int(np.isinf(norms).sum())
    details = {"worst_frozen": worst, "patterns_checked": len(norms), "unstable_patterns": unstable}
    verdict = replace(verdict, details=details)
    if unstable:
        counted = f"{unstable} of the {len(norms)} patterns checked"
        return _refused(verdict, f"the error is unstable with {where} ({counted})")
    if worst > plant.gamma_fault * (1 + NORM_ACCURACY):
        level = f"gamma_fault = {plant.gamma_fault:.9g}"
        return _refused(verdict, f"the norm is {worst:.9g} with {where}, above {level}")
    if inequality is not None:
        flaw = _flaw(plant, design, inequality)
        return _refused(verdict, flaw) if flaw else replace(verdict, guarantee="switching")
    if len(norms) < plant.faults.count:
        return _refused(verdict, "there is no certificate, and too many patterns to check each")
    message = "every frozen pattern meets the level, but nothing proves it under switching"
    return replace(verdict, guarantee="frozen", message=message)


def _frozen_failures(plant: Plant, inequality: FaultInequality | None) -> Array:
    """Return every failure, or of many the certificate's worst, or else a sample."""
    faults = plant.faults
    if faults.count <= ENUMERATED_PATTERNS:
        return faults.failures()
    if inequality is not None:
        return inequality.worst()[0][:SEARCH_STARTS]
    return distinct(faults.sample(SEARCH_STARTS))


def _flaw(plant: Plant, design: Design, inequality: FaultInequality) -> str:
    """Say why the fault-level inequality is not proven for every pattern, or return ""."""
    if "S" in design and inequality.holds_by_scaling(design["S"]):
        return ""
    if "Z" in design and "X" in design and inequality.holds_by_budget(design["Z"], design["X"]):
        return ""
    failures, values = inequality.worst()
    violated = failures[~(values < 0)]
    if not len(violated) and len(failures) < plant.faults.count:
        proof = inequality.prove()
        if not proof.complete:
            return f"the proof over all patterns was given up after {proof.nodes:,} nodes"
        violated = proof.violated
    if len(violated):
        return f"P breaks the fault-level inequality with {plant.faults.describe(violated[0])}"
    return ""


def _refused(verdict: Verdict, message: str) -> Verdict:
    return replace(verdict, verified=False, message=message, guarantee="", bound=None)


def _scale(plant: Plant, achieved: float) -> float:
    """Return a norm typical of the plant, against which a tiny bound counts as zero."""
    return next(v for v in (plant.open_loop_norm, plant.gamma_fault, achieved) if v < math.inf)
