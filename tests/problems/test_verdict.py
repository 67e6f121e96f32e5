"""The ending that every family's judgement shares."""

import math

import pytest

from fdibench.problems.verdict import Verdict


@pytest.mark.parametrize(
    ("bound", "words"),
    [
        (math.inf, "no bound could be proven"),
        (math.nan, "no bound could be proven"),
        (1.9, "the proof gives 1.9 but the measurement 2, so neither is trusted"),
    ],
)
def test_a_bound_that_is_none_or_under_the_measurement_is_refused(bound, words):
    verdict = Verdict(True, achieved=2.0).concluded("box", bound, None, 1.0)
    assert verdict == Verdict(False, words, achieved=2.0)
