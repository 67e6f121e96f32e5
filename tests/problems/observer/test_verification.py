"""The judge refuses what is wrong, and its proofs agree with trying every pattern."""

from dataclasses import replace

import control
import numpy as np
import pytest

import fdibench
from fdibench.problems.zoo import packaged
from fdibench.solvers.observer.shared.inequalities import inequalities_of
from fdibench.studies.papers.observer.remarks import observability


@pytest.fixture(scope="module")
def nordic():
    return fdibench.solve("nordic", "relaxation")


def test_achieved_is_the_norm_that_python_control_measures(nordic):
    p, L = nordic.problem, nordic.design["L"]
    error = control.ss(p.A + L @ p.C, p.Bd + L @ p.Dd, p.Cz, 0)
    peak = np.abs(error(1j * np.linspace(0, 20, 200_001))).max()
    assert nordic.achieved == pytest.approx(peak, rel=1e-6)


@pytest.mark.parametrize("factor", [1.05, -1.0, 30.0])
def test_spoiled_gains_are_refused(nordic, factor):
    L = nordic.design["L"].copy()
    L[:, 1] *= factor
    result = fdibench.verify("nordic", nordic.design.with_matrices(L=L))
    assert (result.status, result.bound) == ("unverified", None)


def test_an_understated_bound_is_refused(nordic):
    assert fdibench.verify("nordic", nordic.design).verified
    result = fdibench.verify("nordic", replace(nordic.design, claimed=1.1775))
    assert result.status == "unverified"
    assert "understated" in result.message


@pytest.mark.parametrize("factor", [0.0, -1.0, 1.5])
def test_a_false_lyapunov_matrix_is_refused(nordic, factor):
    design = nordic.design.with_matrices(P=factor * nordic.design["P"])
    assert fdibench.verify("nordic", design).status == "unverified"


def test_a_design_for_fewer_faults_is_refused_whatever_its_multipliers():
    easier = fdibench.solve(fdibench.load("nordic", max_faults=3), "relaxation").design
    assert not fdibench.verify(fdibench.load("nordic", max_faults=4), easier).verified


def test_the_printed_gains():
    printed = packaged("observer", "published")
    nominal = fdibench.verify("nordic", {"L": printed["L_N"]})
    assert nominal.status == "unverified"
    assert "22 of the 64" in nominal.message
    tolerant = fdibench.verify("nordic", {"L": printed["L_FTMS"]})
    assert (tolerant.status, tolerant.guarantee) == ("verified", "frozen")
    assert tolerant.achieved == pytest.approx(0.9003, abs=1e-4)


@pytest.mark.parametrize(
    ("ny", "strategy"), [(5, "enumeration"), (13, "cutting-plane"), (30, "relaxation")]
)
def test_bare_gains_get_a_certificate(ny, strategy):
    made = fdibench.solve(fdibench.load("random-observer", ny=ny), strategy)
    result = fdibench.verify(made.problem, {"L": made.design["L"]})
    assert (result.status, result.guarantee) == ("verified", "switching")
    assert result.bound == pytest.approx(made.achieved, rel=1e-6)


@pytest.mark.parametrize(
    "faults", [{}, {"max_faults": 3}, {"linked": [[1, 2, 3]], "protected": [5]}], ids=str
)
def test_the_proof_agrees_with_the_full_inequality_of_every_pattern(faults):
    p = fdibench.load("random-observer", ny=8, nd=3, seed=2, **faults)
    design = fdibench.solve(p, "enumeration").design
    P = design["P"] if "P" in design else design["P_root"].T @ design["P_root"]
    rng, outcomes = np.random.default_rng(0), []
    for trial in range(12):
        L = design["L"] * (1 + trial % 2 * 1e-3 * rng.normal(size=8))
        plant = replace(p, gamma_fault=p.gamma_fault * (1 + 1e-4 * trial))
        worst = max(
            _largest_eigenvalue(plant, L * d, P) for d in p.faults.patterns(p.faults.failures())
        )
        proof = inequalities_of(plant, L, (P + P.T) / 2)[0].prove()
        assert proof.complete
        assert proof.holds == (worst < 0)
        for d in p.faults.patterns(proof.violated):
            assert _largest_eigenvalue(plant, L * d, P) > 0
        outcomes.append(proof.holds)
    assert set(outcomes) == {True, False}


def test_the_proof_does_not_branch_on_sensors_without_a_gain():
    p = fdibench.load("random-observer", ny=40, seed=0)
    used = np.arange(3, 40, 9)
    design = fdibench.solve(p.with_sensors(used), "enumeration").design
    P, L = design["P"], np.zeros((p.n, p.ny))
    L[:, used] = 1.5 * design["L"]
    proof = inequalities_of(p, L, P)[0].prove()
    assert proof.complete
    assert proof.nodes < 2 ** (len(used) + 1)
    assert len(proof.violated)
    assert all(_largest_eigenvalue(p, L * d, P) > 0 for d in p.faults.patterns(proof.violated))


def _largest_eigenvalue(p, L, P):
    PA, PB, g = P @ (p.A + L @ p.C), P @ (p.Bd + L @ p.Dd), p.gamma_fault
    zero = np.zeros((p.nd, len(p.Cz)))
    T = np.block(
        [
            [PA + PA.T, PB, p.Cz.T],
            [PB.T, -g * np.eye(p.nd), zero],
            [p.Cz, zero.T, -g * np.eye(len(p.Cz))],
        ]
    )
    return np.linalg.eigvalsh(T)[-1]


def test_the_observability_indices_are_those_of_the_modal_form():
    """python-control's Jordan form has each pair of modes in two columns of C."""
    p = fdibench.load("nordic")
    form = control.modal_form(control.ss(p.A, p.Bd, p.C, 0))[0]
    indices = np.hypot(form.C[:, 0::2], form.C[:, 1::2])[:, np.argsort(-np.diag(form.A)[::2])]
    least = [sorted(np.argsort(column)[:2] + 1) for column in indices.T]
    assert observability(p).measured == "; ".join(f"{a}, {b}" for a, b in least)
