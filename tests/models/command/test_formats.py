"""The text that a program is given for a number."""

import json
import re
import shutil
from decimal import Decimal

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from studies import EXAMPLES, intervals, load
from wrapping import ranges, script, values, write, write_deck

from evprop.api import DeckError
from evprop.models.command.numerals import in_columns, plain

FLOATS = st.floats(allow_nan=False, allow_infinity=False)
ORDINARY = st.builds(lambda m, e: m * 10.0**e, st.floats(1, 10) | st.floats(-10, -1), st.integers(-14, 14))
needs_ccx = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")


def as_fortran_reads(text):
    return float(re.sub(r"(?<=[\d.])(?=[+-])", "e", text))


def written(folder, template, x, points, told=None, **variables):
    write(folder / "card", template)
    interface = {"command": {"run": f"cat card >> '{folder}/cards'; echo 1", "templates": "card"}}
    values(write_deck(folder, interface, x and {"x": x}, variables=variables), points, told=told)
    return (folder / "cards").read_text().splitlines()


@given(FLOATS | ORDINARY)
def test_a_plain_number_takes_at_most_twenty_characters(value):
    text = plain(value)
    assert len(text) <= 20
    assert json.loads(text) == pytest.approx(value, rel=1e-12, abs=0)
    assert text == repr(value) if len(repr(value)) <= 20 else yaml.safe_load(text) == float(text)


@given(ORDINARY, st.integers(7, 14), st.booleans())
def test_no_text_that_fits_the_columns_is_nearer(value, columns, nastran):
    text, exact = in_columns(value, columns, nastran=nastran), Decimal(repr(value))
    assert len(text) == columns
    assert "." in text
    error = abs(Decimal(repr(as_fortran_reads(text) if nastran else float(text))) - exact)
    for exponent in range(-20, 21):
        ending = "" if not exponent else f"{exponent:+}" if nastran else f"e{exponent}"
        for decimals in range(columns):
            mantissa = f"{exact.scaleb(-exponent):.{decimals}f}" + "." * (decimals == 0)
            if len(re.sub(r"^(-?)0\.", r"\1.", mantissa) + ending) <= columns:
                assert error <= abs(Decimal(mantissa).scaleb(exponent) - exact)


def test_formats_that_fill_their_columns(tmp_path):
    cards = written(tmp_path, "{x:8N}{x:8W}{n:8W}\n", [-2.14e11, 1e12], [-2.14e11, 1.23456789e-5], state={"n": 7})
    assert cards == ["-2.14+11-2.14e11     7.0", "1.2346-51.235e-5     7.0"]


def test_a_sign_or_an_exponent_beside_a_placeholder_counts(tmp_path):
    (card,) = written(tmp_path, "{x} -{x} {x}e-3\n", [0, 1], [0.012345678901234568])
    assert card == "0.012345678901234568 -0.01234567890123457 0.012345678901235e-3"


def test_rounding_does_not_leave_the_evidence(tmp_path):
    assert written(tmp_path, "{x:8W}\n", [0.1, 0.49999999], [0.49999999, 0.29999999]) == [".4999999", "     0.3"]
    end = -1.2345678901234567e-5
    assert end < float(written(tmp_path, "{x}\n", [end, 0], [end])[-1]) < end * (1 - 1e-13)


@pytest.mark.parametrize(
    ("template", "x", "variables", "message"),
    [
        ("{x:.2f}", intervals((0, 9, 0.5), (1.001, 1.004, 0.5)), {}, "all of [1.001, 1.004] as 1.0"),
        ("{x:.0%}", [0.001, 0.004], {}, "all of [0.001, 0.004] as 0.0"),
        ("{x:.1D}", [101, 104], {}, "all of [101.0, 104.0] as 100.0"),
        ("{x:8W}", [1e11, 1.000001e11], {}, "widen the field"),
        ("{x:4W}", [-1e-12, 1], {}, "does not fit the 4 columns"),
        ("{x:4.2f}", [-1, 1], {}, "-1.00 does not fit the 4 columns"),
        ("{x} {k:8.4f}", [0, 1], {"state": {"k": 1e-5}}, "writes 1e-05 as 0"),
        ("{n:2d}", None, {"discrete_interval_uncertain": {"n": [1, 100]}}, "100 does not fit"),
        ("{r:.1f}", None, {"discrete_uncertain_set": {"r": [0.31, 0.33]}}, "both 0.31 and 0.33 as 0.3"),
        ("{s:.3s}", None, {"discrete_uncertain_set": {"s": ["S235", "S234"]}}, "both 'S234' and 'S235'"),
        ("{z:.3f}", None, {"normal_uncertain": {"z": {"mean": 2e-5, "std_deviation": 1e-6}}}, "writes all of"),
    ],
)
def test_a_format_that_loses_the_evidence_is_refused(tmp_path, template, x, variables, message):
    with pytest.raises(DeckError, match=re.escape(message)):
        written(tmp_path, template, x, [0], **variables)


