"""What the numerical helpers give where there is no answer, or no room for one."""

import math

import numpy as np
import pytest
from slycot.exceptions import SlycotArithmeticError

from fdibench.systems import statespace
from fdibench.systems.memory import capped, shortage
from fdibench.systems.stein import stein_series, stein_sum

ONE = np.ones((1, 1))


def test_an_integrator_has_a_sum_over_a_horizon_but_no_limit():
    total, has_converged = stein_series(ONE, 3 * ONE, 4)
    assert (total.item(), has_converged) == (3 * 2**4, False)
    with pytest.raises(np.linalg.LinAlgError, match="unstable"):
        stein_sum(ONE, ONE)


def test_a_norm_on_which_slycot_gives_up_is_infinite(monkeypatch):
    def giving_up(*arguments):
        raise SlycotArithmeticError("the QZ algorithm did not converge", 2)

    monkeypatch.setattr(statespace, "ab13dd", giving_up)
    assert statespace.hinf_norm(statespace.System(-ONE, ONE, ONE, ONE)) == math.inf


def test_a_small_shortage_is_worded_in_megabytes():
    with capped(1):
        assert shortage(100 * 2**20) == "about 100 MB of memory, and memory_mb leaves 0 MB"
