import contextlib
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evprop.models.expression.expression import Expression
from evprop.text.expression_tokens import ExpressionError

pytestmark = pytest.mark.filterwarnings("error")


def value(text, **variables):
    return Expression(text, variables)(variables)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + a * b^2", 19),
        ("-a^2", -4),
        ("a^b^2", 512),
        ("a ** -1 * b", 1.5),
        ("2^-a^2", 1 / 16),
        ("a - b - 1", -2),
        ("12 / a / b", 2),
        ("7 // a + -7 % b", 5),
        ("010 + 1e-3 + .5 + 1_000.", 1010.501),
        ("a +\r\n  b  # the sum\n * 2", 8),
        ("min(a, b, 1) + max(a, b) + abs(-a)", 6),
        ("hypot(b, 4) + atan2(a, a)", 5 + math.pi / 4),
        ("log10(100) + log(8, a) + ln(e) + floor(pi)", 9),
        ("erf(a) + gamma(b)", math.erf(2) + 2),
        ("clip(a, b, 5) + round(2.6)", 6),
        ("(a < b) + (a < b) - (a == b)", 2),
        ("1 < a < b <= 3", 1),
        ("1 < b < a", 0),
        ("a if a > b else 7 if b > 5 else 9", 9),
        ("where(a < b and not b < 0 or a > 5, 10, 20)", 10),
        ("atan2(-(a - 2), -b)", math.pi),
        ("a", 2),
    ],
)
def test_values(text, expected):
    assert value(text, a=2, b=3) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize("name", ["lambda", "in", "on", "if", "not", "e", "pi", "gamma", "\u00b5", "Δp", "длина"])
def test_any_word_names_a_variable(name):
    expression = Expression(f"2 * {name} + {name}", [name, "unused"])
    assert expression({name: 5}) == 15
    assert expression.names == {name}


def test_look_alike_names():
    micro, mu = "\u00b5", "\u03bc"
    assert Expression(mu, [micro])({micro: 3}) == 3
    assert Expression(f"{micro} - {mu}", [micro, mu])({micro: 3, mu: 1}) == 2


def test_backticks():
    assert Expression("`flow rate` * `x-1`", ["flow rate", "x-1"])({"flow rate": 2, "x-1": 4}) == 8


def test_integers_are_computed_as_floats():
    n = np.array([2, 10])
    assert value("n ** -1", n=n).tolist() == [0.5, 0.1]
    assert value("n ** (3 * n)", n=n) == pytest.approx([64, 1e30])


@pytest.mark.parametrize("dtype", [str, object])
def test_set_variables(dtype):
    mesh = np.array(["fine", "coarse"], dtype=dtype)
    assert value("1 if mesh == 'fine' else 2", mesh=mesh).tolist() == [1, 2]
    assert value('"fine" != mesh', mesh="fine") == 0
    with pytest.raises(ExpressionError, match="`mesh` holds text"):
        value("mesh + mesh", mesh=mesh)


def test_choices_catch_a_misspelt_value():
    with pytest.raises(ExpressionError, match='never "fien": did you mean `fine`'):
        Expression("mesh == 'fien'", ["mesh"], {"mesh": ["coarse", "fine"]})
    with pytest.raises(ExpressionError, match="holds text"):
        Expression("2 * mesh", ["mesh"], {"mesh": ["coarse", "fine"]})


@pytest.mark.parametrize(
    "text", ["sqrt(x)", "x^0.5", "log(x) > 0", "1 if asin(x) else 2", "sqrt(x)^0", "max(1, ln(x))"]
)
def test_a_domain_error_gives_nan(text):
    assert np.isnan(value(text, x=-2))
    assert np.isnan(value(text, x=np.array([-2.0, 0.5]))).tolist() == [True, False]


def test_a_branch_not_taken_may_be_undefined():
    x = np.array([-4.0, 4.0])
    assert value("sqrt(x) if x > 0 else 0", x=x).tolist() == [0, 2]
    assert value("x > 0 and log(x) > 1", x=x).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("widht * 2", "unknown variable `widht`: did you mean `width`"),
        ("sqr(x)", "unknown function `sqr`: did you mean `sqrt`"),
        ("2 x", "to multiply"),
        ("x(1 + x)", "to multiply"),
        ("(x + 1", r"ends where `\)` should be"),
        ("x + 1)", "match the brackets"),
        ("x +", "ends where a number"),
        ("0,5 * x", "decimals with a point"),
        ("x = 1", "right-hand side"),
        ("np.sin(x)", "without a prefix"),
        ("x²", r"\^2"),
        ("flow rate * 2", "`flow rate` with the backticks"),
        ("sin(x, x)", "sin takes 1 argument, not 2"),
        ("x if x > 1", "`else`"),
        ("'a' + x", "is text"),
        ("'a'", "is text"),
        ("x == 'a", "close the quotation"),
        (" \n", "empty"),
        ("9**9**9", "too large"),
        ("1e999", "too large"),
        ("x + sqrt(-1)", "undefined"),
        ("__import__('os')", "unknown function"),
        pytest.param("(" * 5000 + "x" + ")" * 5000, "nested more than", id="brackets"),
        pytest.param("sin(" * 5000 + "x" + ")" * 5000, "nested more than", id="calls"),
        pytest.param("-" * 5000 + "x", "nested more than", id="signs"),
        pytest.param("x+" * 600_000 + "x", "longer than", id="long"),
    ],
)
def test_mistakes_name_the_repair(text, message):
    with pytest.raises(ExpressionError, match=message) as caught:
        Expression(text, ["x", "width", "flow rate"])
    assert len(str(caught.value)) < 400


def test_a_long_sum():
    assert value("+".join(["x"] * 20_000), x=0.5) == 10_000


def test_it_can_be_sent_to_a_worker():
    expression = pickle.loads(pickle.dumps(Expression("erf(x) + max(x, 1) * (x < 1)", ["x"])))
    assert expression({"x": 0.0}) == 1


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*"x1.e+-*/^()<,'` ", "==", " if ", " else ", "not ", "min(", "'a'"]), max_size=9))
def test_any_text_gives_a_number_or_a_clean_error(pieces):
    with contextlib.suppress(ExpressionError):
        assert isinstance(value("".join(pieces), x=0.5), float)
