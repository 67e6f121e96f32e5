"""Small problems and designs at the edges of what the verifier accepts."""

from dataclasses import replace

import numpy as np
import pytest

import fdibench
from fdibench.problems.design import ONE_LYAPUNOV
from fdibench.problems.observer import frozen, inequality
from fdibench.problems.observer.requirements import LEVEL
from fdibench.proofs.balls import precise
from fdibench.solvers.observer.shared.inequalities import inequalities_of

# The error's pole is -1 plus the gains of the healthy sensors, and its norm is 1 over that.
LAG = {"family": "observer", "A": -1, "Bd": 1, "C": [[1], [1], [1]], "Cz": 1, "gamma_fault": 2}
DESIGN = {"L": -np.ones((1, 3)), "P": np.ones((1, 1))}


def refusal(problem, design):
    result = fdibench.verify(problem, design)
    assert (result.status, result.bound) == ("unverified", None)
    return result.message


@pytest.mark.parametrize(("limit", "value"), [("MAX_NODES", 0), ("ROOM", -0.5)])
def test_a_proof_that_is_cut_short_or_has_no_covers_proves_nothing(monkeypatch, limit, value):
    assert fdibench.verify(LAG, DESIGN).guarantee == "switching"
    monkeypatch.setattr(inequality, limit, value)
    assert "the proof over all patterns was given up" in refusal(LAG, DESIGN)


def test_a_negative_multiplier_proves_nothing():
    """With sensor 1 alone the error is unstable, and S < 0 would make any inequality hold."""
    [level] = inequalities_of(fdibench.load(LAG), np.array([[3.0, -3, -3]]), DESIGN["P"])
    assert not level.holds_by_scaling(-np.eye(3))


@pytest.mark.parametrize("more", [{}, {"sample_time": 0.1}, {"pole_radius": 50}], ids=str)
def test_the_multipliers_of_a_budget_prove_it_without_a_search(monkeypatch, more):
    problem = fdibench.load("random-observer", ny=4, max_faults=1, **more)
    made = fdibench.solve(problem, "relaxation")
    monkeypatch.setattr(inequality, "MAX_NODES", 0)
    again = fdibench.verify(problem, made.design)
    assert (again.guarantee, again.row.design_class) == ("switching", ONE_LYAPUNOV)
    assert "given up" in refusal(problem, made.design.with_matrices(Z=9 * made.design["Z"]))


def test_patterns_too_many_to_check_each_need_a_certificate():
    with precise():
        plant = fdibench.load(LAG, C=np.ones((13, 1))).enclosed()
        assert "too many patterns" in frozen.flaw(plant, -np.ones((1, 13)), LEVEL)


def test_a_norm_that_only_equals_the_level_is_not_under_it():
    assert "nothing proves gamma_fault = 1" in refusal(
        LAG | {"gamma_fault": 1, "protected": [1]}, {"L": np.zeros((1, 3))}
    )


def test_a_nominal_design_must_meet_the_limits_and_be_proven_by_its_p():
    design = fdibench.Design(DESIGN, guarantee="nominal")
    assert fdibench.verify(LAG | {"decay_rate": 3}, design).guarantee == "nominal"
    assert "a pole breaks decay_rate = 5" in refusal(LAG | {"decay_rate": 5}, design)
    plant = LAG | {"A": [[-1, 9], [0, -1]], "Bd": [[0], [1]], "C": [[1, 0]], "Cz": [[1, 0]]}
    skewed = replace(design, matrices={"L": np.zeros((2, 1)), "P": np.eye(2)})
    assert "P is no Lyapunov matrix" in refusal(plant, skewed)


def test_a_level_just_above_the_open_loop_norm_is_no_obstacle():
    assert fdibench.load(LAG, gamma_fault=1 + 1e-9).obstacle is None
    assert fdibench.load(LAG, gamma_fault=1 - 1e-9).obstacle.status == "infeasible"


@pytest.mark.parametrize(("dt", "stable", "unstable"), [(0, -1, 0), (1, 0.5, 1)])
def test_a_marginal_mode_among_many_states_is_found(dt, stable, unstable):
    def obstacle(last):
        A, ones = np.diag([stable] * 12 + [last]), np.ones((1, 13))
        return fdibench.load(LAG, A=A, Bd=ones.T, C=ones, Cz=ones, gamma_fault=1e3, dt=dt).obstacle

    assert obstacle(stable) is None
    assert "A is not stable" in str(obstacle(unstable))


def test_the_failure_that_hides_a_mode_is_found_among_thousands():
    C = np.c_[np.isin(np.arange(1, 31), [4, 17, 29]), np.ones(30)]
    plant = LAG | {"A": np.diag([2, -1]), "Bd": [[1], [1]], "C": C, "Cz": [[1, 0]]}
    assert "sensors 4, 17, 29 failed" in str(fdibench.load(plant, max_faults=3).obstacle)
    assert fdibench.load(plant, max_faults=2).obstacle is None


def test_a_ratio_to_an_infinite_norm_is_warned_of_and_leaves_d_out_of_the_inequality():
    plant = LAG | {"Dd": [[2], [3], [4]], "gamma_fault": None, "gamma_fault_ratio": 2}
    stable, unstable = fdibench.load(plant), fdibench.load(plant, A=2, max_faults=1)
    assert not stable.warnings
    assert "asks for stability only" in unstable.warnings[0]
    assert stable.sensing.tolist() == [[1, 2], [1, 3], [1, 4]]
    assert unstable.sensing.tolist() == LAG["C"]
