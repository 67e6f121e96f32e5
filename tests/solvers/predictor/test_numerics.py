"""The numerical helpers, each against a library's answer or differences."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov

import fdibench
from fdibench.solvers.predictor.conditioning import Conditioning, kalman_predictor
from fdibench.solvers.predictor.search import UNSTABLE, WorkingSet
from fdibench.solvers.predictor.shared.riccati import RiccatiCost, central_multipliers
from fdibench.solvers.sdp.backend import Backend
from fdibench.systems.arrays import binary_rows, spectral_radius
from fdibench.systems.box import Box
from fdibench.systems.singular import largest_singular_values
from fdibench.systems.statespace import hinf_norm
from fdibench.systems.stein import Stein, riccati_limit
from fdibench.systems.worst_point import worst_point, worst_vertex


def conditioned(**settings):
    return Conditioning.of(fdibench.load("random-predictor", **settings)).plant


def differences(function, x, step=1e-6):
    moves = step * np.eye(len(x))
    return np.array([function(x + move) - function(x - move) for move in moves]) / (2 * step)


@pytest.mark.parametrize("radius", [0.0, 0.5, 0.9999])
def test_stein_agrees_with_scipy(radius):
    A, B = np.random.default_rng(0).standard_normal((2, 5, 5))
    A *= radius / spectral_radius(A)
    stein, Q = Stein(A), B @ B.T
    np.testing.assert_allclose(stein.solve(Q), solve_discrete_lyapunov(A, Q), rtol=1e-8)
    np.testing.assert_allclose(stein.solve_transposed(Q), solve_discrete_lyapunov(A.T, Q), 1e-8)


@pytest.mark.parametrize("pole", [1.0, -1.0001, 50.0, np.nan])
def test_stein_refuses_an_unstable_matrix(pole):
    with pytest.raises(np.linalg.LinAlgError):
        Stein(np.diag([0.5, pole]))


@pytest.mark.parametrize("weight", [1.0, -400.0])
def test_riccati_agrees_with_scipy(weight):
    A, B = np.random.default_rng(1).standard_normal((2, 4, 4))
    A *= 0.6 / spectral_radius(A)
    expected = solve_discrete_are(A, B, np.eye(4), weight * np.eye(4))
    np.testing.assert_allclose(riccati_limit(A, B @ B.T / weight, np.eye(4)), expected, rtol=1e-9)


@pytest.mark.parametrize("shape", [(1, 1), (1, 4), (2, 3), (5, 2), (3, 3), (3, 6), (5, 4)])
def test_singular_values_agree_with_lapack(shape):
    real, imaginary = np.random.default_rng(2).standard_normal((2, *shape, 50))
    matrices = real + 1j * imaginary
    matrices[..., 0], matrices[..., 1] = 0, np.eye(*shape)
    expected = np.linalg.norm(matrices, 2, axis=(0, 1))
    np.testing.assert_allclose(largest_singular_values(matrices), expected, rtol=1e-8)


def test_the_search_of_a_cube_finds_a_peak_inside():
    peak = np.array([0.3, 1.0, 0.62])
    worst = worst_point(lambda x: -np.sum((x - peak) ** 2), 3)
    np.testing.assert_allclose(worst.point, peak, atol=1e-3)
    assert worst.vertex.tolist() == [0, 1, 1]


def test_flips_find_the_best_of_too_many_vertices():
    slopes = np.random.default_rng(3).standard_normal(30)
    assert worst_vertex(lambda x: slopes @ x, 30)[1].tolist() == (slopes > 0).tolist()


@pytest.mark.parametrize(("barrier", "pull"), [(False, 0.0), (True, 0.0), (True, 3.0)])
def test_the_riccati_gradient_matches_differences(barrier, pull):
    plant, box, gamma = conditioned(m=3, nz=1), Box.unit(3).shrunk(0.75), 0.3
    gains = np.hstack(kalman_predictor(plant)) + 0.01
    multipliers = central_multipliers(plant, gains, box, gamma, Backend())
    cost = RiccatiCost(plant, box, barrier=barrier, pull=pull)
    x = np.r_[gains.ravel(), np.log(multipliers), np.log(gamma)]
    expected = differences(lambda x: cost(x)[0], x)
    expected[-1] *= pull > 0
    np.testing.assert_allclose(cost(x)[1](), expected, rtol=1e-5, atol=1e-7)


def test_the_riccati_cost_is_finite_only_where_the_bound_holds():
    plant, box = conditioned(m=2, seed=4), Box.unit(2)
    Ae, W = kalman_predictor(plant)
    gains, norm = np.hstack([Ae, W]), plant.loop(Ae, W).worst_norm().value
    multipliers = central_multipliers(plant, gains, box, 0.9 / norm, Backend())
    cost = RiccatiCost(plant, box, barrier=True)

    def at(gamma, gains=gains):
        return cost(np.r_[gains.ravel(), np.log(multipliers), np.log(gamma)])[0]

    assert at(0.9 / norm) < np.inf
    assert [at(factor / norm) for factor in (1.001, 1.5, 10, 1e4)] == [np.inf] * 4
    assert at(0.01 / norm, np.hstack([1.01 * np.eye(3), W])) == np.inf


@pytest.mark.parametrize("sizes", [{}, {"n": 4, "nz": 4, "nw": 5, "ny": 3}, {"n": 1, "nw": 1}])
def test_the_refined_search_cost_is_the_worst_vertex_norm(sizes):
    plant = conditioned(**sizes)
    cases = WorkingSet(plant, level=2.0)
    vectors = cases.start + 0.05 * np.random.default_rng(5).standard_normal((4, len(cases.start)))
    # Without a basis of eigenvectors, a population takes another route.
    defective = cases.vector(np.eye(plant.n, k=1), cases.gains(cases.start)[1])
    for population in (vectors, np.vstack([vectors, defective])):
        for vector in population:
            cases.refine(vector)
        loops = [plant.loop(*cases.gains(vector)) for vector in population]
        exact = [max(hinf_norm(loop.at(v)) for v in binary_rows(plant.m)) for loop in loops]
        np.testing.assert_allclose(cases.costs(population), 2 * np.array(exact), rtol=3e-4)


def test_the_search_gradient_matches_differences():
    cases = WorkingSet(conditioned(seed=1), level=3.0)
    x = cases.start + 0.05 * np.random.default_rng(6).standard_normal(len(cases.start))
    cases.refine(x)
    cost, gradient = cases.cost_and_gradient(x)
    assert cost == pytest.approx(cases.costs(x[None])[0])
    expected = differences(lambda x: cases.costs(x[None])[0], x)
    np.testing.assert_allclose(gradient, expected, rtol=1e-5, atol=1e-7)


def test_the_search_penalises_an_unstable_predictor_by_its_radius():
    cases = WorkingSet(conditioned())
    vectors = np.array([cases.vector(r * np.eye(3), np.zeros((3, 2))) for r in (1.0, 2.0)])
    marginal, far = cases.costs(vectors)
    assert UNSTABLE <= marginal < far
    assert cases.cost_and_gradient(vectors[0])[0] == np.inf
