"""Thresholds that no healthy loop passes, and the faults that surely pass them."""

import math
from typing import Any

import numpy as np

from fdibench.errors import Failed
from fdibench.models.model import Model
from fdibench.problems.design import Design
from fdibench.problems.detector.detector import Detector, system_of
from fdibench.problems.detector.levels import Levels
from fdibench.problems.detector.proof import AIM, BOX, Proof, Wishes, prove
from fdibench.problems.detector.statement import Statement
from fdibench.problems.verdict import Verdict
from fdibench.systems.arrays import Array

MARGIN = 1 + 1e-6
"""A stored threshold is this far above its proof, so that another machine's proof holds it too."""
CLOSER, LEAST_ROOM = (0.25, 0.02), 1e-7
"""A proof that misses a design's figures aims again, at these shares of the room they leave."""


def judge(problem: Statement, design: Design) -> Verdict:
    model = problem.model
    try:
        proof = proof_for(problem, design)
    except Failed as error:
        return Verdict(False, str(error))
    detector = Detector.of(_completed(design, proof), model.sample_time)
    sizes = model.signals.sizes[model.signals.healthy :]
    reached = [visit.reached for visit in proof.measured]
    achieved = float((np.min([levels.isolated for levels in reached], axis=0) / sizes).max())
    verdict = Verdict(False, proof.note, achieved=achieved if achieved < math.inf else None)

    for proven, seen in zip(proof.levels, reached, strict=True):
        if (proven.values < seen.values - 1e-9 * np.abs(seen.values)).any():
            return verdict.refused("a level was measured above its proof, so neither is trusted")
    if complaint := _too_low(model, detector, proof.levels):
        return verdict.refused(complaint)
    detected, isolated = _sure_sizes(detector, proof.levels)
    verdict = verdict.detailing(**_tables(model, detector, proof, detected, isolated))
    faults = model.signals.faults
    if lost := [f.name for f, size in zip(faults, isolated, strict=True) if size == math.inf]:
        return verdict.refused(
            f"no residual surely names {', '.join(lost)}: the steady gain is zero, or changes its "
            f"sign over the box; the other figures have the guarantee {proof.guarantee!r}"
        )
    bound = _bound(model, detector, proof.levels)
    return verdict.concluded(proof.guarantee, bound, design.claimed, scale=1.0)


def with_thresholds(problem: Statement, design: Design) -> Design:
    """Fill in the proven thresholds where a design has none, or raise `Failed`."""
    return _completed(design, proof_for(problem, design))


def proof_for(problem: Statement, design: Design) -> Proof:
    """Prove what the detector allows; then, if need be, the design's own choices."""
    model, system = problem.model, system_of(design, problem.model.sample_time)
    proof, wishes = prove(model, problem.proof, system, Wishes()), Wishes()
    detector = Detector.of(_completed(design, proof), model.sample_time)
    if (detector.named_by != proof.named_by).any():
        wishes = Wishes(tuple(detector.named_by.tolist()))
        proof = prove(model, problem.proof, system, wishes)
        detector = Detector.of(_completed(design, proof), model.sample_time)
    if proof.guarantee != BOX:
        return _with_gains_searched(model, design, proof, wishes)
    if _meets(model, design, detector, proof.levels):
        return proof
    seen = [each.proven for each in proof.measured]
    room = (_given(detector) / _needed(detector, seen)).min() - 1
    room = min(room, (design.claimed or math.inf) / _bound(model, detector, seen) - 1, AIM)
    for share in CLOSER if room > LEAST_ROOM else ():
        closer = prove(model, problem.proof, system, wishes._replace(aim=share * room))
        if _meets(model, design, detector, closer.levels):
            return closer
    if problem.proof == "box" or not model.box.dimension:
        return proof
    corners = _with_gains_searched(model, design, prove(model, "corners", system, wishes), wishes)
    return corners._replace(note=f"{corners.note}; the design's figures are too low for the box")


def _with_gains_searched(model: Model, design: Design, proof: Proof, wishes: Wishes) -> Proof:
    """A high threshold may leave a fault to another residual than the one that was searched for."""
    detector = Detector.of(_completed(design, proof), model.sample_time)
    detected = _sure_sizes(detector, proof.levels)[0]
    searched = np.argmin([each.detected for each in proof.levels], axis=0)
    if (detected[searched, range(len(searched))] <= MARGIN * detected.min(axis=0)).all():
        return proof
    wider = prove(model, "corners", detector.system, wishes._replace(any_detects=True))
    return wider._replace(note=proof.note)


