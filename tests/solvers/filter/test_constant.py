"""Filters for constant parameters, where no Lyapunov matrix serves all the plants."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import nnls

import fdibench
from fdibench.problems.filter.cells import Cutter
from fdibench.problems.filter.exact import rounded
from fdibench.problems.filter.system_set import matrix_of
from fdibench.solvers.filter.shared.stability import without_common_matrix
from fdibench.systems.box import Box

# A spring of stiffness 1 +- 5% and damping ratio 0.01, with a bias on its position sensor.
SPRING = {"family": "filter", "A": [[0, 1], [-1, -0.02]], "B": [[0], [0.1]], "C": np.eye(2)}
SPRING |= {"Df": [[1], [0]], "Dd": 0.05 * np.eye(2), "FA": [[0], [-0.05]], "EA": [[1, 0]]}


@pytest.fixture(scope="module")
def solved():
    return fdibench.solve(SPRING)


def largest_error(design, stiffnesses):
    s, m = 1j * np.r_[0, np.linspace(0.9, 1.1, 801), 1e6][:, None, None], design.matrices
    through = m["Ck"] @ np.linalg.inv(s * np.eye(len(m["Ak"])) - m["Ak"])
    on_y, on_u = through @ m["Bky"] + m["Dky"], through @ m["Bku"] + m["Dku"]
    norms = []
    for stiffness in stiffnesses:
        y = 0.1 * np.concatenate([s**0, s], axis=1) / (s**2 + 0.02 * s + stiffness)
        error = np.concatenate([on_y[..., :1] - 1, 0.05 * on_y, on_y @ y + on_u], axis=2)
        norms.append(np.linalg.norm(error, axis=(1, 2)).max())
    return max(norms)


def test_a_lightly_damped_plant_gets_a_useful_filter_by_default(solved):
    assert (solved.status, solved.guarantee) == ("verified", "constant")
    assert solved.design_class == "any design"
    swept = largest_error(solved.design, np.linspace(0.95, 1.05, 41))
    assert solved.floor <= swept <= solved.bound < min(1.02 * swept, 0.3)


@pytest.mark.parametrize(("strategy", "options"), [("qmi", {"lyapunov": "common"}), ("ga", {})])
def test_one_lyapunov_matrix_is_ruled_out_by_name(strategy, options):
    result = fdibench.solve(SPRING, strategy, **options)
    assert result.status == "infeasible"
    assert "one Lyapunov matrix" in result.message
    assert "lyapunov=split" in result.message


def test_a_matrix_that_is_only_not_found_proves_nothing():
    ending = without_common_matrix(fdibench.load(SPRING, FA=[[0], [-0.0199]]))
    assert ending.status == "failed"
    # The loop gain FA / 0.02 passes 1 here, and then the two extreme plants share no matrix.
    assert without_common_matrix(fdibench.load(SPRING, FA=[[0], [-0.0201]])).status == "infeasible"


def test_a_polytope_and_a_filter_without_certificate_are_split_too(solved):
    gains = {key: solved.design[key] for key in solved.problem.gain_keys}
    result = fdibench.verify(SPRING | {"uncertainty": "polytope"}, gains)
    assert (result.status, result.guarantee) == ("verified", "constant")
    assert result.bound == pytest.approx(solved.bound, rel=0.02)


def test_the_cells_are_saved_and_each_one_is_checked(solved, tmp_path):
    solved.save(tmp_path / "filter.mat")
    again = fdibench.verify(SPRING, tmp_path / "filter.mat")
    assert again.bound == pytest.approx(solved.bound, rel=1e-12)
    P, splits = solved.design["P"], solved.design["splits"]
    last_for_first = np.vstack([P[-4:], P[4:]])
    for change in ({"P": last_for_first}, {"splits": splits[:-1]}, {"splits": splits + 0.5}):
        assert not solved.problem.verify(solved.design.with_matrices(**change)).verified
    wider = fdibench.load(SPRING, FA=[[0], [-0.5]])
    assert not wider.verify(solved.design).verified


def test_splitting_on_request_beats_the_common_matrix():
    problem = fdibench.load(SPRING, A=[[0, 1], [-1, -0.052]], B=[[0], [1]])
    common, split = (fdibench.solve(problem, lyapunov=kind) for kind in ("auto", "split"))
    assert (common.guarantee, split.guarantee) == ("norm-bounded", "constant")
    assert split.bound < 0.9 * common.bound


def test_a_cell_of_a_loop_holds_the_plants_of_its_part_of_the_box():
    problem = fdibench.load("jet-engine", uncertainty="repeated:2,full:1")
    cell = Box(np.array([0.25, 0.5]), np.array([0.5, 1.0]))
    narrowed = problem.cutter.within(problem.exact, cell).mapped(rounded)
    for (a, first), (b, second) in product([(-1, -0.5), (1, 0)], [(-1, 0), (0.2, 0.6)]):
        found, wanted = (
            narrowed.at(np.diag([a, a, b])),
            problem.model.at(np.diag([first] * 2 + [second])),
        )
        assert matrix_of(found) == pytest.approx(matrix_of(wanted), abs=1e-12)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_the_cells_of_a_polytope_cover_it(count):
    rng = np.random.default_rng(count)
    plant = {"family": "filter", "A": [[-1]], "C": [[1]], "Df": [[1]]}
    problem = fdibench.load(plant, B_vertices=np.eye(count)[:, None])
    cutter = Cutter(count - 1, tuple(rng.permutation(count)))
    cells = cutter.cells([(rng.integers(k + 1), rng.integers(count - 1)) for k in range(5)])
    hulls = [cutter.within(problem.exact, cell).mapped(rounded).vertices for cell in cells]
    corners = [np.array([vertex.B[0, 1:] for vertex in hull]).T for hull in hulls]
    for shares in rng.dirichlet(np.full(count, 0.5), 40):
        misses = [nnls(hull, shares)[1] for hull in corners]
        assert min(misses) < 1e-12 < max(misses)
