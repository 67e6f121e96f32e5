"""A start or a proof that is of no use is given up, and nothing false is claimed."""

import math

import numpy as np
import pytest

from fdibench.errors import Failed, Infeasible
from fdibench.proofs.forms import Form
from fdibench.solvers.sdp import necessary, program
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.libraries.stacked import Stacked
from fdibench.solvers.sdp.lmi import variable


def least(duals=None):
    x = Form.unknown(1, 1)
    return necessary.proven_minimum(x, [x * np.eye(2) - np.ones((2, 2))], Backend(), duals)


def test_a_warm_start_that_leads_nowhere_is_followed_by_a_cold_one():
    x = variable()
    x.value = 1e30
    lmi = x * np.eye(2) - np.ones((2, 2))
    assert Backend("batched").minimize(x, semidefinite=[lmi], warm=True).value == pytest.approx(2)


def test_duals_that_are_not_finite_prove_no_floor():
    assert least([np.full((1, 2, 2), 0.5)]) == pytest.approx(2)
    assert least([np.full((1, 2, 2), math.nan)]) == -math.inf


def test_lmis_too_large_to_check_prove_no_floor(monkeypatch):
    monkeypatch.setattr(necessary, "LARGEST", 1)
    assert least() == -math.inf


def test_a_ray_too_large_to_check_proves_no_infeasibility(monkeypatch):
    x = variable()
    with pytest.raises(Infeasible):
        Backend("batched").minimize(x, semidefinite=[x - 2, 1 - x])
    monkeypatch.setattr(program, "LARGEST", 1)
    with pytest.raises(Failed, match="no dual ray that proves it"):
        Backend("batched").minimize(x, semidefinite=[x - 2, 1 - x])


def test_a_library_s_duals_that_are_not_finite_are_dropped():
    x, backend = variable(), Backend("batched")
    backend.minimize(x, semidefinite=[x - 2])
    assert Stacked(backend.first_call.program).duals([math.nan]) is None
