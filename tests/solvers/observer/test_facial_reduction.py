"""The restricted LMIs must be ones that every design meets."""

import numpy as np
import pytest

import fdibench
from fdibench.proofs.balls import precise
from fdibench.solvers.observer.conditioning import Conditioning
from fdibench.solvers.observer.shared.facial_reduction import restricted_lmis
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.necessary import has_no_solution


@pytest.mark.parametrize(("share", "is_ruled_out"), [(0.5, False), (1.0, True)])
def test_a_quiet_sensor_that_fails_by_a_share_keeps_its_gain(share, is_ruled_out):
    """The sensor sees both unstable modes, so half of a gain can stabilise the plant."""
    plant = {"A": [[2, 1], [1, 1]], "Bd": [[1], [1]], "C": [[1, 0]], "Cz": [[1, 1]]}
    problem = fdibench.load(plant | {"family": "observer", "gamma_fault": "inf"})
    with precise():
        _, lmis = restricted_lmis(Conditioning.of(problem), np.array([[share]]), with_bound=False)
        assert has_no_solution(lmis, Backend()) == is_ruled_out
