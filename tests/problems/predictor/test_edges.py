"""Small problems and designs at the edges of what the verifier accepts."""

import numpy as np
import pytest

import fdibench
from fdibench.loading.designs import load_design
from fdibench.problems.predictor import bernstein, preconditions, subdivision, verification
from fdibench.problems.verdict import Verdict
from fdibench.solvers.predictor.shared.cuts import find_cuts


def lag(width, **changes):
    """The pole is 0.5 - delta."""
    plant = {"family": "predictor", "Ap": 0.5, "Cp": 1, "D1": [[1, 0]], "D2": [[0, 1]]}
    limits = {"BA": 1, "CA": 1, "delta_lower": [-width], "delta_upper": [width]}
    return fdibench.load(plant | limits | changes)


GAINS = {"Ae": [[0.25]], "W": [[0.25]]}


def refusal(problem, design):
    """Judge the matrices as they are, where `fdibench.verify` would look for a certificate."""
    verdict = problem.verify(load_design(problem, design))
    assert (verdict.verified, verdict.bound) == (False, None)
    return verdict.message


def test_lyapunov_matrices_for_other_vertices_prove_nothing():
    certificate = {"X": np.tile(np.eye(2), (3, 1)), "S": np.eye(2)}
    assert "the certificate (X, S) proves no bound" in refusal(lag(0.1), GAINS | certificate)


def test_multipliers_of_another_size_are_refused():
    certificate = {"splits": [[0]], "P": np.eye(3), "H": [[1, 1]], "N": [[1, 1]]}
    with pytest.raises(fdibench.InputError, match="H: found"):
        fdibench.verify(lag(0.1), GAINS | certificate)


@pytest.mark.parametrize(
    ("module", "limit", "value"),
    [(bernstein, "LARGEST_CELL", 1), (subdivision, "HEADROOMS", (-0.01,))],
    ids=["a cell too large", "a level too low"],
)
def test_cuts_prove_nothing_unless_each_cell_is_checked(monkeypatch, module, limit, value):
    problem = lag(0.1, Ap=0.5 * np.eye(2), Cp=[[1, 1]], D1=np.eye(2), BA=[[1], [0]], CA=[[1, 0]])
    design = {"Ae": 0.1 * np.eye(2), "W": np.full((2, 1), 0.1)}
    loop = problem.plant.error_loop(design["Ae"], design["W"])
    design["cuts"] = find_cuts(loop, 0.0).tree
    assert problem.verify(load_design(problem, design)).verified
    monkeypatch.setattr(module, limit, value)
    assert "the certificate (cuts) proves no bound" in refusal(problem, design)


def test_a_large_plant_is_not_called_unstable_on_the_word_of_floats(monkeypatch):
    monkeypatch.setattr(preconditions, "LARGEST_ORDER", 0)
    assert lag(0.495).obstacle is None
    obstacle = lag(0.6).obstacle
    assert obstacle.status == "failed"
    assert "unproven above 0 states" in str(obstacle)


def test_an_unstable_plant_that_the_preconditions_miss_is_refused(monkeypatch):
    monkeypatch.setattr(preconditions, "SUSPECT_RADIUS", 2)
    assert "the box holds an unstable plant, at delta" in refusal(lag(0.6), GAINS)


def test_an_unstable_vertex_leaves_no_bound_at_the_vertices():
    loop = lag(0.5).plant.error_loop(*map(np.array, GAINS.values()))
    verdict = verification._at_the_vertices(loop, Verdict(False), None, 1.0)
    assert (verdict.verified, verdict.message) == (False, "no bound could be proven")
