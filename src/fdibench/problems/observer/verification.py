"""Judging an observer gain: first from L alone, then by its certificate."""

import math
from dataclasses import replace

from fdibench.problems.design import ONE_LYAPUNOV, Design
from fdibench.problems.observer import frozen
from fdibench.problems.observer.advice import on_sharing, on_speed, on_usefulness
from fdibench.problems.observer.inequality import FaultInequality
from fdibench.problems.observer.pattern_search import ENUMERATED_PATTERNS
from fdibench.problems.observer.plant import Plant
from fdibench.problems.observer.poles import setting
from fdibench.problems.observer.requirements import LEVEL, SUFFIXES, requirements
from fdibench.problems.observer.statement import Statement
from fdibench.problems.verdict import Verdict
from fdibench.proofs.balls import balls, is_positive, precise, product
from fdibench.proofs.measurement import measured_peak
from fdibench.proofs.norms import certified_level, norm_bound
from fdibench.systems.arrays import Array, he

LYAPUNOV_KEYS = {LEVEL: "P_fault", "pole_radius": "P_radius", "decay_rate": "P_decay"}
"""The matrix that serves one requirement alone. ``P`` must prove the fault-free bound too."""


@precise()
def judge(problem: Statement, design: Design) -> Verdict:
    plant = problem.enclosed()
    healthy = plant.error_system(design["L"])
    achieved = measured_peak(healthy).gain
    if achieved == math.inf:
        return Verdict(False, "the error is unstable with every sensor healthy")
    verdict = Verdict(True, guarantee="nominal", achieved=achieved)
    matrices = lyapunov_matrices(design)
    if not all(map(is_positive, matrices.values())):
        return verdict.refused("P is not positive definite")
    if design.guarantee == "nominal":
        verdict = _without_faults(plant, design["L"], verdict)
    else:
        verdict = _under_faults(plant, design, matrices, verdict)
    if not verdict.verified:
        return verdict
    if "P" not in matrices:
        bound = norm_bound(healthy, achieved)
    elif (bound := certified_level(healthy, matrices["P"])) == math.inf:
        return verdict.refused("P is no Lyapunov matrix for the fault-free error")
    scale = min(problem.open_loop_norm, problem.gamma_fault)
    scale = scale if scale < math.inf else achieved
    advice = on_usefulness(problem, achieved) if design["L"].any() else ""
    if not advice and verdict.design_class == ONE_LYAPUNOV:
        advice = on_sharing(problem, bound, achieved, scale)
    verdict = verdict.noting(on_speed(problem, design["L"]), advice)
    # An integrator makes that scale huge, so it must not excuse a bound that misses its floor.
    return replace(verdict.concluded(verdict.guarantee, bound, design.claimed, scale), scale=0.0)


def lyapunov_matrices(design: Design) -> dict[str, Array]:
    """Return a design's Lyapunov matrices as balls. It may give a factor in place of each."""
    found = {}
    for name in ("P", *LYAPUNOV_KEYS.values()):
        if name in design:
            found[name] = he(balls(design[name])) / 2
        elif (root := design.matrices.get(f"{name}_root")) is not None:
            found[name] = product(root.T, root)
    return found


def _without_faults(plant: Plant, L: Array, verdict: Verdict) -> Verdict:
    unfailing = replace(plant, faults=replace(plant.faults, limit=0))
    for requirement in requirements(plant)[1:]:
        if flaw := frozen.flaw(unfailing, L, requirement.key):
            return verdict.refused(flaw)
    return verdict


def _under_faults(
    plant: Plant, design: Design, matrices: dict[str, Array], verdict: Verdict
) -> Verdict:
    L, common = design["L"], matrices.get("P_fault", matrices.get("P"))
    inequalities = {
        requirement.key: FaultInequality.of(plant.faults, requirement, L, P)
        for requirement in requirements(plant)
        if (P := matrices.get(LYAPUNOV_KEYS[requirement.key], common)) is not None
    }
    survey = frozen.survey(plant, L, inequalities.get(LEVEL))
    verdict = verdict.detailing(**survey.details)
    if survey.flaw:
        return verdict.refused(survey.flaw)

    shares_one = list(matrices) == ["P"]
    for key in (requirement.key for requirement in requirements(plant)):
        flaw = _flaw(plant, design, key, inequalities[key]) if key in inequalities else None
        if flaw == "":
            continue
        # Poles belong to a frozen pattern, so for them a failing P only costs time.
        if flaw and (key == LEVEL or plant.faults.count > ENUMERATED_PATTERNS):
            return verdict.refused(flaw)
        if flaw := frozen.flaw(plant, L, key):
            return verdict.refused(flaw)
        shares_one = False
    if LEVEL not in inequalities and frozen.depends_on_faults(plant, L):
        message = "every frozen pattern meets the level, but nothing proves it under switching"
        return replace(verdict, guarantee="frozen", message=message)
    design_class = ONE_LYAPUNOV if shares_one else verdict.design_class
    return replace(verdict, guarantee="switching", design_class=design_class)


def _flaw(plant: Plant, design: Design, key: str, inequality: FaultInequality) -> str:
    """Say why an inequality is not proven for every pattern, or return ""."""
    S, Z, X = (design.matrices.get(name + SUFFIXES[key]) for name in "SZX")
    if S is not None and inequality.holds_by_scaling(S):
        return ""
    if Z is not None and X is not None and inequality.holds_by_budget(Z, X):
        return ""
    failures, values = inequality.search.worst()
    violated = failures[values > 1e-9]
    if not len(violated):
        proof = inequality.prove()
        if not proof.complete:
            return f"the proof over all patterns was given up after {proof.nodes:,} nodes"
        violated = proof.violated
    if not len(violated):
        return ""
    what = "fault-level inequality" if key == LEVEL else f"inequality of {setting(plant, key)}"
    return f"P breaks the {what} with {plant.faults.describe(violated[0])}"
