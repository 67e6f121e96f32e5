"""The paper's sensor-loss simulation, and its three types of observer side by side."""

from functools import cache

import numpy as np

from fdibench.evaluation import evaluate, judge, verified_design
from fdibench.loading.problems import load_problem
from fdibench.problems.base import SCENARIOS
from fdibench.problems.design import Design
from fdibench.problems.exhibit import Cell, Exhibit, Table
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.problems.observer.structures import PASSIVE, faulty_errors, structure_of
from fdibench.solvers.strategy import find_strategy
from fdibench.studies.catalogue import exhibit
from fdibench.studies.papers.observer.cases import L_N, nordic
from fdibench.systems.statespace import hinf_norm

NOMINAL, TOLERANT = "printed L_N", "theorem-2"
RADIUS = 100.0
OBSERVERS = {
    "passive": "nothing",
    "enumeration": "which outputs to switch off",
    "two-lyapunov": "which outputs to switch off",
    "active": "which gain to take",
}


@cache
def figure_designs() -> dict[str, Design]:
    designed = {name: verified_design(nordic(), name)[0] for name in (TOLERANT, PASSIVE)}
    return {NOMINAL: Design({"L": L_N}), **designed}


@exhibit("observer.sensor-loss")
def sensor_loss() -> Exhibit:
    """The paper's Figure 2."""
    return SCENARIOS["observer"].run(nordic(), figure_designs())


@exhibit("observer.knowing-the-fault")
def knowing_the_fault() -> Exhibit:
    problem = load_problem("nordic", {"pole_radius": RADIUS})
    assert isinstance(problem, ObserverProblem)
    rows: list[dict[str, Cell]] = []
    for name, told in OBSERVERS.items():
        result = evaluate(problem, find_strategy("observer", name))
        row: dict[str, Cell] = {"strategy": name, "is told": told, "status": result.row.status}
        if result.verified and result.design is not None:
            untold = Design({"L": result.design["L"]}, guarantee=PASSIVE)
            row |= {
                "gains": len(problem.systems(result.design)),
                "bound": result.row.bound,
                "achieved": result.row.achieved,
                "gain from u": gain_from_input(problem, result.design),
                "proven if not told": judge(problem, untold).verified,
            }
        rows.append(row)
    caption = (
        f"The three observers of the paper's Remark 2, on its plant with pole_radius = {RADIUS:g}. "
        f"Each keeps the gain from d under {problem.gamma_fault:g} under any switching; bound and "
        "achieved are for healthy sensors. Each bound rests on its own sufficient condition, so "
        "none is the least of its type. The gain from u to the error is that of the worst frozen "
        "pattern. The last column judges the healthy gain as a passive observer."
    )
    table = Table("Three types of observer", rows)
    return Exhibit("What knowing the fault is worth", caption, tables=[table])


def gain_from_input(problem: ObserverProblem, design: Design) -> float:
    """Return the norm from u to the error under the worst frozen pattern."""
    if structure_of(design) != PASSIVE:
        return 0.0  # Plant and observer get the same B u, and the innovation does not see it.
    patterns = problem.faults.patterns(problem.faults.failures())
    B, D = np.vstack([problem.B, 0 * problem.B]), 0 * problem.Cz @ problem.B
    errors = faulty_errors(problem, design, patterns)
    return max(hinf_norm(error._replace(B=B, D=D)) for error in errors)
