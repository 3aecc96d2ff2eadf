"""Numbers out of what programs write."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from evprop.models.command.readings import Reading, last_line
from evprop.models.dakota.results import Expected, read_results
from evprop.models.errors import Fault
from evprop.text.numbers import decode, parse

SPELLINGS = {
    "1": 1,
    "5.": 5,
    "+.5": 0.5,
    "-1e-3": -0.001,
    "1.5D+02": 150,
    "2d-1": 0.2,
    "1.5+100": 1.5e100,
    "-0.25-120": -0.25e-120,
}


def results(text, layout="standard", batch=None, **expected):
    found = read_results(text, layout, Expected(["f", "g"], **expected), batch)
    return [each.message if isinstance(each, Fault) else each.tolist() for each in found]


@pytest.mark.parametrize(("text", "value"), SPELLINGS.items())
def test_fortran_numbers_are_read_everywhere(text, value):
    assert last_line(f"log\n {text}\n\n", ["f"], "output") == [value]
    for regex in (r"T = (\S+)", "T", r"T = ([-+0-9.eE]+)", r"T =\s*([-+]?[\d.]+)"):
        assert Reading(regex=regex).read("f", f"T = {text} K") == value
    assert Reading(column="T").read("f", f"t,T\n0,{text}") == value
    assert Reading(json_key="T").read("f", f'{{"T": "{text}"}}') == value
    assert results(f"{text} f\n1 g\n[ {text} ]\n[ 0 ]", derivatives=1) == [[[value, value], [1, 0]]]


def test_bare_fortran_numbers_in_json():
    assert Reading(json_key="a", take="max").read("f", '{"b": "1.0D+09", "a": [1.5D+02, 1.5+100, 1e5]}') == 1.5e100


@pytest.mark.parametrize("text", ["", "0x10", "1.5abc", "1,5", "1_000", "2024-100", "1.5-2", "\u0661", "******", "1e"])
def test_what_is_not_a_number(text):
    assert parse(text) is None


@given(st.floats(allow_nan=False))
def test_numbers_read_back_exactly(x):
    assert parse(repr(x)) == parse(f"{x:.16E}".replace("E", "D")) == x


@pytest.mark.parametrize(
    "line",
    [
        "1 2",
        "1, 2",
        "f = 1 g = 2",
        "g=2;f=1",
        "2 g 1 f",
        "(1, 2)",
        "[1.0 2.]",
        "1 m\t2 s",
        "G = 2, F = 1",
        '{"g": 2, "f": 1}',
    ],
)
def test_last_lines(line):
    assert last_line(decode(f"\ufeff9 9\r\n{line}\r\n\r\n".encode()), ["f", "g"], "output") == [1, 2]


@pytest.mark.parametrize("text", ["", "1\ndone", "1 2", "1,5", "***** 2"])
def test_last_lines_that_are_refused(text):
    with pytest.raises(Fault):
        last_line(text, ["f"], "output")


@pytest.mark.parametrize(
    "table",
    [
        "t,peak stress\n0,3\n1,9\n2,1\n3,5\n",
        'Run 7 of 9\n"t", "peak stress"\n0, 3\n1, 9\n\n2, 1\n3, 5',
        "t;peak stress;\n0,5;3,0;\n1;9;\n2;1;\n3;5,0;",
        "t\tpeak stress\n0\t3\n1\t9\n2\t1\n3\t5",
        "Run 7 of 9\nt stress\n0 3\n1 9\nt stress\n2 1\n3 5\ndone",
        "T,Peak Stress\ns,Pa\n0,3\n,\n1,9\n2,1\n3,5",
        "# t stress\n-------\n0 3\n1 9\n# restart 2 77\n2 1\n3 5",
    ],
)
def test_columns(table):
    for column in (2, "peak stress" if "peak" in table.lower() else "stress"):
        found = [Reading(column=column, take=take).read("f", table) for take in ("first", "max", "min", "last")]
        assert found == [3, 9, 1, 5]


def test_json_keys():
    text = 'solving\n{"modes": [{"hz": 3}, {"hz": 8}],\n "a.b": 2}'
    assert [Reading(json_key=key).read("f", text) for key in ("modes.0.hz", "modes.-1.hz", "a.b")] == [3, 8, 2]


def test_a_nan_is_not_hidden_by_take():
    assert math.isnan(Reading(regex="T", take="max").read("f", "T 1\nT NaN\nT 2"))


@pytest.mark.parametrize(
    ("reading", "text", "message"),
    [
        (Reading(regex="T ="), "t = 1", "nothing matches"),
        (Reading(regex="T ="), "T = 1\nT = *****", "is not a number"),
        (Reading(regex="T ="), "T = 1,5", "is not a number"),
        (Reading(json_key="a"), '{"a": true}', "is not a number"),
        (Reading(json_key="a.b"), '{"a": 1}', "no value under the key a.b"),
        (Reading(json_key="a"), '{"a": 1', "not valid JSON"),
        (Reading(column="T"), "t,T\n0,1\n1", "is not a number"),
        (Reading(column="T"), "t,T\n0,5,1,5", "is not a number"),
        (Reading(column="T"), "t,T\n", "no table has rows"),
        (Reading(column=2, take="max"), "n/a 9\n1 2\n2 3", "a row unlike the others"),
        (Reading(column=2), "0 1\n1", "is not a number"),
        (Reading(column=2), "0 1\ntook 3 s", "is not a number"),
    ],
)
def test_readings_that_fail(reading, text, message):
    with pytest.raises(Fault, match=message):
        reading.read("f", text)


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
        ("1 1.5abc 2", {}, "'1.5abc' where a number should be"),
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
    readings = [Reading(), Reading(regex="g"), Reading(json_key="g.0"), Reading(column="g"), Reading(column=2)]
    readers = [lambda reading=reading: reading.read("f", text) for reading in readings]
    readers += [lambda layout=layout: results(text, layout, 2, derivatives=1) for layout in ("standard", "json")]
    for reader in readers:
        try:
            assert isinstance(reader(), float | list)
        except Fault as fault:
            assert fault.message
