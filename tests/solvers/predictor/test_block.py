"""Real and unstructured uncertainty together."""

import control
import numpy as np
import pytest

import fdibench

ONE = np.ones((1, 1))
# With the zero estimate, z = w / (z - 0.5 + delta - 0.1 Delta), which peaks at 1 / (0.25 - 0.1).
LAG = {"family": "predictor", "Ap": ONE / 2, "D2": ONE, "B_block": ONE / 10}
LAG |= dict.fromkeys(["Cp", "D1", "Ep", "C_block"], ONE)
BOX = {"BA": ONE, "CA": ONE, "delta_lower": [-0.25], "delta_upper": [0.125]}
ZERO = {"Ae": 0 * ONE, "W": 0 * ONE}


@pytest.mark.parametrize(("box", "worst"), [({}, 1 / 0.4), (BOX, 1 / 0.15)])
def test_the_bound_meets_a_worst_case_that_is_known_by_hand(box, worst):
    result = fdibench.verify(LAG | box, ZERO)
    assert (result.status, result.guarantee) == ("verified", "box")
    assert result.achieved == pytest.approx(worst)
    assert worst <= result.bound < 1.002 * worst


def test_a_block_that_can_unsettle_the_plant_is_never_verified():
    certified = fdibench.verify(LAG | BOX, ZERO).design.matrices
    too_large = LAG | BOX | {"B_block": 0.26 * ONE}
    assert not fdibench.verify(too_large, ZERO).verified
    assert not fdibench.verify(too_large, dict(certified)).verified


def test_a_certificate_for_the_box_alone_does_not_cover_the_block():
    plain = {key: value for key, value in (LAG | BOX).items() if "block" not in key}
    certified = dict(fdibench.verify(plain, ZERO).design.matrices)
    assert not fdibench.verify(LAG | BOX, certified).verified


@pytest.mark.parametrize("strategy", ["small-gain", "popov-lmi", "continuation"])
def test_a_design_holds_against_all_pass_dynamics(strategy):
    problem = fdibench.load(LAG | BOX | {"D_block": 0.3 * ONE, "D2": -ONE / 2})
    result = fdibench.solve(problem, strategy)
    assert result.verified
    assert result.row.claimed is not None
    Ae, W = (result.design[key].item() for key in ("Ae", "W"))
    z, norms = np.exp(1j * np.linspace(0, np.pi, 400)), []
    for pole in np.linspace(-0.9, 0.9, 7):
        Delta = np.outer([1, -1], control.tf([-pole, 1], [1, -pole], True)(z))
        for delta in (-0.25, 0, 0.125):
            x = 1 / (z - 0.5 + delta - 0.1 * Delta)
            norms.append(abs(x - W * (x + 0.3 * Delta * x - 0.5) / (z - Ae)).max())
    assert 0.9 * result.achieved < max(norms) <= result.bound


def test_the_default_strategy_is_judged_with_the_block_and_vertices_is_skipped():
    result = fdibench.solve(LAG | BOX, evaluations=100, steps=2, iterations=20)
    assert (result.status, "scaling" in result.design) == ("verified", True)
    assert fdibench.solve(LAG | BOX, "vertices").status == "skipped"


def test_a_block_survives_its_file_and_half_of_one_is_refused():
    problem = fdibench.load("flight-mixed")
    again = fdibench.load({"family": "predictor", **problem.to_fields()})
    assert again.fingerprint == problem.fingerprint != fdibench.load("flight").fingerprint
    with pytest.raises(fdibench.InputError, match="C_block: missing"):
        fdibench.load("flight", D_block=np.eye(3))
