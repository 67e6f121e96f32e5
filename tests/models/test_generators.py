"""The zoo's matrices against the nonlinear equations that they linearise."""

import numpy as np
import pytest
from fixtures.bare_models import load_model
from scipy.differentiate import jacobian
from scipy.optimize import fsolve

from fdibench.loading.models import DETECTOR
from fdibench.models.diagnosis import instability, traceless_faults
from fdibench.problems.zoo import ZOO


def reactor(c, T, coolant, feed, feed_temperature):
    rate = 7.2e10 * np.exp(-8750 / T) * c
    heating = feed_temperature - T + 5e4 / 239 * rate + 5e4 / 23900 * (coolant - T)
    return np.array([feed - c - rate, heating]) / 60


def three_tank(h1, h2, h3, pump1, pump2, leak):
    def flow(coefficient, head):
        return coefficient * 5e-5 * np.sqrt(2 * 9.81 * head)

    q13, q32, q20 = flow(0.46, h1 - h3), flow(0.58, h3 - h2), flow(0.48, h2)
    return np.array([pump1 - q13, pump2 + q32 - q20, q13 - q32 - leak]) / 0.0154


def battery(v, core, can, current, air):
    heat, inner, outer = current * (0.01 * current + v), (core - can) / 1.94, (can - air) / 3.08
    return np.array([(current - v / 0.01) / 2500, (heat - inner) / 62.7, (inner - outer) / 4.5])


@pytest.mark.parametrize(
    ("name", "rates", "point"),
    [
        ("reactor", reactor, [0.5, 350, 300, 1, 350]),
        ("three-tank", three_tank, [0.489, 0.2332, 0.3611, 0, 0, 0]),
        ("battery", battery, [0.1, 35, 31, 10, 25]),
    ],
)
def test_the_matrices_are_the_derivatives(name, rates, point):
    model = load_model(ZOO[name].build())
    slopes = jacobian(lambda x: rates(*x), np.array(point, float), initial_step=0.01).df
    assert np.hstack(model.matrices(model.nominal)[:3]) == pytest.approx(slopes, 1e-6, 1e-10)


def test_the_reactor_rests_at_its_operating_point():
    coolant, c, T = load_model(ZOO["reactor"].build()).signals.operating_point
    rest = fsolve(lambda state: reactor(*state, coolant, 1, 350), [0.45, 352])
    assert (round(rest[0], 3), round(rest[1], 1)) == (c, T)


@pytest.mark.parametrize("name", [name for name in ZOO if ZOO[name].family == DETECTOR])
def test_every_loop_is_stable_and_every_fault_leaves_a_trace(name):
    model = load_model(ZOO[name].build())
    assert (instability(model), traceless_faults(model)) == ("", [])


@pytest.mark.parametrize("name", ["vtol", "reactor"])
def test_two_plants_are_unstable_on_their_own(name):
    assert "needs a controller" in instability(load_model(ZOO[name].build(), controller="none"))


def test_the_rod_loses_what_the_heater_gives():
    """At rest, one watt warms the rod on average by 1 / (0.6 W/(K m) x 0.2 m)."""
    model = load_model(ZOO["heated-rod"].build(ny=7, n=7))
    A, B, _, C, _, _ = model.matrices(model.nominal)
    assert np.mean(-C @ np.linalg.solve(A, B)) == pytest.approx(1 / 0.12)