def _meets(model: Model, design: Design, detector: Detector, levels: list[Levels]) -> bool:
    """Tell whether some levels prove a design's thresholds, and any bound that it states."""
    stated = MARGIN * (design.claimed or math.inf)
    return not _too_low(model, detector, levels) and _bound(model, detector, levels) <= stated


def _bound(model: Model, detector: Detector, levels: list[Levels]) -> float:
    sizes = model.signals.sizes[model.signals.healthy :]
    return math.nextafter(float((_sure_sizes(detector, levels)[1] / sizes).max()), math.inf)


def _completed(design: Design, proof: Proof) -> Design:
    named_by = design.matrices.get("named_by", proof.named_by[:, None] + 1.0)
    residuals = np.ravel(named_by).astype(int) - 1
    naming = [proof.levels[k].naming[fault] for fault, k in enumerate(residuals)]
    proven = {
        "threshold": MARGIN * np.array([[levels.healthy] for levels in proof.levels]),
        "named_by": named_by,
        "naming_threshold": MARGIN * np.array(naming)[:, None],
    }
    return design.with_matrices(**{key: proven[key] for key in proven if key not in design})


def _given(detector: Detector) -> Array:
    return np.concatenate([detector.threshold, detector.naming_threshold])


def _needed(detector: Detector, levels: list[Levels]) -> Array:
    naming = [levels[k].naming[fault] for fault, k in enumerate(detector.named_by)]
    return np.array([*(each.healthy for each in levels), *naming])


def _too_low(model: Model, detector: Detector, levels: list[Levels]) -> str:
    labels = [f"the threshold of residual {k + 1}" for k in range(len(levels))]
    labels += [f"the naming threshold of {fault.name}" for fault in model.signals.faults]
    for label, given, needed in zip(
        labels, _given(detector), _needed(detector, levels), strict=True
    ):
        if not math.inf > given >= needed:
            return (
                f"{label} is {given:.7g}, but only {needed:.7g} is proven to stay quiet; raise "
                "it, or leave it out to have it filled in"
            )
    return ""


def _sure_sizes(detector: Detector, levels: list[Levels]) -> tuple[Array, Array]:
    """Return `detected` by residual and fault, and `isolated` by fault."""
    pairs = zip(levels, detector.threshold, strict=True)
    detected = [each.sure_size(level, each.healthy) for each, level in pairs]
    isolated = [
        levels[k].sure_size(detector.naming_level, levels[k].naming)[fault]
        for fault, k in enumerate(detector.named_by)
    ]
    return np.array(detected), np.array(isolated)


def _tables(
    model: Model, detector: Detector, proof: Proof, detected: Array, isolated: Array
) -> dict[str, Any]:
    def role(fault: int, residual: int, threshold: float) -> dict[str, Any]:
        return {
            "fault": model.signals.faults[fault].name,
            "residual": int(residual) + 1,
            "threshold": float(threshold),
            "gain": float(proof.levels[residual].gain[fault]),
            "delay": _finite(proof.measured[residual].delay[fault] * model.sample_time),
        }

    per_fault, detecting, naming = [], [], []
    for index, fault in enumerate(model.signals.faults):
        best = int(detected[:, index].argmin())
        sure = {"detected": _finite(detected[best, index]), "isolated": _finite(isolated[index])}
        per_fault.append({"fault": fault.name, "size": fault.size, **sure})
        if sure["detected"] is not None:
            detecting.append(role(index, best, detector.threshold[best]))
        if sure["isolated"] is not None:
            naming.append(role(index, detector.named_by[index], detector.naming_level[index]))
    per_residual = [
        {"residual": k + 1, "threshold": float(threshold), "measured": visit.reached.healthy}
        for k, (threshold, visit) in enumerate(zip(detector.threshold, proof.measured, strict=True))
    ]
    return {
        "per_fault": per_fault,
        "detecting": detecting,
        "naming": naming,
        "per_residual": per_residual,
    }


def _finite(value: Any) -> float | None:
    return float(value) if value < math.inf else None
