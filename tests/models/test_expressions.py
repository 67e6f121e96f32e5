import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb

from fdibench.models.arithmetic import BALLS, FLOATS
from fdibench.models.domain import Span, check_domain
from fdibench.models.parsing import MAX_DEPTH, MAX_LENGTH, parse
from fdibench.proofs.balls import precise


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-a^2", -9),
        ("2^-a", 0.125),
        ("2^a^2", 512),
        ("a**-2 * a^0", 1 / 9),
        ("12 / a / 2", 2),
        ("1 - a - -1", -1),
        ("\N{MINUS SIGN}a * (1 + .5e1)", -18),
        ("lambda^0.5 + sqrt(lambda)", 4),
        ("exp(a) * sin(pi / 6) + cos(0)", math.exp(3) / 2 + 1),
    ],
)
def test_precedence_is_that_of_mathematics(text, value):
    values = {"a": np.full(2, 3.0), "lambda": np.full(2, 4.0)}
    assert parse(text, values).evaluate(values) == pytest.approx([value] * 2, rel=1e-14)


def test_balls_enclose_what_floats_would_round():
    tree = parse("1/3 + sqrt(2) * exp(-x) / cos(pi/7)^2 - x^1.5", ["x"])
    with precise(), mpmath.workdps(150):
        x = mpmath.mpf(0.1)
        true = mpmath.mpf(1) / 3 + mpmath.sqrt(2) * mpmath.exp(-x) / mpmath.cos(mpmath.pi / 7) ** 2
        enclosed = tree.evaluate({"x": arb(0.1)}, BALLS)
        assert enclosed.overlaps(arb(str(true - x**1.5), 1e-140))
        assert enclosed.rad() < 1e-100


def test_any_number_with_the_operators_will_do():
    exact = FLOATS._replace(number=Fraction, dtype=object)
    assert parse("1/3 - x^-2", ["x"]).evaluate({"x": Fraction(3)}, exact) == Fraction(2, 9)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2 mass", "'mass' at character 3 .* expected an operator"),
        ("2 * (mass", r"found the end .* expected '\)'"),
        ("mas / 2", "unknown parameter 'mas'; did you mean 'mass'"),
        ("sqr(2)", "unknown function 'sqr'; did you mean 'sqrt'"),
        ("mass.real", "expected an operator"),
        ("__import__('os')", "unknown function"),
        ("", "expected a number"),
        ("1e999 * mass", "expected a finite number"),
        ("1" * (MAX_LENGTH + 1), "over the limit of 2,000"),
        ("(" * 900 + "1" + ")" * 900, f"limit of {MAX_DEPTH}"),
        ("-" * 1900 + "1", f"limit of {MAX_DEPTH}"),
        ("+".join("1" * 900), f"limit of {MAX_DEPTH}"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_text_is_refused_with_its_cause(text, words):
    with pytest.raises(ValueError, match=words):
        parse(text, ["mass"])


LIMITS = {"x": Span(1, 3), "y": Span(1e-3, 1e3), "z": Span(2, 2)}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 / (x - 1.3)", "'x - 1.3' can reach zero inside the box, near x = 1.3"),
        ("1 / (x - 1.3)^2", "can reach zero"),  # No corner and no change of sign shows it.
        ("(x - 1)^-1", "can reach zero"),
        ("1 / (x - y)", "can reach zero"),
        ("1 / cos(x)", "near x = 1.5708"),
        ("1 / sin(pi)", "can reach zero"),
        ("x / (z - 2)", "can reach zero"),
        ("sqrt(2 - x)", "can be negative"),
        ("(2 - x)^0.5", "finite real value"),
        ("exp(y)", "finite real value"),
        ("y^20", "limit of 1e\\+50"),
    ],
)
def test_an_entry_without_a_value_somewhere_in_the_box_is_refused(text, words):
    with pytest.raises(ValueError, match=words):
        check_domain(parse(text, LIMITS), LIMITS)


@pytest.mark.parametrize(
    "text", ["1 / (y*y*x)", "1 / (x*x - 3*x + 2.3)", "sqrt(x - 1)", "sqrt((x - 2)^2)", "1 / sin(x)"]
)
def test_an_entry_that_only_looks_dangerous_is_taken(text):
    tree = parse(text, LIMITS)
    check_domain(tree, LIMITS)
    assert np.isfinite(tree.evaluate({"x": np.linspace(1, 3, 99), "y": 1e-3})).all()
