"""A plug-in: fdibench solve nordic --plugin solvers/kalman.py --strategy kalman"""

import numpy as np
from scipy.linalg import solve_continuous_are

from fdibench.extend import Design, ObserverProblem, strategy


@strategy("kalman", kind="heuristic")
def kalman(problem: ObserverProblem, *, noise: float = 10.0) -> Design:
    """A Kalman gain, made cautious by assuming more sensor noise than there is."""
    A, Bd, C, Dd = problem.A, problem.Bd, problem.C, problem.Dd
    R = Dd @ Dd.T + noise * np.eye(len(C))
    X = solve_continuous_are(A.T, C.T, Bd @ Bd.T, R, s=Bd @ Dd.T)
    return Design({"L": -np.linalg.solve(R, C @ X + Dd @ Bd.T).T})
