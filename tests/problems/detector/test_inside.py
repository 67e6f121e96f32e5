"""What holds between the corners of the box: by proof, or after a search."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fixtures.rig import Rig
from scipy.signal import cont2discrete

import fdibench

CASES = Path(__file__).with_name("cases")
WORDS = "values inside the tolerances were searched, and not proven"
SPRING = {
    "sample_time": 0.1,
    "A": [[0, 1], ["-k/m", "-0.6/m"]],
    "B": [[0], ["1/m"]],
    "C": [[1, 0]],
    "parameters": {"m": {"value": 2, "tolerance": 0.2}, "k": {"value": 50, "tolerance": 0.2}},
    "inputs": {"force": 5},
    "sensors": {"ruler": 0.002},
    "faults": {"bias": {"sensor": "ruler", "size": 0.5}},
    "proof": "corners",
}
# A resonator at about the nominal frequency makes a narrow ridge across the box.
RESONATOR = {"A": [[1.9 * np.cos(0.47), -0.9025], [1, 0]], "B": [[0, 1], [0, 0]], "C": [[1, 0]]}


def loudest_on_a_grid(design, count=21):
    """H of the spring, by plain sums of its impulse responses."""
    points = fdibench.load(SPRING).model.box.grid(count)
    plants = [np.array([[0, 1, 0], [-k / m, -0.6 / m, 1 / m]]) for m, k in points]
    held = [cont2discrete((M[:, :2], M[:, 2:], np.eye(2), 0), 0.1)[:2] for M in plants]
    Ap, Bp = map(np.array, zip(*held, strict=True))
    A, B, C, D = (design[key] for key in "ABCD")
    x, state, total = np.zeros((len(points), 2, 2)), np.zeros((len(points), len(A), 2)), 0
    for pulse in np.eye(1, 1200)[0]:
        log = pulse * np.diag([5, 0.002]) + np.array([[0, 0], [1, 0]]) @ x
        total += np.abs(C @ state + D @ log).sum(axis=(1, 2))
        x, state = Ap @ x + Bp @ log[:, :1], A @ state + B @ log
    return total.max()


@pytest.fixture(scope="module")
def searched():
    return fdibench.verify(SPRING, RESONATOR)


def test_the_search_finds_a_ridge_between_the_corners(searched):
    loudest = loudest_on_a_grid(searched.design)
    assert loudest_on_a_grid(searched.design, 2) < 0.9 * loudest
    assert loudest <= searched.design["threshold"].item() <= 1.01 * loudest
    assert not fdibench.verify(SPRING, RESONATOR | {"threshold": 0.999 * loudest}).verified


@pytest.mark.filterwarnings("ignore")
def test_a_searched_design_says_so_wherever_it_appears(searched, tmp_path):
    assert searched.guarantee == "corners"
    assert WORDS in searched.message
    log = pd.DataFrame({"time": 0.1 * np.arange(2000), "force": 0.0, "ruler": [0, 1e-3] * 1000})
    found = fdibench.detect(SPRING, searched, log, out=tmp_path)
    assert any(WORDS in note for note in found.attrs["notes"])
    fdibench.export(SPRING, tmp_path / "unit.c", design=searched)
    for path in (tmp_path / "unit.h", *tmp_path.glob("*.html")):
        assert WORDS in " ".join(path.read_text(encoding="utf-8").replace("*", "").split())


def test_a_design_is_made_again_with_its_worst_points(monkeypatch):
    options = {"pole": 0.5, "terms": 8}
    result = fdibench.solve(SPRING, **options)
    assert loudest_on_a_grid(result.design) <= result.design["threshold"].item() / 1.01
    monkeypatch.setattr("fdibench.solvers.detector.shared.redesign.ROUNDS", 0)
    assert result.bound < 0.98 * fdibench.solve(SPRING, **options).bound


def lag(A=-1, B=1, C=(1,), **changes):
    """While the response keeps its sign, its l1 norm is the steady gain, C B / -A."""
    return {
        "sample_time": 0.05,
        "A": [[A]],
        "B": [[B]],
        "C": [[entry] for entry in C],
        "parameters": {"p": {"min": 0, "max": 1}},
        "inputs": {"u": 1},
        "sensors": {f"y{k}": 0.01 for k in range(len(C))},
        "faults": {"f": {"input": "u", "size": 5}},
        "proof": "corners",
    } | changes


def test_the_search_finds_a_bump_that_moves_no_pole():
    model = lag(B="1 + p + 2 * exp(-((p - 0.37) / 0.005)^2)")
    threshold = fdibench.verify(model, {"D": [[0, 1]]}).design["threshold"].item()
    assert threshold == pytest.approx(1 + 0.37 + 2 + 0.01, rel=1e-4)


def test_the_search_finds_a_narrow_unstable_band():
    result = fdibench.verify(lag(A="-2 + 2.01 / (1 + ((p - 0.61) / 0.003)^2)"), {"D": [[0, 1]]})
    assert not result.verified
    assert "not surely stable at p = 0.61" in result.message


def test_the_gain_is_searched_of_the_residual_that_the_thresholds_leave_to_detect():
    dip = "1 + 3 * (p - 0.37)^2"
    model = lag(B=dip, C=(f"1 / ({dip})", 1), inputs={"u": 0.01})
    result = fdibench.verify(model, {"D": [[0, 1, 0], [0, 0, 1]], "threshold": [1, 0.3]})
    [detecting] = result.details["detecting"]
    assert detecting["residual"] == 2
    assert detecting["gain"] == pytest.approx(1, rel=1e-4)


def test_six_parameters_are_proven():
    problem = fdibench.load(CASES / "cascade.toml")
    result = fdibench.verify(problem, {"D": [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]})
    assert result.guarantee == "box"
    assert result.bound <= 1.02 * result.achieved
    for share in np.random.default_rng(0).random((4, 6)) ** 4:
        H = Rig(problem.model, problem.model.box.at(share), result.design).levels(600)[0]
        assert (result.design["threshold"].ravel() >= H).all()


@pytest.mark.parametrize("strategy", ["laguerre", "kalman"])
def test_an_unstable_point_inside_is_named(strategy):
    problem = fdibench.load(CASES / "inv1.toml")
    result = fdibench.solve(problem, strategy)
    assert not result.verified
    rig = Rig(problem.model, [float(result.message.split("L2 = ")[1][:8])], {"D": np.zeros((1, 3))})
    assert np.abs(np.linalg.eigvals(rig.A + rig.B[:, :1] @ rig.Dc @ rig.C)).max() > 1


@pytest.mark.filterwarnings("ignore")
def test_an_absent_fault_is_not_named_after_a_gap():
    """The log has only the heater's fault, and goes on from a state that this has left."""
    found = fdibench.detect(*(CASES / name for name in ("ov0.toml", "ov0.json", "ov0-gap.csv")))
    assert {name for alarm in found.attrs["alarms"] for name in alarm["faults"]} == {"heater_fault"}
    assert 154 <= found.attrs["warm_up"] <= 175
