"""The detection experiment, and what separates each method from the floor."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fdibench.evaluation import judge
from fdibench.problems.base import SCENARIOS
from fdibench.problems.design import Design
from fdibench.problems.exhibit import Cell, Exhibit, Panel, Series, Table
from fdibench.solvers.predictor.floor import find_floor
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import find_strategy, prepared
from fdibench.studies.catalogue import exhibit
from fdibench.studies.papers.predictor.cases import flight, printed
from fdibench.studies.papers.predictor.limit import certifiable_limit

STRATEGIES: dict[str, dict[str, Any]] = {
    "nominal": {},
    "small-gain": {},
    "popov-lmi": {},
    "vertices": {},
    "paper-continuation": {},
    "continuation": {},
    "bfgs": {"evaluations": 4000},
}
BUDGETS = (1, 2, 4, 8, 16, 32)


@exhibit("predictor.detection")
def detection() -> Exhibit:
    return _simulated(printed(), "the printed estimators")


@exhibit("predictor.detection-designed")
def detection_designed() -> Exhibit:
    return _simulated({s: _proposed(s) for s in ("continuation", "bfgs")}, "better predictors")


@exhibit("predictor.conservatism")
def conservatism() -> Exhibit:
    problem = flight(max_boxes=1)
    designs = printed() | {name: _proposed(name) for name in STRATEGIES}
    results = {label: judge(problem, design) for label, design in designs.items()}
    rows: list[dict[str, Cell]] = [
        {
            "predictor": label,
            "nominal norm": result.details.get("nominal_norm"),
            "achieved": result.row.achieved,
            "bound without splitting": result.row.bound,
            "claimed": result.row.claimed,
        }
        for label, result in results.items()
    ]
    bars = [
        Series(name, list(results), [getattr(r.row, column) for r in results.values()], "bars")
        for name, column in (("achieved", "achieved"), ("bound without splitting", "bound"))
    ]
    floor, limit = find_floor(problem, Backend())[0].value, certifiable_limit(problem, Backend())
    split = [judge(flight(max_boxes=budget), designs["bfgs"]).bound for budget in BUDGETS]
    ends = [BUDGETS[0], BUDGETS[-1]]
    curves = [
        Series("bound for bfgs", BUDGETS, split, group="bfgs"),
        Series("limit of one multiplier (estimate)", ends, [limit, limit], "dotted"),
        Series("floor", ends, [floor, floor], "dashed", "truth"),
    ]
    caption = (
        f"It is proven that no linear predictor achieves less than {floor:.5f}. By a solver's "
        f"estimate, one multiplier over the whole box certifies none below {limit:.5f}. Our "
        f"continuation comes close to that limit. The direct search comes close to the floor, "
        f"which takes more than one multiplier to prove."
    )
    panels = [
        Panel("Worst norm over the box", "", "norm of w to the error", bars),
        Panel("Splitting the box", "max_boxes", "norm of w to the error", curves, log_x=True),
    ]
    return Exhibit("Conservatism on flight", caption, panels, [Table("Norms", rows)])


def _proposed(name: str) -> Design:
    return find_strategy("predictor", name).run(flight(), Backend(), 0, STRATEGIES[name])


def _simulated(designs: Mapping[str, Design], which: str) -> Exhibit:
    problem = flight()
    shown = SCENARIOS["predictor"].run(problem, prepared(problem, designs))
    return replace(shown, title=f"{shown.title}, with {which}")
