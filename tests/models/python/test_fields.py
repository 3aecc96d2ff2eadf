"""Functions that return a field, and functions behind decorators."""

import functools

import numpy as np
import pytest
from wrapping import evaluator_of, values, write, write_deck

import evprop

TIMES = np.array([0.0, 1, 3])
RESPONSES = {"descriptors": ["T", "s"], "fields": {"T": {"coordinates": TIMES.tolist()}}}


def deck_of(folder, body, vectorized=False, responses=RESPONSES, **interface):
    write(folder / "model.py", f"import numpy as np\nt = np.array({TIMES.tolist()})\ndef f(x): return {body}")
    python = {"function": "model.py:f", "vectorized": vectorized}
    return write_deck(folder, {"python": python, **interface}, responses=responses)


@pytest.mark.parametrize(
    ("body", "vectorized"),
    [
        ("x * t, -x", False),
        ("dict(s=-x, T=list(x * t))", False),
        ("x[:, None] * t, -x", True),
        ("dict(T=[x * each for each in t], s=-x)", True),
    ],
)
@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_a_field_in_every_form_and_for_batches_of_any_length(tmp_path, body, vectorized, count):
    points = list(range(1, count + 1))
    assert values(deck_of(tmp_path, body, vectorized), points) == [[0, x, 3 * x, -x] for x in points]


@pytest.mark.parametrize(("body", "vectorized"), [("x * t", False), ("np.outer(x, t)", True)])
def test_a_field_alone_is_the_return_value(tmp_path, body, vectorized):
    deck = deck_of(tmp_path, body, vectorized, RESPONSES | {"descriptors": ["T"]})
    assert values(deck, [1, 2]) == [[0, 1, 3], [0, 2, 6]]


def test_the_formula_has_a_column_for_each_coordinate(tmp_path):
    with evaluator_of(deck_of(tmp_path, "x[:, None] * t, -x", True)) as evaluator:
        assert [list(column) for column in evaluator.formula([np.array([1.0, 2])])] == [
            [0, 0],
            [1, 2],
            [3, 6],
            [-1, -2],
        ]


def test_a_field_of_the_wrong_length_fails_and_one_number_recovers_it(tmp_path):
    with pytest.raises(evprop.ModelError, match="2 numbers for the field 'T', which has 3 coordinates"):
        values(deck_of(tmp_path, "[x, x], x"), [1])
    assert values(deck_of(tmp_path, "[x, x], x", failure_capture={"recover": [7, 8]}), [1]) == [[7, 7, 7, 8]]


def test_a_decorator_may_change_the_arguments():
    def inner(diameter):
        return diameter

    @functools.wraps(inner)
    def by_radius(radius):
        return inner(2 * radius)

    variables = {"continuous_interval_uncertain": {"radius": [1, 2]}}
    method = {"global_evidence": {"solver": "vertex"}}
    result = evprop.run({"method": method, "variables": variables, "interface": {"python": by_radius}})
    assert [(response.min, response.max) for response in result.responses.values()] == [(2, 4)]
