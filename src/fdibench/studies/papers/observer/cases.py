"""The printed plant and gains that claims and exhibits share."""

import numpy as np

from fdibench.loading.problems import load_problem
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.problems.zoo import packaged

PUBLISHED = packaged("observer", "published")
L_N, L_FTMS = np.array(PUBLISHED["L_N"]), np.array(PUBLISHED["L_FTMS"])


def nordic() -> ObserverProblem:
    problem = load_problem("nordic")
    assert isinstance(problem, ObserverProblem)
    return problem
