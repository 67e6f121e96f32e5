"""The paper prints no gain, threshold or delay, so its claims are statements."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fdibench.problems.bank.scenario import CASES, WINDOW, noise_limit
from fdibench.problems.bank.stepping import readings, replay, residuals
from fdibench.results.claim import Claim, Places, placed, verdict_at_our_settings, verdict_of
from fdibench.studies.catalogue import claims_of
from fdibench.studies.papers.bank.bounds import nominal_star, popov_bound
from fdibench.studies.papers.bank.cases import EVALUATIONS, convex_members, engine
from fdibench.studies.papers.bank.exhibits import BLIND, RUNS, SENSOR, objectives, paper_drifts

ERRORS = ("missed", "false alarms", "wrong isolations")

PLACES: Places = {
    "single-fault": ("statement", "Figure 2"),
    "multiple-faults": ("statement", "Figure 3"),
    "threshold-as-printed": ("misprint", "equations (48) and (49)"),
    "robust-threshold": ("statement", "equations (46) to (48)"),
    "smaller-thresholds": ("statement", "Section 1"),
    "objective": ("statement", "equation (40)"),
}


@claims_of("bank")
def claims() -> list[Claim]:
    found = [
        _isolation("single", "a drift of sensor 2 is detected and isolated"),
        _isolation("multiple", "drifts of all three sensors are isolated"),
        _squared_threshold(),
        _nominal_threshold(),
        _smaller_thresholds(),
        _objective(),
    ]
    return placed(found, PLACES)


def _isolation(case: str, published: str) -> Claim:
    [table] = [table for table in paper_drifts().tables if table.title.startswith("ga on paper")]
    rows = [row for row in table.rows if row["faults"] == case]
    errors = sum(int(row[key] or 0) for row in rows for key in ERRORS)
    note = (
        f"misses, false alarms and wrong isolations in {RUNS} noise seeds, for ga on the paper's "
        f"objective ({EVALUATIONS:,} evaluations), with our controller and our thresholds"
    )
    name = f"bank.{CASES[case].replace(' ', '-')}"
    return Claim(
        name, published, errors, verdict_at_our_settings(errors == 0), note, ("reproduced", 0)
    )


def _squared_threshold() -> Claim:
    problem, samples = engine(), 2000
    loop, plant = problem.loop, problem.loop.plant
    limit = noise_limit(problem)
    w = np.random.default_rng(0).uniform(-limit, limit, (samples, 1, plant.nw))
    y = readings(loop, np.ones(plant.m), w, np.zeros((samples, 1, plant.nf)))
    loudest = sliding_window_view(np.sum(w[:, 0] ** 2, axis=1), WINDOW).max(axis=1)
    alarms = [
        sliding_window_view(np.abs(residuals(member, loop.C, y)[:, 0]), WINDOW).max(axis=1)
        > nominal_star(cascade, member) ** 2 * loudest
        for cascade, member in zip(problem.cascades, convex_members(), strict=True)
    ]
    share = float(np.mean(alarms))
    return Claim(
        "bank.threshold-as-printed",
        "no alarm without a fault, by (48) and (49)",
        share,
        verdict_of(share == 0),
        "share of fault-free windows in alarm for the convex bank: (48) is a squared norm, and "
        "(49) compares it with a norm",
        ("not_reproduced", 1.0),
        0.01,
    )


def _nominal_threshold() -> Claim:
    problem, member = engine(), convex_members()[0]
    threshold = nominal_star(problem.cascades[0], member)
    reached = replay(problem.loop, member, 0, np.ones(problem.loop.plant.m))[0]
    return Claim(
        "bank.robust-threshold",
        "the root of (48) bounds the residual of the uncertain plant",
        reached / threshold,
        verdict_of(reached <= threshold),
        f"(47) is nominal: on the paper's simulated plant an admissible input takes the convex "
        f"residual of sensor 1 to {reached:.4f}, this multiple of the threshold {threshold:.4f}",
        ("not_reproduced", 1.189),
        0.01,
    )


def _smaller_thresholds() -> Claim:
    cascade, member = engine().cascades[0], convex_members()[0]
    multiplier, small_gain = float(popov_bound(cascade, member)), cascade.star_bounds(member)[0]
    return Claim(
        "bank.smaller-thresholds",
        "a multiplier gives smaller thresholds than small gain",
        multiplier / small_gain,
        verdict_at_our_settings(multiplier < small_gain),
        f"for the convex residual of sensor 1, the Popov-Tsypkin LMI proves {multiplier:.4f}, this "
        f"share of the {small_gain:.4f} of small gain with quadratic Lyapunov functions; with "
        f"impulse sums in their place, small gain proves {cascade.bounds(member).disturbance:.4f}",
        ("reproduced", 0.894),
        0.01,
    )


def _objective() -> Claim:
    rows = {row["detector"]: row for row in objectives().tables[0].rows}
    blind, convex = (float(rows[name]["paper's cost"] or 0) for name in (BLIND, "convex"))
    misled = blind < convex and rows[BLIND]["missed"] == RUNS and rows["convex"]["missed"] == 0
    return Claim(
        "bank.objective",
        "minimising (40) gives a residual that is sensitive to its fault",
        blind / convex,
        verdict_at_our_settings(not misled),
        f"a detector for sensor {SENSOR} that misses a drift in {rows[BLIND]['missed']} of {RUNS} "
        f"runs has this share of the cost of the convex one, which misses it in "
        f"{rows['convex']['missed']}; the weights and the drift are ours, and the paper's "
        "footnote grants that a lower bound on the sensitivity would serve better",
        ("undetermined", None),
    )
