"""How a design or a proof ends where the first way to it fails."""

from unittest.mock import patch

import numpy as np
import pytest
from fixtures.backends import ONE_STEP

import fdibench
from fdibench.errors import Failed
from fdibench.solvers.lpv import certifier
from fdibench.solvers.lpv.conditioning import Conditioning
from fdibench.solvers.lpv.shared import synthesis
from fdibench.solvers.lpv.shared.attempts import Attempts
from fdibench.solvers.lpv.shared.unknowns import scheduled_gains
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import find_strategy

BOX = {"family": "lpv", "rho_lower": [-1], "rho_upper": [1]}
# Every frozen plant is stable, but they share no Lyapunov matrix, and no gain has any effect.
SPRING = BOX | {"A_affine": [[[0, 1], [-1, -0.2]], [[0, 0], [-0.3, 0]]], "C": [[0, 0]], "F": [[1]]}
SILENT = {"L": np.zeros((2, 1)), "M": np.zeros((1, 1))}
# Stability needs a gain above 2.5.
WEAK = BOX | {"A_affine": [[[2]], [[0.5]]], "C": [[1]], "F": [[1]], "gain_bound": 1}


def certified(problem):
    """These plants have no common P, so the search for one is spared."""
    problem = fdibench.load(problem)
    with patch.object(certifier, "optimised", return_value=None):
        design = certifier.certify(problem, fdibench.Design(SILENT), Backend())
    return problem.verify(design)


def test_cells_are_not_halved_further_where_that_gains_nothing():
    verdict = certified(SPRING)
    assert (verdict.verified, verdict.guarantee) == (True, "frozen")
    assert verdict.bound == pytest.approx(1)


def test_a_cell_that_is_left_without_a_proof_leaves_the_gains_unverified(monkeypatch):
    monkeypatch.setattr(certifier, "MOST_CELLS", 1)
    verdict = certified(SPRING)
    assert not verdict.verified
    assert "no Lyapunov matrix is known" in verdict.message


@pytest.mark.parametrize(
    ("strategy", "ending"),
    [("scheduled", "though some may exist"), ("parameter-dependent", "or lower rate_bound")],
)
def test_a_gain_bound_that_is_not_met_is_no_proof_of_infeasibility(strategy, ending):
    with pytest.raises(Failed, match=ending):
        find_strategy("lpv", strategy).run(fdibench.load(WEAK), Backend(ONE_STEP), 0, {})


def test_a_lyapunov_matrix_keeps_its_coordinates_where_the_user_s_would_spoil_it():
    T = np.array([[1, 1], [1, 1 + 1e-7]])
    A = T @ np.array([[[0, 1], [-1, -1]], [[0, 0], [-0.1, 0]]]) @ np.linalg.inv(T)
    C = np.array([[1, 0], [1, 1]]) @ np.linalg.inv(T)
    skewed = {"A_affine": list(A), "C": C, "F": [[1], [0]], "E": T[:, 1:], "pole_radius": 5}
    problem = fdibench.load(BOX | skewed)
    design = find_strategy("lpv", "constant").run(problem, Backend(), 0, {})
    verdict = problem.verify(design)
    assert "W" in design
    assert verdict.verified
    assert verdict.bound < 0.01


def test_a_design_is_kept_when_no_further_sdp_is_solved():
    problem = fdibench.load(WEAK, gain_bound=10)
    first = Attempts(problem, Backend(), scheduled_gains).minimum(
        Conditioning.of(problem), problem.limits
    )
    stalling = Attempts(problem, Backend(ONE_STEP), scheduled_gains)
    assert synthesis.improved(stalling, first, problem.limits) is first


def test_an_instability_that_only_a_cell_s_grid_finds_ends_the_bisection():
    """The determinant is negative only between the first two points of the box's grid."""
    A = [[[-1, -0.0005], [0.0015, 0]], [[0, 1], [-1, 0]]]
    verdict = certified(SPRING | {"A_affine": A, "rho_lower": [0], "rho_upper": [1]})
    assert not verdict.verified
