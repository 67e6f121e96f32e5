"""Judging a bank: bounds for the whole box, measured gains, and a replay of the worst input."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdibench.problems.bank.estimator import members
from fdibench.problems.bank.examination import Examination
from fdibench.problems.bank.objective import detectable
from fdibench.problems.bank.part import Proven
from fdibench.problems.bank.popov import certificate_of
from fdibench.problems.bank.statement import Statement
from fdibench.problems.bank.stepping import replay
from fdibench.problems.design import Design
from fdibench.problems.verdict import Verdict
from fdibench.proofs.intervals import raised
from fdibench.systems.arrays import spectral_radius

COLUMNS = ("bound", "achieved", "floor", "threshold", "replayed")
PAPER_COLUMNS = ("detectable", "paper_cost")


class Refusal(Exception):
    """Why a member has no guarantee."""


@dataclass
class Report:
    """What is known of one member, as far as its examination got."""

    bound: float | None = None
    achieved: float | None = None
    floor: float | None = None
    threshold: float | None = None
    replayed: float | None = None
    detectable: float = math.inf
    paper_cost: float | None = None
    vertices: int = 0
    cancelling: float = 0.0


def judge(problem: Statement, design: Design) -> Verdict:
    if problem.loop_obstacle is not None:
        return Verdict(False, str(problem.loop_obstacle))
    bank = [problem.examined(member, fault) for fault, member in enumerate(members(design))]
    reports, complaints = [Report() for _ in bank], []
    is_plain = _cascade_suffices(problem, design, bank)
    for examination, report in zip(bank, reports, strict=True):
        try:
            _measure(problem, examination, report)
            _prove(problem, examination, design, report, is_plain=is_plain)
        except Refusal as refusal:
            complaints.append(f"{problem.loop.plant.labels[examination.fault]}: {refusal}")
    details = {
        "per_sensor": [_entry(problem, fault, report) for fault, report in enumerate(reports)],
        "vertices_checked": min(report.vertices for report in reports),
    }
    verdict = Verdict(False, achieved=_worst(reports, "achieved"), details=details)
    if (bound := _worst(reports, "bound")) is None:
        return verdict.refused("; ".join(complaints))
    return verdict.noting(*_remarks(problem, reports)).concluded("box", bound, design.claimed, 0.0)


def objective(problem: Statement, gains: Proven, threshold: float | None = None) -> float:
    """Return the problem's objective for some gains, rounded up."""
    gain, peak, steady = gains
    if problem.objective == "paper":
        return float(raised(problem.weights.cost(gain, peak), 8))
    return float(raised(detectable(gain if threshold is None else threshold, gain, steady), 2))


def _cascade_suffices(problem: Statement, design: Design, bank: list[Examination]) -> bool:
    """Tell whether a design states thresholds and a bound that need no refined proof."""
    if "threshold" not in design or design.claimed is None:
        return False
    pairs = list(zip((each.plain for each in bank), design["threshold"][:, 0], strict=True))
    if not all(plain.disturbance <= threshold for plain, threshold in pairs):
        return False
    bound = max(objective(problem, *pair) for pair in pairs)
    return bound <= design.claimed * (1 + 1e-6)


def _measure(problem: Statement, examination: Examination, report: Report) -> None:
    fault, tame = examination.fault, examination.tame
    report.floor = None if problem.objective == "paper" else problem.floors[fault]
    if examination.plain.disturbance == math.inf:
        radius = float(spectral_radius(tame.Ae)) if np.isfinite(tame.Ae).all() else math.inf
        what = "is unstable" if radius >= 1 else "has no gain that can be proven finite"
        raise Refusal(f"the estimator {what}: its poles have the spectral radius {radius:.9g}")
    report.vertices = examination.surveyed.vertices
    achieved = objective(problem, examination.reached) * (1 - 1e-14)
    report.achieved = max(achieved, report.floor or 0.0)  # The truth lies above both.
    worst_point = examination.surveyed.worst_point
    report.replayed, report.cancelling = replay(problem.tamed.loop, tame, fault, worst_point)


def _prove(
    problem: Statement,
    examination: Examination,
    design: Design,
    report: Report,
    *,
    is_plain: bool,
) -> None:
    """Only a member that raises no `Refusal` gets a bound and a threshold."""
    loop, fault, paper = problem.loop, examination.fault, problem.objective == "paper"
    given = float(design["threshold"][fault, 0]) if "threshold" in design else math.inf
    by_lmi = math.inf
    if (certificate := certificate_of(design, fault)) is not None:
        if not certificate.holds(loop, examination.member, fault):
            raise Refusal("the certificate breaks the Popov-Tsypkin inequalities")
        by_lmi = float(certificate.g)
    needed = given if given < by_lmi else math.inf
    gains = examination.plain if is_plain else examination.proving(needed)
    gains = gains.with_also(Proven(by_lmi, 0.0, 0.0))

    gain, reached = gains.disturbance, examination.reached.disturbance
    # A simulation's rounding scales with the terms that cancel in r.
    if (report.replayed or 0.0) > gain * (1 + 1e-6) + 1e-9 * report.cancelling:
        raise Refusal("the estimator is too ill-conditioned: bounds and simulation disagree")
    threshold = given if "threshold" in design else gain
    if threshold < reached:
        raise Refusal(
            f"the threshold {threshold:.9g} gives false alarms: the residual reaches {reached:.9g}"
        )
    if threshold < gain:
        raise Refusal(f"the threshold {threshold:.9g} is not proven: the lowest is {gain:.9g}")
    bound = objective(problem, gains, threshold)
    report.detectable = float(raised(detectable(threshold, gain, gains.steady), 2))
    if bound == math.inf:
        raise Refusal(
            "the box is too wide for the cascade bound to prove that the residual sees its fault"
            if report.achieved != math.inf and loop.plant.m
            else f"the residual can miss a{'' if paper else ' settled'} fault of any size"
        )
    report.bound, report.threshold = bound, threshold
    if paper:
        star_bounds = problem.guides[fault].star_bounds(examination.tame)
        report.paper_cost = float(problem.weights.cost(*star_bounds))


def _remarks(problem: Statement, reports: list[Report]) -> list[str]:
    plant, nuisance, remarks = problem.loop.plant, problem.loop.nuisance, []
    sizes = dict(zip(plant.labels, (report.detectable for report in reports), strict=True))
    if blind := [label for label, size in sizes.items() if size == math.inf]:
        remarks.append(f"{', '.join(blind)}: no drift, however large, is sure to be flagged")
    if plant.nf > 1 and (late := [k for k, size in sizes.items() if nuisance < size < math.inf]):
        remarks.append(
            f"{', '.join(late)}: a fault that is sure to be flagged exceeds nuisance = "
            f"{nuisance:g}, so it may trip the other alarms too"
        )
    if not problem.survey.complete:
        searched = min(report.vertices for report in reports)
        remarks.append(f"achieved comes from a search of {searched} of the 2^{plant.m} vertices")
    return remarks


def _worst(reports: list[Report], key: str) -> float | None:
    values = [getattr(report, key) for report in reports]
    return None if None in values else float(max(values))


def _entry(problem: Statement, fault: int, report: Report) -> dict[str, Any]:
    """Name a member by its sensor's number or, for any other fault, as "fault 2"."""
    label = problem.loop.plant.labels[fault]
    columns = COLUMNS + PAPER_COLUMNS if problem.objective == "paper" else COLUMNS
    values = {key: getattr(report, key) for key in columns}
    return {
        "sensor": int(label.split()[1]) if label.startswith("sensor") else label,
        **{key: None if value == math.inf else value for key, value in values.items()},
    }
