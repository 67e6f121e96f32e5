"""What becomes of another family's design that falls short of the model's needs."""

from fixtures.backends import ONE_STEP
from fixtures.small_models import lag

import fdibench


def test_a_family_without_a_design_fails_the_row_and_says_why():
    result = fdibench.solve(lag(), "via-filter", backend=ONE_STEP)
    assert result.status == "failed"
    assert "qmi has no design for the filter problem: batched stopped" in result.message


def test_a_sensor_that_the_observer_cannot_do_without_stays_on():
    """Only y1 sees the unstable state."""
    plant = {"A": [[0.3, 0], [0, -1]], "B": [[1], [1]], "C": [[1, 0], [0, 1]], "parameters": {}}
    model = lag(**plant, controller={"D": [[-2, 0]]})
    assert fdibench.solve(model, "via-observer", method="nominal").verified
