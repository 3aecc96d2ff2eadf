"""Dakota's results files."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from evprop.models.dakota.results import Expected, read_results
from evprop.models.errors import Fault


def results(text, layout="standard", batch=None, **expected):
    found = read_results(text, layout, Expected(["f", "g"], **expected), batch)
    return [each.message if isinstance(each, Fault) else each.tolist() for each in found]


@pytest.mark.parametrize(("text", "value"), {"5.": 5, "+.5": 0.5, "2d-1": 0.2, "1.5+100": 1.5e100}.items())
def test_fortran_numbers(text, value):
    assert results(f"{text} f\n1 g\n[ {text} ]\n[ 0 ]", derivatives=1) == [[[value, value], [1, 0]]]


@pytest.mark.parametrize(
    "text",
    ["1 2", "1 f\n2 g", "1 u[1] 2 T(2)", "1 2 [ 5 ] [ 6 ]", "1 2 [5][6] [[ 7 ]] [[ 8 ]]", "1 f 2 g 0.3 seconds"],
)
def test_results_files(text):
    assert results(text, metadata=1) == [[[1], [2]]]


@pytest.mark.parametrize(
    ("text", "expected", "message"),
    [
        ("1", {}, "1 value for 2 responses"),
        ("1 2 3", {}, "3 values for 2 responses"),
        ("f 1 g 2", {}, "'f' where a number should be"),
        ("1.5abc 2", {}, "'1.5abc' where a number should be"),
        ("1, 2", {}, "'1,' where a number should be"),
        ("1 g 2 f", {"labeled": True}, "should have f, g"),
        ("1 2 [ 1 ]", {"derivatives": 1}, "1 gradient for 2 responses"),
        ("1 2 [ 1 ] [ 1 2 ]", {"derivatives": 1}, "the gradient of 'g' should have 1 number"),
    ],
)
def test_results_files_that_are_refused(text, expected, message):
    assert message in results(text, **expected)[0]


def test_labels_in_another_order_are_told():
    told = []
    assert results("1 g 2 f", warn=told.append) == [[[1], [2]]]
    assert "g, f, not f, g" in told[0]


def test_batches():
    assert results("#\nFAIL\n# next\n3 4\n#\n5 6", batch=3) == [
        "the driver reported a failure: 'FAIL'",
        [[3], [4]],
        [[5], [6]],
    ]
    document = '[{"fail": true}, {"functions": {"g": "2", "f": 1}, "gradients": {"f": [3], "g": [4]}}]'
    assert results(document, "json", 2, derivatives=1) == ["the driver reported a failure", [[1, 3], [2, 4]]]
    with pytest.raises(Fault, match="1 block for a batch of 2"):
        results("1 2\n", batch=2)


@given(st.text('0123456789.eD+-[]{}":,;#fail g\n', max_size=40))
def test_any_text_gives_numbers_or_a_fault(text):
    for layout in ("standard", "json"):
        try:
            assert len(results(text, layout, 2, derivatives=1)) == 2
        except Fault as fault:
            assert fault.message
