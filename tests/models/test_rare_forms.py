"""Rarer ways to write a model. Each is held against the same model written plainly."""

import numpy as np
import pytest
from fixtures.bare_models import load_model

from fdibench import InputError
from fdibench.models import domain


def test_a_matrix_as_one_zero_or_as_an_array_of_texts(spring):
    plain = load_model(spring | {"Dd": [[0], [0]]})
    other = load_model(spring | {"Dd": 0, "A": np.array(spring["A"], dtype=object)})
    for pair in zip(plain.matrices(plain.nominal), other.matrices(other.nominal), strict=True):
        assert np.array_equal(*pair)


def test_a_value_off_the_middle_and_a_table_without_a_tolerance(spring):
    spring["parameters"] |= {"k": {"min": 8, "max": 12, "value": 9}, "b": {"value": 1.5}}
    written = load_model(spring).to_fields()["parameters"]
    assert (written["k"], written["b"]) == ({"min": 8, "max": 12, "value": 9}, 1.5)


def test_a_table_as_text_that_cannot_be_read(spring):
    with pytest.raises(InputError, match="inputs"):
        load_model(spring | {"inputs": "{force = "})


def test_a_formula_that_cannot_be_screened_in_time_is_refused(spring, monkeypatch):
    spring["A"][1][1] = "-1 / (k*k - 20*k + 100.5)"  # (k - 10)^2 + 0.5, which is never 0.
    assert load_model(spring).box.dimension == 2
    monkeypatch.setattr(domain, "MAX_PARTS", 2)
    with pytest.raises(InputError, match="A"):
        load_model(spring)


def test_a_large_model_is_looked_at_in_a_sample_of_the_points(spring):
    model = load_model(spring)
    points = np.arange(4e6).reshape(-1, 2)
    chosen = model.affordable(points)
    assert 1 < len(chosen) < len(points)
    assert chosen[0].tolist() == [0, 1]
    assert len(np.unique(chosen, axis=0)) == len(chosen)


def test_discrete_time_with_the_period_left_open(spring):
    assert load_model(spring | {"dt": -1}).dt == spring["sample_time"]
