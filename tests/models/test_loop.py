import control
import numpy as np
import pytest
from fixtures.bare_models import load_model
from flint import arb

from fdibench import InputError
from fdibench.models.arithmetic import BALLS
from fdibench.models.diagnosis import instability, traceless_faults
from fdibench.models.loop import sampled_loop
from fdibench.problems.zoo import ZOO
from fdibench.proofs.balls import lower, middle, precise, upper


def test_the_loop_agrees_with_python_control(spring):
    m, k, b = 1.9, 11.0, 1.5
    row = [-k / m, -b / m]
    plant = control.ss(
        [[0, 1], row], [[0, 0], [1 / m, 0.5 / m]], [[1, 0], row], [[0, 0], [1 / m, 0.5 / m]]
    )
    controller = control.ss(-1, [[1, 0]], -0.5, [[-1, -b / 10]]).sample(0.05)
    # The library cannot cut an algebraic loop, so it is closed on frequency responses.
    z = np.exp(0.3j)
    G, K = plant.sample(0.05)(z), controller(z)
    command, d, n0, n1, slip, push = np.eye(6)[:, None]
    free = G @ np.vstack([push, d]) + np.vstack([n0 + slip, n1])
    u = np.linalg.solve(np.eye(1) - K @ G[:, :1], K @ free + command)
    loop = sampled_loop(load_model(spring), np.array([m, k]))
    assert loop.response(np.array([0.3]))[0] == pytest.approx(np.vstack([u, free + G[:, :1] @ u]))


@pytest.mark.parametrize("changes", [{}, {"controller": "none"}, {"controller": "lqg"}])
def test_balls_over_a_part_of_the_box_hold_the_floats_of_its_points(spring, changes):
    model = load_model(spring, **changes)
    points = np.random.default_rng(0).uniform([1.99, 9.9], [2.01, 10.1], (20, 2))
    loops = sampled_loop(model, points)
    with precise():
        wide = sampled_loop(model, [arb(2, 0.01), arb(10, 0.1)], BALLS)
        thin = sampled_loop(model, points[3], BALLS)
        for floats, around, at in zip(loops[:4], wide[:4], thin[:4], strict=True):
            assert all(isinstance(entry, arb) for entry in at.flat)
            assert ((lower(around) - 1e-14 <= floats) & (floats <= upper(around) + 1e-14)).all()
            assert (upper(around) - lower(around)).max() < 1
            assert middle(at) == pytest.approx(floats[3], abs=1e-13)
            assert max(entry.rad() for entry in at.flat) < 1e-90


def test_a_discrete_plant_is_held_over_the_steps_of_a_sample():
    values = {"A": [[0.5]], "B": [[1]], "C": [[1]], "inputs": {"u": 1}, "sensors": {"y": 1}}
    model = load_model(values, dt=0.1, sample_time=0.3)
    with precise():
        for loop in (sampled_loop(model, model.nominal), sampled_loop(model, [], BALLS)):
            assert (float(loop.A[0, 0]), float(loop.B[0, 0]), loop.dt) == (0.125, 1.75, 0.3)
    assert sampled_loop(model, model.survey).A.shape == (2, 1, 1)


def test_a_plant_without_inputs_has_a_loop():
    model = load_model({"A": "-1", "C": 1, "sensors": {"y": 1}, "sample_time": 1})
    with precise():
        assert middle(sampled_loop(model, [], BALLS).A) == pytest.approx(np.exp([[-1]]))


@pytest.mark.parametrize("gain", ["m", 2.05])
def test_an_algebraic_loop_without_a_solution_is_named(spring, gain):
    with pytest.raises(InputError, match="algebraic loop"):
        load_model(spring, controller={"D": [[0, gain]]})


def test_an_integrator_needs_a_controller_and_lqg_is_one():
    servo = ZOO["servo"].build()
    assert "needs a controller" in instability(load_model(servo, controller="none"))
    assert "mind the sign" in instability(load_model(servo, controller={"D": [[4, 0, 0]]}))
    assert instability(load_model(servo, controller="lqg")) == ""


def test_an_unstable_corner_is_given(spring):
    model = load_model(spring, controller="none", b={"min": -0.1, "max": 2})
    assert "b = -0.1" in instability(model)


def test_the_bias_that_a_position_loop_hides_is_named():
    slip = {"faults.slip": {"sensor": "encoder", "size": 0.1}}
    assert traceless_faults(load_model(ZOO["servo"].build(), **slip)) == ["slip"]
    assert traceless_faults(load_model(ZOO["quadruple-tank-pi"].build())) == []
