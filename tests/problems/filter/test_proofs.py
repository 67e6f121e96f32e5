"""Bounds, floors and admissibility on inputs that floats get wrong."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import fdibench
from fdibench.errors import Failed
from fdibench.problems.design import Design
from fdibench.problems.filter.admissibility import proven_minimum_gain
from fdibench.problems.filter.exact import member
from fdibench.systems.statespace import System

CASES = Path(__file__).with_name("cases")
LAG = {"family": "filter", "A": [[-1]], "C": [[1]], "Df": [[1]]}
TURN = np.array([[0.6, 0.8], [-0.8, 0.6]])


def dipping(depth):
    """Return a reference of gain 1, but for a dip to 1 - depth at 1 rad/s, 2e-7 rad/s wide."""
    A = np.array([[0, 1], [-1, -2e-7]])
    return System(A, np.array([[0.0], [1]]), np.array([[0, -2e-7 * depth]]), np.eye(1))


def test_the_peak_of_a_fast_filter_is_not_missed():
    # 1.27672 is from a sweep in 50 digits; Slycot alone gives 1.26582.
    result = fdibench.verify(CASES / "differentiator.json", CASES / "differentiator.design.json")
    assert result.verified
    assert (result.achieved, result.bound) == pytest.approx((1.276724,) * 2, abs=1e-6)


@pytest.mark.parametrize("depth", [0.5, 1e-4, 2e-6])
def test_a_narrow_dip_of_the_reference_is_found(depth):
    assert 1 - depth - 3e-9 < proven_minimum_gain(dipping(depth)) <= 1 - depth
    matrices = dict(zip(("Ar", "Br", "Cr", "Dr"), dipping(depth), strict=False))
    assert "under 1" in fdibench.verify(LAG, {"Dky": [[1]], **matrices}).message


def test_a_reference_within_the_tolerance_does_not_beat_the_floor():
    # y = f + 0.75 d. The best gain is 0.64, which leaves 0.6.
    short = 1 - 9e-7
    design = {"Dky": [[0.64 * short]], "Dr": [[short]]}
    result = fdibench.verify(LAG | {"Dd": [[0.75]]}, design)
    assert result.achieved < 0.6 - 1e-7 < result.floor <= 0.6 <= result.bound


def test_the_floor_of_the_jet_engine_keeps_six_digits():
    result = fdibench.solve("jet-engine", "fixed-reference")
    assert (result.floor_of, result.design_class) == ("any design", "one Lyapunov matrix")
    assert 0.333999 <= result.floor <= result.bound <= 0.334
    assert "T" not in result.design


def test_a_weight_is_realised_without_rounding():
    problem = fdibench.load(LAG, Wf_num=[0.1], Wf_den=[3, 1])
    assert str(problem.exact.vertices[0].A[0, 0]) == "-1/3"
    assert Fraction(str(problem.exact.vertices[0].C[0, 0])) == Fraction(0.1) / 3


def test_a_delta_that_rounding_made_too_long_is_drawn_in():
    loop = {"A": -2 * np.eye(2), "C": [[1, 0]], "FA": np.eye(2), "EA": np.eye(2)}
    A = member(fdibench.load(LAG, **loop).exact, TURN * (1 + 1e-15)).A
    delta = A + np.array([[2, 0], [0, 2]], dtype=object)
    assert float((delta[:, 0] ** 2).sum()) > 0.999
    assert (delta[:, 0] ** 2).sum() <= 1


def test_no_certificate_passes_for_an_ill_posed_loop():
    problem = fdibench.load(LAG, FC=[[0.1]], Ef=[[1]], H=[[0.5]])
    design = fdibench.verify(problem, {"Dky": [[1]]}).design
    assert problem.proven(design) == pytest.approx(0.2, rel=1e-5)
    singular = problem.plant.admitted.mapped(lambda v: v._replace(D=np.array([[1, 0.1], [1, 1]])))
    ill_posed = replace(problem, plant=replace(problem.plant, admitted=singular))
    for S in np.geomspace(1e-6, 1e6, 7):
        assert ill_posed.proven(design.with_matrices(S=np.array([[S]]))) == np.inf


def test_the_zero_filter_needs_stable_plants():
    # The plant is unstable only for shares within 0.001 of 0.71, which no sample hits.
    slope = 1000 * np.array([[0.0, 1], [-1, 0]])
    vertices = [[[-1, 1.5], [1.5, -1]] + share * slope for share in (-0.71, 0.29)]
    problem = fdibench.load(
        {"family": "filter", "A_vertices": vertices, "C": [[1, 0]], "Df": [[1]]}
    )
    assert problem.obstacle is None
    assert not problem.verify(Design({"Dky": np.zeros((1, 1)), "P": np.eye(2)})).verified
    assert fdibench.verify(problem, {"Dky": [[0]]}).status == "unverified"
    solved = fdibench.solve(problem)
    assert (solved.status, "between the vertices" in solved.message) == ("infeasible", True)


@pytest.mark.parametrize(
    ("A", "rates"),
    [([[-1e-7, 1], [-1, -1e-7]], [1e-7, 1e-7]), ([[-1, 0], [0, -1e8]], [1, 1e8])],
    ids=["light damping", "stiff"],
)
def test_coordinates_and_units_do_not_change_the_bound(A, rates, tmp_path):
    def plant(T, speed=1.0):
        root, back = np.sqrt(rates)[:, None], np.linalg.inv(T)
        rows = {"A": np.array(A) @ back, "Bd": 0.2 * np.minimum(root, root**2), "FA": 0.3 * root}
        moved = {key: speed * T @ matrix for key, matrix in rows.items()}
        return LAG | moved | {"C": [[1, 1]] @ back, "EA": 0.3 * root.T @ back, "Dd": [[0.1]]}

    modal = fdibench.solve(plant(np.eye(2)), "fixed-reference")
    awkward = plant(np.diag([1e9, 1e-9]) @ TURN, 2.0**30)
    result = fdibench.solve(awkward, "fixed-reference")
    assert result.bound == pytest.approx(modal.bound, rel=1e-3)
    assert result.floor <= result.bound < 0.8
    result.save(tmp_path / "filter.json")
    assert fdibench.verify(awkward, tmp_path / "filter.json").bound == pytest.approx(result.bound)


def test_a_stiff_plant_gets_a_filter_that_beats_zero(error_norm):
    result = fdibench.solve(CASES / "worse-than-zero.json", "fixed-reference")
    assert result.verified
    assert error_norm(result.problem, result.design.matrices) <= result.bound < 0.8


def test_a_failed_design_gives_way_to_the_zero_filter(monkeypatch):
    def give_up(*_):
        raise Failed("no answer")

    monkeypatch.setattr("fdibench.solvers.filter.shared.synthesis.Synthesis.solve", give_up)
    result = fdibench.solve(fdibench.load("jet-engine", Wf=2), "fixed-reference")
    assert (result.status, result.kind) == ("verified", "baseline")
    assert result.bound == pytest.approx(2)
    assert "so this is the zero filter" in result.message
