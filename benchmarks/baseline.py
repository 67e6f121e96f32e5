"""The script that a user would write: CVXPY, one LMI a pattern, Clarabel's defaults."""

import itertools

import cvxpy as cp
import numpy as np


def plain_enumeration(problem):
    A, Bd, C, Dd, Cz = problem.A, problem.Bd, problem.C, problem.Dd, problem.Cz
    (n, nd), ny, nz = Bd.shape, len(C), len(Cz)
    P, F, gamma = cp.Variable((n, n), symmetric=True), cp.Variable((n, ny)), cp.Variable()

    def bounded_real(pattern, level):
        Delta = np.diag(pattern)
        PA, PB = P @ A + F @ (Delta @ C), P @ Bd + F @ (Delta @ Dd)
        return cp.bmat(
            [
                [PA + PA.T, PB, Cz.T],
                [PB.T, -level * np.eye(nd), np.zeros((nd, nz))],
                [Cz, np.zeros((nz, nd)), -level * np.eye(nz)],
            ]
        )

    constraints = [P >> 0, bounded_real(np.ones(ny), gamma) << 0]
    for pattern in itertools.product([0.0, 1.0], repeat=ny):
        constraints.append(bounded_real(pattern, problem.gamma_fault) << 0)
    return cp.Problem(cp.Minimize(gamma), constraints).solve(solver="CLARABEL")
