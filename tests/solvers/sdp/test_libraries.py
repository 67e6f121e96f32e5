"""The optional solvers: absent, unlicensed, stalling and failing."""

import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

import fdibench
from fdibench.errors import Failed, Skipped
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.choice import Choice
from fdibench.solvers.sdp.engines import ENGINES, settings_of
from fdibench.solvers.sdp.libraries import mosek as mosek_engine
from fdibench.solvers.sdp.lmi import Batch, variable
from fdibench.solvers.sdp.program import Answer


@pytest.fixture
def without_cvxopt(monkeypatch):
    for name in ("cvxopt", "cvxopt.solvers"):
        monkeypatch.setitem(sys.modules, name, None)


@pytest.mark.parametrize(
    ("name", "module"),
    [("cvxopt", "cvxopt.solvers"), ("mosek", "mosek"), ("sdpa", "sdpap"), ("copt", "coptpy")],
)
def test_a_solver_without_its_package_is_skipped(monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    result = fdibench.solve("nordic", "relaxation", backend=name)
    assert (result.status, result.backend) == ("skipped", name)
    assert f"install fdibench with its {name} extra" in result.message


@pytest.mark.usefixtures("without_cvxopt")
def test_auto_goes_on_past_an_absent_cvxopt(monkeypatch):
    working = ENGINES["batched"]
    for name in ("batched", "clarabel"):
        monkeypatch.setitem(ENGINES._entries, name, lambda program: Answer("solver_error"))
    monkeypatch.setitem(ENGINES._entries, "mosek", working)
    x = variable()
    assert Backend().minimize(x, positive=[x - 1]).engine == "mosek"


def test_mosek_without_a_licence_is_skipped():
    pytest.importorskip("mosek")
    result = fdibench.solve("nordic", "relaxation", backend="mosek")
    if result.verified:
        pytest.skip("this machine has a MOSEK licence")
    assert (result.status, result.backend) == ("skipped", "mosek")
    assert "licence" in result.message
    assert fdibench.solve("nordic", "relaxation").verified


@pytest.fixture
def mosek(monkeypatch):
    """MOSEK's package, for tests that replace its optimiser and so need no licence."""
    monkeypatch.setattr(mosek_engine, "_lack_of_licence", lambda library: "")
    return pytest.importorskip("mosek")


def test_an_error_of_mosek_in_mid_solve_is_a_row(mosek, monkeypatch):
    def optimize(task):
        raise mosek.Error(mosek.rescode.err_space, "Out of space.")

    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    result = fdibench.solve("nordic", "relaxation", backend="mosek")
    assert (result.status, result.backend) == ("failed", "mosek")
    assert "err_space" in result.message


def solved_by_clarabel(task):
    """Solve a MOSEK task whose scalar variables are nonnegative; return x, the X and y."""
    count = task.getnumcon()
    x = cp.Variable(task.getnumvar(), nonneg=True)
    sizes = [task.getdimbarvarj(j) for j in range(task.getnumbarvar())]
    Xs = [cp.Variable((size, size), PSD=True) for size in sizes]
    A = np.reshape([task.getaij(i, j) for i in range(count) for j in range(x.size)], (count, -1))
    As = [np.zeros((count, size, size)) for size in sizes]
    Cs = [np.zeros((size, size)) for size in sizes]
    for i, j, row, column, value in zip(*task.getbarablocktriplet()[1:], strict=True):
        As[j][i, row, column] = As[j][i, column, row] = value
    for j, row, column, value in zip(*task.getbarcblocktriplet()[1:], strict=True):
        Cs[j][row, column] = Cs[j][column, row] = value
    left, gain = A @ x, np.array(task.getc()) @ x
    for A_j, C_j, X in zip(As, Cs, Xs, strict=True):
        left = left + A_j.reshape(count, -1) @ cp.vec(X, order="C")
        gain = gain + cp.trace(C_j @ X)
    equations = left == np.array([task.getconbound(i)[1] for i in range(count)])
    cp.Problem(cp.Maximize(gain), [equations]).solve(solver="CLARABEL")
    return x.value, [X.value for X in Xs], equations.dual_value


@pytest.mark.parametrize(("error", "feasible"), [(0.0, True), (-0.1, False)])
def test_a_stall_of_mosek_is_judged_by_its_point(mosek, monkeypatch, error, feasible):
    def optimize(task):
        x, Xs, y = solved_by_clarabel(task)
        task.putxx(mosek.soltype.itr, x)
        task.puty(mosek.soltype.itr, y + error)
        for j, X in enumerate(Xs):
            task.putbarxj(mosek.soltype.itr, j, X[np.triu_indices(len(X))])
        assert task.getsolsta(mosek.soltype.itr) == mosek.solsta.unknown
        return mosek.rescode.trm_stall

    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    squares = np.random.default_rng(0).normal(size=(4, 3, 3))
    matrices = squares + squares.mT
    t = variable()
    blocks = [t * np.eye(3) - matrix for matrix in matrices]
    solution = Backend("mosek").minimize(t, positive=[t, *blocks], margin=1e-6)
    assert solution.status == "optimal_inaccurate"
    assert solution.value == pytest.approx(np.linalg.eigvalsh(matrices).max() + error, abs=1e-5)
    assert solution.feasible == solution.optimal == feasible


def test_mosek_takes_its_settings_and_names_a_limit(mosek, monkeypatch):
    seen = []

    def optimize(task):
        seen.append(task.getdouparam(mosek.dparam.intpnt_co_tol_rel_gap))
        assert task.getintparam(mosek.iparam.num_threads) == 1
        assert task.getintparam(mosek.iparam.intpnt_max_iterations) == 7
        return mosek.rescode.trm_max_iterations

    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    others = zip(
        settings_of("mosek").others,
        (1e-9, 10, "MSK_SCALING_NONE", "MSK_PRESOLVE_MODE_OFF"),
        strict=True,
    )
    for options in ({}, {"defaults": True}, {"tolerance": 1e-5}, dict(others)):
        backend, x = Backend(str(Choice.of("mosek[max_iterations=7]", options))), variable()
        with pytest.raises(Failed, match="stopped at its limit"):
            backend.minimize(x, positive=[x - 1])
    assert seen == [1e-9, 1e-8, 1e-5, 1e-9]  # The second is the default in MOSEK's manual.


def test_copt_is_skipped_past_the_limit_of_its_free_mode():
    pytest.importorskip("coptpy")
    x = variable()
    batch = Batch([x * np.eye(2), np.ones((2, 2))], np.c_[np.ones(2001), -np.ones(2001)])
    try:
        Backend("copt").minimize(x, positive=[batch])
    except Skipped as refusal:
        message = str(refusal)
    else:
        pytest.skip("this machine has a COPT licence")
    assert "2,001 blocks" in message


@pytest.mark.parametrize(("name", "module"), [("sdpa", "sdpap"), ("copt", "coptpy")])
def test_a_solver_prints_nothing_and_never_ends_the_process(name, module):
    pytest.importorskip(module)
    script = f"""
import numpy as np
import fdibench
from fdibench.extend import Backend, variable
assert fdibench.solve("nordic", "relaxation", backend="{name}").verified
x = variable(2)  # No block holds its second entry.
print(round(Backend("{name}").minimize(x[0], positive=[x[0] * np.eye(2) - 1]).value, 4))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("2.0\n", "")
