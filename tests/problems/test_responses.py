import fdibench


def test_an_error_of_zero_is_drawn_without_a_span():
    plant = {"family": "lpv", "A": [[-1]], "C": [[1]], "F": [[1]]}
    exact = fdibench.verify(plant, {"L": [[0]], "M": [[1]]})
    panel = fdibench.simulate(plant, exact).panels[-1]
    assert panel.y_label == "largest singular value"
    assert not panel.series[0].y.any()
    assert panel.y_limits is None
