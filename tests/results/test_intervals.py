import numpy as np
import pytest
from scipy.stats import ttest_rel

from fdibench.results.statistics.intervals import SAME_TIME, ratio_of


def test_a_ratio_has_the_interval_of_a_paired_test():
    top, bottom = np.random.default_rng(0).lognormal(0, 1, (2, 9))
    ratio = ratio_of(top, bottom)
    expected = ttest_rel(np.log(top), np.log(bottom)).confidence_interval(0.95)
    assert (ratio.low, ratio.high) == pytest.approx(np.exp(expected))


def test_equal_methods_tie_nineteen_times_in_twenty():
    times = np.random.default_rng(1).lognormal(0, 0.5, (1000, 2, 6))
    assert np.mean([ratio_of(*pair).side(0) == 0 for pair in times]) == pytest.approx(
        0.95, abs=0.02
    )


def test_too_few_or_too_close_is_no_win():
    assert ratio_of([9, 9, np.nan, 9], [1, 1, 1, 0]).side(SAME_TIME) == 0
    assert ratio_of([1.01] * 9, [1] * 9).side(SAME_TIME) == 0
    assert ratio_of([1] * 3, [2] * 3).side(SAME_TIME) == -1
