"""The descent without an SDP, against differences, python-control and a plain inequality."""

import control
import numpy as np
import pytest

import fdibench
from fdibench.solvers.observer import relaxation
from fdibench.solvers.observer.conditioning import Conditioning
from fdibench.solvers.observer.small_gain.strategy import _Costs

VARIANTS = [
    {},
    {"sample_time": 0.2},
    {"protected": [2], "linked": [[1, 3]]},
    {"gamma_fault": "inf"},
]


def plant(**settings):
    return fdibench.load("random-observer", n=3, ny=3, nd=4, **settings)


@pytest.mark.parametrize("settings", VARIANTS, ids=str)
def test_the_gradient_is_that_of_differences(settings):
    costs, rng = _Costs(Conditioning.of(plant(**settings)).scaled()), np.random.default_rng(0)
    noise, step = rng.standard_normal((2, len(costs.start)))
    point = costs.start + 0.01 * noise
    ahead, behind = (costs.smooth(10, 0.2, point + h * step)[0] for h in (1e-6, -1e-6))
    assert costs.smooth(10, 0.2, point)[1] @ step == pytest.approx((ahead - behind) / 2e-6, 1e-5)


@pytest.mark.parametrize("settings", VARIANTS, ids=str)
def test_the_descent_brings_its_own_certificate(settings):
    p = plant(**settings)
    result = fdibench.solve(p, "small-gain", steps=100)
    assert (result.status, result.guarantee, result.kind) == ("verified", "switching", "local")
    assert {"L", "S"} < set(result.design.matrices)
    assert result.bound < 1.05 * fdibench.solve(p, "relaxation").bound
    for pattern in p.faults.patterns(p.faults.failures()):
        L = result.design["L"] * pattern
        error = control.ss(p.A + L @ p.C, p.Bd + L @ p.Dd, p.Cz, 0, p.dt)
        assert control.linfnorm(error)[0] <= (result.bound if pattern.all() else p.gamma_fault)


def test_units_do_not_matter():
    p, x, y = plant(), np.array([1e-6, 1, 1e7]), np.array([[1e5], [1], [1e-8]])
    A, Bd = 1e3 * p.A * x / x[:, None], 1e3 * p.Bd / x[:, None]
    other = fdibench.load(p, A=A, Bd=Bd, C=y * p.C * x, Dd=y * p.Dd, Cz=p.Cz * x)
    first, second = (fdibench.solve(each, "small-gain", steps=150) for each in (p, other))
    assert second.guarantee == "switching"
    assert second.bound == pytest.approx(first.bound, rel=0.02)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"pole_radius": 50}, "pole_radius"), ({"A": np.eye(3), "max_faults": 0}, "stable plant")],
)
def test_what_it_cannot_do_is_skipped(settings, cause):
    result = fdibench.solve(plant(**settings), "small-gain")
    assert (result.status, cause in result.message) == ("skipped", True)


def test_the_relaxation_says_when_it_hands_over(monkeypatch):
    monkeypatch.setattr(relaxation, "MOST_STATES", 1)
    p = fdibench.load("random-observer", n=2, ny=1)
    result = fdibench.solve(p, "relaxation")
    assert (result.kind, "one_sdp=true" in result.message) == ("local", True)
    assert fdibench.solve(p, "relaxation", one_sdp=True).kind == "relaxed"
