"""Small problems and designs at the edges of what the verifier accepts."""

import numpy as np
import pytest

import fdibench
from fdibench.problems.lpv import structure
from fdibench.problems.lpv.grid import Grid

LAG = {"family": "lpv", "A": [[-1]], "E": [[1]], "C": [[1]], "F": [[1]]}
BOX = {"rho_lower": [0], "rho_upper": [1]}
NOISE = {"E": None, "noise_density": 1, "fault_rms": 1, "fault_bandwidth": 2}
NEXT_TO_ONE = 1 + 2.0**-52


def refusal(problem, design):
    result = fdibench.verify(problem, design)
    assert (result.status, result.bound) == ("unverified", None)
    return result.message


def test_a_lyapunov_matrix_too_small_to_be_scaled_proves_no_level():
    design = {"L": [[0]], "M": [[1]]}
    assert fdibench.verify(LAG | BOX, design | {"P": [[1e-9]]}).verified
    assert "no bound on the effect of the" in refusal(LAG | BOX, design | {"P": [[1e-99]]})


def test_the_gain_bound_is_held_between_the_vertices_where_p_varies():
    """L = P(rho)^-1 V(rho) takes its first entry from one vertex and its second from the other."""
    plant = LAG | BOX | {"A": -9 * np.eye(2), "E": None, "C": [[1e-3, 1e-3]]}
    P = np.vstack([np.diag([9, 1]), np.diag([1, 9])])
    design = {"L": [[1], [0], [0], [1]], "M": [[1]], "P": P}
    result = fdibench.verify(plant | {"gain_bound": 3.1}, design)
    assert result.verified
    assert result.details["largest_gain"] == pytest.approx(np.hypot(0.9, 0.9))
    assert "the norm of L is 1.27" in refusal(plant | {"gain_bound": 1.1}, design)


def test_a_varying_p_must_be_positive_at_every_vertex():
    design = {"L": [[0], [1]], "M": [[1]], "P": [[1], [-1]]}
    assert refusal(LAG | BOX, design) == "P is not positive definite"


def test_w_is_a_factor_of_a_constant_p():
    plant = LAG | BOX | {"A": [[-1, 9], [0, -1]], "E": [[0], [1]], "C": [[1, 0]]}
    design, W = {"L": [[0], [0]], "M": [[1]], "P": np.eye(2)}, np.array([[2, 1], [0, 32]])
    whole = fdibench.verify(plant, design | {"P": W.T @ W})
    assert whole.verified
    assert fdibench.verify(plant, design | {"W": W}).bound == pytest.approx(whole.bound)
    assert "P does not prove" in refusal(plant, design)
    varying = np.vstack([np.eye(2), 2 * np.eye(2)])
    assert "W goes only with" in refusal(plant, design | {"W": W, "P": varying})


def test_a_noise_model_needs_no_disturbance():
    """Without a gain the estimate is 0, so the error has the fault's own variance."""
    result = fdibench.verify(LAG | NOISE | {"fault_rms": 3}, {"L": [[0], [0]]})
    assert (result.achieved, result.bound) == pytest.approx((9, 9), rel=1e-3)


def test_white_noise_may_not_feed_through():
    assert "variance is infinite" in refusal(LAG | NOISE, {"L": [[0], [0]], "M": [[1]]})


def test_an_error_with_a_pole_at_zero_has_no_variance():
    problem = fdibench.load(LAG | NOISE, A=[[0]], Bf=[[1]], dt=0)
    gains = problem.gains(fdibench.Design({"L": np.zeros((2, 1))}))
    assert Grid.of(problem, gains).worst("noise") == np.inf


def test_faults_that_read_alike_need_different_bandwidths():
    plant = LAG | NOISE | {"F": [[1, 1]], "decay_rate": 3}
    finding = fdibench.load(plant).diagnosis.observer
    assert not finding.holds
    assert "hidden pole -2" in finding.reason
    assert "different bandwidths" in finding.reason
    assert fdibench.load(plant, fault_bandwidth=[2, 4]).diagnosis.observer.holds


def test_hidden_poles_of_a_large_plant_are_no_obstacle(monkeypatch):
    plant = LAG | {"A": np.diag([-1, 2]), "E": None, "C": [[1, 0]]}
    assert "hidden pole 2" in str(fdibench.load(plant).obstacle)
    monkeypatch.setattr(structure, "LARGEST_ORDER", 1)
    problem = fdibench.load(plant)
    assert problem.obstacle is None
    assert "not looked for above 1 states" in problem.diagnosis.observer.reason


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"C": [[1], [1]], "F": [[1], [NEXT_TO_ONE]]}, "is lost to rounding"),
        ({"C": [[0]], "F": [[1, 1]], "Q": [[1, NEXT_TO_ONE]]}, "is not proven"),
    ],
    ids=["in exact numbers only", "in floats only"],
)
def test_decoupling_must_hold_both_in_floats_and_exactly(fields, words):
    finding = fdibench.load(LAG | fields).diagnosis.exact_decoupling
    assert not finding.holds
    assert words in finding.reason
