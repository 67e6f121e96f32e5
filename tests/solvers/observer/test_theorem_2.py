"""The paper's relaxation as printed, against its inequalities typed into CVXPY."""

import cvxpy as cp
import numpy as np
import pytest

import fdibench
from fdibench.solvers.capture import captured
from fdibench.solvers.strategy import find_strategy


def test_the_bound_is_that_of_inequalities_6_and_17():
    p = fdibench.load("random-observer", n=3, ny=4, nd=3, nz=1)
    P, F, S = cp.Variable((3, 3), symmetric=True), cp.Variable((3, 4)), cp.diag(cp.Variable(4))
    gamma, zero = cp.Variable(), np.zeros((3, 1))

    def bounded_real(PA, PB, level):
        rows = [[PA + PA.T, PB, p.Cz.T], [PB.T, -level * np.eye(3), zero]]
        return cp.bmat([*rows, [p.Cz, zero.T, -level * np.eye(1)]])

    R = cp.hstack([F.T + S @ p.C, S @ p.Dd, np.zeros((4, 1))])
    sixth = bounded_real(P @ p.A + F @ p.C, P @ p.Bd + F @ p.Dd, gamma)
    seventeenth = cp.bmat([[bounded_real(P @ p.A, P @ p.Bd, p.gamma_fault), R.T], [R, -2 * S]])
    script = cp.Problem(cp.Minimize(gamma), [P >> 0, sixth << 0, seventeenth << 0])
    result = fdibench.solve(p, "theorem-2")
    assert result.bound == pytest.approx(script.solve("CLARABEL"), rel=1e-4)
    limited = fdibench.solve(fdibench.load(p, max_faults=1), "theorem-2")
    assert (limited.bound, "max_faults" in limited.message) == (pytest.approx(result.bound), True)


def test_many_sensors_stay_in_one_inequality_and_relaxation_says_what_it_did():
    problem = fdibench.load("random-observer", n=2, ny=42, nd=3, gamma_fault_ratio=1.05)
    program, _ = captured(problem, find_strategy("observer", "theorem-2"), {})
    assert max(blocks.size for blocks in program.blocks) == 2 + 3 + 42
    assert "a working set of" in fdibench.solve(problem, "relaxation").message
    assert "as one SDP" in fdibench.solve("nordic", "relaxation").message
