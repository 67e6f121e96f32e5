"""The paper's statements on tightness, on the sensors that go unused, and on passive observers."""

import numpy as np

from fdibench.evaluation import verified_design
from fdibench.loading.problems import load_problem
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.problems.observer.structures import PASSIVE
from fdibench.problems.zoo import ZOO
from fdibench.results.claim import Claim, verdict_at_our_settings
from fdibench.studies.papers.observer.exhibits import (
    NOMINAL,
    TOLERANT,
    figure_designs,
    gain_from_input,
    sensor_loss,
)

TIGHT = 0.01


def tightness() -> Claim:
    gaps, limited = {}, 0
    for name, entry in ZOO.items():
        is_physical = entry.family in ("observer", "detector") and not name.startswith("random-")
        if is_physical and entry.build.__module__.startswith("fdibench."):
            problem = load_problem(name, {"family": "observer"})
            assert isinstance(problem, ObserverProblem)
            method = "relaxation" if problem.faults.is_limited else TOLERANT
            relaxed, exact = (verified_design(problem, s)[1] for s in (method, "enumeration"))
            gaps[name], limited = relaxed / exact - 1, limited + problem.faults.is_limited
    worst = max(gaps, key=gaps.__getitem__)
    return Claim(
        "observer.tight",
        "sufficiently tight for practical systems",
        gaps[worst],
        verdict_at_our_settings(gaps[worst] < TIGHT),
        f"the largest gap of Theorem 2 to Theorem 1 on the zoo's {len(gaps)} physical plants, on "
        f"{worst}, held against {TIGHT:.0%} (our threshold); it is under 0.1% on "
        f"{sum(gap < 1e-3 for gap in gaps.values())}. For max_faults, which the theorem lacks, "
        f"our relaxation stands in on {limited}. Random plants can have far wider gaps",
        ("reproduced", 0.00874),
        1e-4,
    )


def observability(problem: ObserverProblem) -> Claim:
    poles, modes = np.linalg.eig(problem.A)
    order = [k for k in np.argsort(-poles.real) if poles[k].imag > 0]
    least = [
        ", ".join(map(str, np.sort(np.argsort(np.abs(problem.C @ modes[:, k]))[:2]) + 1))
        for k in order
    ]
    return Claim(
        "observer.observability",
        "3, 5",
        "; ".join(least),
        verdict_at_our_settings(set(least) == {"3, 5"}),
        "the two sensors with the least index |c v| for the eigenvector v of the less damped mode, "
        "then of the other; the paper defines no index, nor how it joins the two modes",
        ("undetermined", "3, 5; 2, 5"),
    )


def passive_input(problem: ObserverProblem) -> Claim:
    design = figure_designs()[PASSIVE]
    gain = gain_from_input(problem, design)
    return Claim(
        "observer.passive",
        "the control input reaches a passive observer's error, and makes it too conservative",
        gain,
        verdict_at_our_settings(gain > problem.gamma_fault),
        "the gain from u to the error of our passive design under its worst frozen pattern, held "
        f"against gamma_F = {problem.gamma_fault:g}; it is 0 for an observer that is told. For d "
        f"alone it is not conservative: its fault-free bound is {design.objective:.3f}",
        ("reproduced", None),
    )


def figure() -> Claim:
    """The figure has the nominal gain in both modes, and each tolerant gain in its own."""
    rows = [
        row
        for row in sensor_loss().tables[0].rows
        if (row["gain"], row["failed outputs"]) != (TOLERANT, "left on")
    ]

    def ranked(column: str) -> list[str]:
        return [str(row["gain"]) for row in sorted(rows, key=lambda row: float(row[column] or 0))]

    before, after = ranked("RMS error before"), ranked("RMS error after")
    found = before[0], before[-1], after[0]
    return Claim(
        "observer.sensor-loss",
        "before the loss L_N is best and the passive gain worst; after it L_FTMS is best",
        "before, {} is best and {} worst; after, {} is best".format(*found),
        verdict_at_our_settings(found == (NOMINAL, PASSIVE, TOLERANT)),
        "by RMS error; the paper gives no start, inputs or passive gain, so these are ours",
        ("reproduced", None),
    )
