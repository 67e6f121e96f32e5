import numpy as np
import pytest

import fdibench
from fdibench.solvers.filter.algorithm_1 import random_start


def test_the_first_step_is_that_of_the_printed_inequalities():
    """0.41675 is from (61) and (65) typed into CVXPY in the paper's own variables, by Clarabel."""
    result = fdibench.solve("jet-engine", "algorithm-1", reference="paper-initial", iterations=1)
    assert result.verified
    gammas = [gamma for _, gamma in result.design.history]
    assert gammas == pytest.approx([0.63446, 0.41675], abs=5e-4)
    assert result.design["Br"] == pytest.approx(np.eye(3))


@pytest.mark.parametrize("seed", range(3))
def test_a_start_of_remark_6_has_the_minimum_gain_1(seed):
    responses = random_start(3, seed).response(np.r_[0, np.geomspace(1e-2, 1e6, 200)])
    assert np.linalg.svd(responses, compute_uv=False).min() == pytest.approx(1, abs=1e-5)


def test_gamma_falls_from_a_random_start_whatever_the_weights():
    problem = fdibench.load("random-filter", n=1, nf=1, nq=1, Wf=30, Wd=30, Wu=30)
    result = fdibench.solve(problem, "algorithm-1", iterations=3)
    first, *_, last = (gamma for _, gamma in result.design.history)
    assert result.verified
    assert result.floor <= result.bound <= 1.0001 * last < first