@pytest.mark.parametrize(
    ("template", "x", "variables", "caution"),
    [
        ("{x:.0f}", [1, 2], {}, "{x:.0f} is coarse for [1.0, 2.0]"),
        ("{x:.4f}", [1.4e-4, 1], {}, "writes 0.00014 as 0.0001"),
        ("{x:10}", [1, 2], {}, "so evaluations there will fail"),
        ("{x} {k:.1f}", [1, 2], {"state": {"k": 0.34}}, "writes 0.34 as 0.3"),
        ("1, -{x}", [-5, 2], {}, "-{x} becomes --5.0"),
        ("{x}e-3", [1e-5, 2], {}, "becomes 1e-05e-3"),
        ("-({x}) run-{x} {x}e-3", [-5, 2], {}, None),
        ("{x:.3f} {x:8N}", [1, 2], {}, None),
        ("{x:.3f}", [0.3, 0.1 + 0.2], {}, None),
        ("{z:.3f}", None, {"normal_uncertain": {"z": {"mean": 0, "std_deviation": 1}}}, None),
    ],
)
def test_a_coarse_format_is_warned_of(tmp_path, template, x, variables, caution):
    told = []
    written(tmp_path, template, x, [1], told, **variables)
    assert [caution in text for text in told] == [True] if caution else not told


def test_a_format_that_rounds_an_input_to_zero(tmp_path, evprop):
    script(tmp_path / "sim.sh", "awk '{print substr($0,1,10) * substr($0,11,10)}' in.txt")
    interface = {"command": {"run": "./sim.sh", "templates": "in.txt"}}
    write_deck(tmp_path, interface, {"k": [1e-5, 4e-5], "h": [10, 20]})
    write(tmp_path / "in.txt", "{k:10.4f}{h:10.2f}\n")
    error = evprop("check", "deck.yaml", code=2).stderr
    assert "{k:10.4f} writes all of [1e-05, 4e-05] as 0.0; {k:10W} fills" in error
    write(tmp_path / "in.txt", "{k:10W}{h:10.2f}\n")
    evprop("run", "deck.yaml", "-o", "r.json")
    assert ranges(tmp_path / "r.json") == [[1e-4, 8e-4]]


def test_a_field_of_eight_columns(tmp_path, evprop):
    write_deck(tmp_path, {"command": {"run": "cat card", "templates": "card"}}, {"E": [-2.14e11, -1.96e11]})
    write(tmp_path / "card", "{E:8.2e}\n")
    assert "-2.14e+11 does not fit the 8 columns of {E:8.2e}; {E:8W}" in evprop("run", "deck.yaml", code=2).stderr
    assert not (tmp_path / "deck.evprop").exists()
    write(tmp_path / "card", "{E:8W}\n")
    evprop("run", "deck.yaml", "-o", "r.json")
    assert ranges(tmp_path / "r.json") == [[-2.14e11, -1.96e11]]


@needs_ccx
def test_the_calculix_example_against_its_closed_form(tmp_path, evprop):
    """In full, 1/12000 has 21 characters, of which CalculiX would read 8.333333333333333e-0."""
    for name in ("deck.yaml", "bracket.inp.template"):
        shutil.copy(EXAMPLES / "decks/calculix" / name, tmp_path)
    evprop("run", "deck.yaml", "-o", "r.json")
    stress, deflection = [], []
    for loads in ((8000, 10000), (10000, 14000)):
        ends = list(zip(loads, (2000, -2000), (1 / 10000, 1 / 12000), strict=True))
        stress += [(4 * p / 3 - h) / area for p, h, area in ends]
        deflection += [(125 * p / 36 / 1.5e-4 + 4 * (4 * p / 3 - h) / 3 / area) / 2.1e11 for p, h, area in ends]
    for name, expected in (("stress", stress), ("deflection", deflection)):
        assert [end for cell in ranges(tmp_path / "r.json", name) for end in cell] == pytest.approx(expected, rel=1e-5)
    levels = load(tmp_path / "r.json")["responses"]["stress"]["response_levels"]
    assert [row["plausibility"] for row in levels] == pytest.approx([1, 0.1])


@needs_ccx
def test_calculix_reads_the_values_that_a_solver_chooses(tmp_path, evprop):
    shutil.copy(EXAMPLES / "decks/calculix/bracket.inp.template", tmp_path)
    uy = {"file": "bracket.dat", "column": "vy"}
    command = {"run": "ccx bracket", "templates": "bracket.inp.template", "responses": {"uy": uy}}
    state = {"state": {"E": 2e11, "A2": 1.5e-4, "P": 10000, "H": 0}}
    write_deck(tmp_path, {"command": command}, {"A1": [0.9e-4, 1e-4]}, variables=state, method={"global_evidence": {}})
    evprop("run", "deck.yaml", "-o", "r.json")
    expected = [-1e4 * (125 / 36 / 1.5e-4 + 16 / 9 / area) / 2e11 for area in (0.9e-4, 1e-4)]
    assert ranges(tmp_path / "r.json", "uy") == [pytest.approx(expected, rel=1e-5)]
