"""Judging an observer gain: first from L alone, then by its certificate."""

import math
from dataclasses import replace

import numpy as np

from fdibench.problems.design import ONE_LYAPUNOV, Design
from fdibench.problems.observer import frozen
from fdibench.problems.observer.advice import on_sharing, on_speed, on_usefulness
from fdibench.problems.observer.inequality import FaultInequality
from fdibench.problems.observer.pattern_search import ENUMERATED_PATTERNS
from fdibench.problems.observer.plant import Plant
from fdibench.problems.observer.poles import limits, setting
from fdibench.problems.observer.requirements import LEVEL, SUFFIXES, requirements
from fdibench.problems.observer.statement import Statement
from fdibench.problems.observer.structures import (
    ACTIVE,
    GAINS,
    JOINT,
    PASSIVE,
    PATTERNS,
    gains_by_pattern,
    joint_gain,
    joint_plant,
    structure_of,
)
from fdibench.problems.verdict import Verdict
from fdibench.proofs.balls import balls, is_positive, precise, product
from fdibench.proofs.measurement import is_stable, measured_peak
from fdibench.proofs.norms import certified_level, norm_bound
from fdibench.systems.arrays import Array, he

LYAPUNOV_KEYS = {LEVEL: "P_fault", "pole_radius": "P_radius", "decay_rate": "P_decay"}
"""The matrix that serves one requirement alone. ``P`` must prove the fault-free bound too."""
FROZEN_ONLY = "every frozen pattern meets the level, but nothing proves it under switching"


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
    if structure := structure_of(design):
        verdict = (_passive if structure == PASSIVE else _active)(plant, design, matrices, verdict)
        verdict = replace(verdict, design_class=f"{structure} observers")
    elif design.guarantee == "nominal":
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
    advice = on_usefulness(problem, achieved) if design["L"].any() and not structure else ""
    if structure == PASSIVE and problem.B.any():
        advice = "gamma_fault holds for u = 0: after a loss, u reaches a passive observer's error"
    if not advice and verdict.design_class == ONE_LYAPUNOV:
        advice = on_sharing(problem, bound, achieved, scale)
    verdict = verdict.noting(on_speed(problem, design["L"]), advice)
    # An integrator makes that scale huge, so it must not excuse a bound that misses its floor.
    return replace(verdict.concluded(verdict.guarantee, bound, design.claimed, scale), scale=0.0)


def lyapunov_matrices(design: Design) -> dict[str, Array]:
    """Return a design's Lyapunov matrices as balls. It may give a factor in place of each."""
    found = {}
    for name in ("P", JOINT, *LYAPUNOV_KEYS.values()):
        if name in design:
            found[name] = he(balls(design[name])) / 2
        elif (root := design.matrices.get(f"{name}_root")) is not None:
            found[name] = product(root.T, root)
    return found


@precise()
def passive_obstacle(problem: Plant) -> str:
    """Say why no gain on a sensor that may fail can be left on, or return ""."""
    plant = problem.enclosed()
    idle = np.zeros((plant.n, plant.ny))
    cause = "a lost reading that is left on passes the plant's modes to the error"
    if not is_stable(plant.error_system(idle)):
        return f"{cause}, and A is not stable"
    for key in limits(plant):
        if frozen.flaw(plant, idle, key):
            return f"{cause}, and they do not meet {setting(plant, key)}"
    return ""


def _passive(plant: Plant, design: Design, matrices: dict[str, Array], verdict: Verdict) -> Verdict:
    L = design["L"]
    if not frozen.depends_on_faults(plant, L):
        verdict = _under_faults(plant, design, {}, verdict)
    elif obstacle := passive_obstacle(plant):
        return verdict.refused(obstacle)
    elif (verdict := _without_faults(plant, L, verdict)).verified:
        common = {"P_fault": matrices[JOINT]} if JOINT in matrices else {}
        verdict = _under_faults(joint_plant(plant), Design({"L": joint_gain(L)}), common, verdict)
    if verdict.guarantee != "switching":
        return verdict.refused(verdict.message)
    return replace(verdict, guarantee=PASSIVE)


def _active(plant: Plant, design: Design, matrices: dict[str, Array], verdict: Verdict) -> Verdict:
    faults, gains = plant.faults, gains_by_pattern(design)
    if faults.count > len(gains):
        return verdict.refused(
            f"an active observer needs a gain for each of the {faults.count:,} patterns, and L and "
            f"{GAINS} hold {len(gains)}"
        )
    P, worst = matrices.get("P_fault", matrices.get("P")), 0.0
    for failure in faults.failures():
        where, L = faults.describe(failure), gains.get(tuple(faults.patterns(failure).tolist()))
        if L is None:
            return verdict.refused(f"{PATTERNS} lacks the pattern with {where}")
        error = plant.error_system(L)
        if not (norm := measured_peak(error).gain) < plant.gamma_fault:
            above = f"the norm is {norm:.9g} with {where}, above {setting(plant, LEVEL)}"
            return verdict.refused(
                above if norm < math.inf else f"the error is unstable with {where}"
            )
        if P is not None and not certified_level(error, P) < plant.gamma_fault:
            return verdict.refused(f"P breaks the fault-level inequality with {where}")
        for key in limits(plant):
            if flaw := frozen.flaw_under(plant, L, key, failure):
                return verdict.refused(flaw)
        worst = max(worst, norm)
    verdict = verdict.detailing(worst_frozen=worst, patterns_checked=faults.count)
    return verdict.refused(FROZEN_ONLY) if P is None else replace(verdict, guarantee=ACTIVE)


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
        return replace(verdict, guarantee="frozen", message=FROZEN_ONLY)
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
