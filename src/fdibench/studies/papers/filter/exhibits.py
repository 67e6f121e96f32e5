"""The paper's table of iterations, and its simulation."""

import numpy as np

from fdibench.problems.base import SCENARIOS
from fdibench.problems.exhibit import Cell, Exhibit, Panel, Series, Table
from fdibench.problems.filter.reference import NAMES
from fdibench.studies.catalogue import exhibit
from fdibench.studies.papers.filter.cases import (
    PUBLISHED,
    descent_from,
    engine_floor,
    fixed_design,
    jet_engine,
)


@exhibit("filter.residuals")
def residuals() -> Exhibit:
    return SCENARIOS["filter"].run(jet_engine(), {name: fixed_design(name)[0] for name in NAMES})


@exhibit("filter.iterations")
def iterations() -> Exhibit:
    runs = {name: descent_from("paper-initial", name) for name in ("algorithm-1", "qmi")}
    printed = dict(zip(PUBLISHED["iterations"], PUBLISHED["gammas"], strict=True))
    paths = {"Table 1": printed} | {name: dict(run[0].history) for name, run in runs.items()}
    floor = engine_floor()
    curves = [
        Series(
            name, np.add(list(path), 1), list(path.values()), "solid" if name in runs else "points"
        )
        for name, path in paths.items()
    ]
    curves.append(Series("floor", [1, max(printed) + 1], [floor, floor], "dashed", "truth"))
    rows: list[dict[str, Cell]] = [
        {"iteration": k, **{name: path.get(k) for name, path in paths.items()}}
        for k in sorted({k for path in paths.values() for k in path})
    ]
    ends = [f"{name} at {run[1]:.6f} after {run[0].iterations} steps" for name, run in runs.items()]
    caption = (
        f"Gamma after each step from the paper's initial reference. The paper ends at "
        f"{PUBLISHED['gamma_final']}, {', and '.join(ends)}. No filter with any reference can go "
        f"below {floor:.6f}. A path rests on the first Z and Y, which each solver chooses in its "
        "own way."
    )
    panel = Panel("Iterative linearisation", "iterations + 1", "gamma", curves, log_x=True)
    return Exhibit("Reference design on jet-engine", caption, [panel], [Table("Gamma", rows)])
