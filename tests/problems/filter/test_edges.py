"""Small problems and designs at the edges of what the verifier accepts."""

import math

import control
import numpy as np
import pytest

import fdibench
from fdibench.problems.filter import advice, preconditions, verification

# y = f + 0.1 d, so r = y errs by 0.1.
DIRECT = {"family": "filter", "A": [[-1]], "C": [[0]], "Df": [[1]], "Dd": [[0.1]]}
UNCERTAIN = DIRECT | {"FC": [[0.2]], "Ef": [[1]]}
READING = {"Dky": [[1]]}


def breakdown(*arguments):
    raise np.linalg.LinAlgError("SVD did not converge")


def test_an_input_that_an_uncertain_gain_passes_on_is_blamed():
    plant = DIRECT | {"D": [[1]], "FC": [[1]], "EB": [[5]]}
    assert "a smaller Wu" in fdibench.verify(plant, {"Dky": [[0]]}).message
    assert fdibench.verify(plant | {"Wu": 0.01}, READING | {"Dku": [[-1]]}).bound < 0.2


def test_a_breakdown_in_the_advice_leaves_the_design_verified(monkeypatch):
    monkeypatch.setattr(advice, "sampled_gains", breakdown)
    result = fdibench.verify(DIRECT, {"Dky": [[0]]})
    assert result.verified
    assert result.message == "this is no better than reporting zero, which gives 1"


def test_a_breakdown_in_the_search_leaves_the_nominal_measurement(monkeypatch):
    monkeypatch.setattr(verification, "worst_case", breakdown)
    result = fdibench.verify(UNCERTAIN, READING)
    assert (result.achieved, result.bound) == pytest.approx((0.1, np.hypot(0.2, 0.1)), rel=1e-5)


def test_a_polytope_of_many_vertices_is_proven_whole():
    plant = DIRECT | {"Df": None, "Df_vertices": np.linspace(0.8, 1.2, 9).reshape(9, 1, 1)}
    result = fdibench.verify(plant, READING)
    assert (result.guarantee, result.problem.cutter.sides) == ("polytope", 0)
    assert result.bound == pytest.approx(np.hypot(0.2, 0.1), rel=1e-5)


def test_a_certificate_in_singular_coordinates_proves_nothing():
    result = fdibench.verify(UNCERTAIN, READING)
    spoilt = result.design.with_matrices(T=np.zeros((1, 1)))
    assert result.problem.proven(spoilt) == math.inf
    assert fdibench.verify(UNCERTAIN, spoilt).bound == pytest.approx(result.bound)


def test_a_large_plant_is_not_called_unstable_on_the_word_of_floats(monkeypatch):
    monkeypatch.setattr(preconditions, "LARGEST_ORDER", 0)
    assert fdibench.load(DIRECT, FA=[[0.5]], EA=[[1]]).obstacle is None
    result = fdibench.solve(DIRECT | {"FA": [[2]], "EA": [[1]]})
    assert result.status == "failed"
    assert "seems unstable at the admitted Delta = [[1.0]]" in result.message


def test_an_instability_that_no_sample_shows_is_found_by_the_search():
    """The pole is -1 + 1.01 times the mean of Delta's entries times 8, at most 0.01."""
    spread = np.ones((8, 1)) / np.sqrt(8)
    plant = DIRECT | {"Bf": [[1]], "C": [[1]], "FA": 1.01 * spread.T, "EA": spread}
    problem = fdibench.load(plant, uncertainty="full")
    assert problem.obstacle is None
    verdict = problem.verify(fdibench.Design({"Dky": np.ones((1, 1))}))
    assert not verdict.verified
    assert verdict.message == "the error is unstable for an admitted plant"


def test_a_rank_that_is_lost_only_in_rounding_the_mean_is_not_warned_of():
    ones = np.ones((2, 2))
    plant = {"family": "filter", "A": [[-1]], "C": [[0], [0]]}
    assert "Df has rank 1" in fdibench.load(plant, Df=ones).warnings[0]
    assert not fdibench.load(plant, Df_vertices=[ones, ones + np.diag([0, 2.0**-52])]).warnings


def test_a_period_too_short_to_measure_the_loss_leaves_the_design_verified():
    result = fdibench.verify(DIRECT | {"sample_time": 1e-20}, READING)
    assert result.bound == pytest.approx(0.1)
    assert "too near to 1 to measure the error" in result.message
    assert "sampled_achieved" not in result.details


@pytest.mark.parametrize("weight", [control.tf(3, 1), control.ss([], [], [], 3)], ids=["tf", "ss"])
def test_a_system_without_states_weighs_every_channel_by_its_gain(weight):
    problem = fdibench.load(DIRECT, Dd=[[0.3, 0.4]], Wd=weight)
    assert fdibench.verify(problem, READING).bound == pytest.approx(3 * 0.5)
