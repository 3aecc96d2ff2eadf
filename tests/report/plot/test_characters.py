import io
import re

import pytest
from pictures import AWKWARD, HOSTILE, PLAIN, awkward, beam, identity, least_fields, measures, stored
from rich.console import Console
from studies import save

from evprop.report.plot.characters import text_plot

STROKES = {False: ("─│┐└┘┌", "━┃┓┗┛┏", "░"), True: ("*", "#", ".")}


def lines(result, name="y", width=80, ascii_only=False):
    console = Console(file=io.StringIO(), width=width, color_system=None)
    console.print(text_plot(result, name, width, ascii_only=ascii_only))
    return console.file.getvalue().splitlines()


def column_of(drawn, z):
    """Read from the first and last labels under the axis."""
    first, *_, last = [(m.start() + len(m[0]) // 2, float(m[0])) for m in re.finditer(r"\S+", drawn[-1])]
    return round(first[0] + (z - first[1]) / (last[1] - first[1]) * (last[0] - first[0]))


@pytest.mark.parametrize("ascii_only", [False, True])
@pytest.mark.parametrize("distribution", ["cumulative", "complementary"])
def test_both_curves_can_be_read_without_colour(distribution, ascii_only):
    drawn = lines(identity(PLAIN, distribution=distribution), ascii_only=ascii_only)
    belief, plausibility, band = STROKES[ascii_only]
    assert len(drawn) == 12
    assert [row[:4].strip() for row in drawn[1:10:2]] == ["1", "0.75", "0.5", "0.25", "0"]
    assert "".join(drawn).isascii() == ascii_only
    for z in (0.5, 1.5, 2.5, 4):
        column = [row.ljust(80)[column_of(drawn, z)] for row in drawn[9:0:-1]]
        low, high = (round(8 * p) for p in measures(PLAIN, z, distribution == "complementary"))
        expected = [" "] * low + [belief[0]] + [band] * (high - low - 1) + [plausibility[0]] + [" "] * (8 - high)
        assert column == expected


def test_a_requirement_is_marked_at_its_level():
    drawn = lines(identity(PLAIN, requirements=[{"response": "y", "above": 3.5, "max_plausibility": 0.5}]))
    assert drawn[-2].index("▲") == pytest.approx(column_of(drawn, 3.5), abs=1)


def test_an_offset_is_named_and_taken_from_the_labels():
    drawn = lines(awkward("magnitudes"), "offset")
    assert "against z - 1e12" in drawn[0]
    assert drawn[-1].split() == ["0", "0.01", "0.02", "0.03", "0.04", "0.05"]


def test_a_range_is_a_bar():
    drawn = lines(identity(PLAIN, name="global_interval_est"))
    assert drawn[0] == "y: range [0, 5]"
    assert (drawn[1].index("━"), drawn[1].rindex("━")) == (column_of(drawn, 0), column_of(drawn, 5))


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("width", [30, 200])
def test_it_fits_the_terminal(case, width):
    result = awkward(case)
    for name in result.responses:
        drawn = lines(result, name, width)
        rule = next(i for i, row in enumerate(drawn) if "┬" in row)
        assert len(drawn[rule]) == min(width, 78)
        assert len(drawn) == rule + 2, "the labels wrapped"


def test_names_are_not_markup():
    for name in HOSTILE:
        assert lines(awkward("hostile"), name, 250)[0].startswith(f"P({name} <= z)")


def test_the_least_stored_result_gives_the_same_plot(tmp_path):
    result = identity(PLAIN)
    assert lines(stored(result, tmp_path, least_fields)) == lines(result)


def test_the_command_plots_on_request(evprop, tmp_path):
    save(tmp_path / "beam.json", beam().to_dict())
    assert "P(deflection > z)   ━━ Pl   ── Bel" in evprop("report", "beam.json", "--plot").stdout
