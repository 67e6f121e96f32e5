"""The paper's plant and its printed estimators."""

from typing import Any

import numpy as np

from fdibench.loading.problems import load_problem
from fdibench.problems.design import Design
from fdibench.problems.predictor.problem import PredictorProblem
from fdibench.problems.zoo import packaged

PUBLISHED = packaged("predictor", "published")
NOMINAL, ROBUST = "printed nominal (55)", "printed robust (56)"


def flight(**settings: Any) -> PredictorProblem:
    problem = load_problem("flight", settings)
    assert isinstance(problem, PredictorProblem)
    return problem


def printed() -> dict[str, Design]:
    problem, W = flight(), np.array(PUBLISHED["nominal_W"])
    return {
        NOMINAL: Design({"Ae": problem.Ap - W @ problem.Cp, "W": W}),
        ROBUST: Design({key: np.array(PUBLISHED[f"robust_{key}"]) for key in ("Ae", "W")}),
    }
