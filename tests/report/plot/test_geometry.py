import math
from decimal import Decimal
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pictures import PLAIN, TAILED, identity, measures, run, scale, stored, without_cells
from studies import deck

from evprop.report.plot.axes import value_axis
from evprop.report.plot.geometry import picture

FLOATS = st.floats(allow_nan=False, allow_infinity=False)


def panels(result):
    return picture(result, "y", 44).panels


def readers(panel):
    return scale(panel.x.ticks), scale(panel.y.ticks, log=panel.tail)


def heights(panel, z):
    """Bel and Pl as drawn. On a log axis the bottom tick stands for 0."""
    across, up = readers(panel)
    step = np.searchsorted(across(panel.band.edges), z) - 1
    drawn = panel.band.belief[step], panel.band.plausibility[step]
    return tuple(0 if at == panel.y.ticks[0].at else up(at) for at in drawn)


@given(FLOATS, FLOATS | st.booleans(), st.integers(18, 72))
def test_any_two_floats_get_an_axis_whose_labels_tell_the_truth(a, b, room):
    if isinstance(b, bool):  # the same float, or its neighbour
        b = math.nextafter(a, 0) if b else a
    axis = value_axis([a, b, math.inf], room)
    (left, first), *_, (right, last) = axis.ticks
    assert 0 <= left < right <= 1 + 1e-9
    assert max(len(tick.label) for tick in axis.ticks) <= 9
    for value in (a, b):
        share = (Decimal(value) - axis.offset - Decimal(first)) / (Decimal(last) - Decimal(first))
        assert axis.at(value) == pytest.approx(left + float(share) * (right - left), abs=1e-6)
        assert axis.holds(value)


@pytest.mark.parametrize("distribution", ["cumulative", "complementary"])
@pytest.mark.parametrize("change", [lambda content: None, without_cells], ids=["cells", "curves"])
@pytest.mark.parametrize(
    ("requirement", "above"),
    [
        ({"above": 6, "max_plausibility": 0.002}, True),
        ({"below": 6, "min_belief": 0.998}, True),
        ({"below": 1, "max_plausibility": 0.002}, False),
        ({"above": 1, "min_belief": 0.998}, False),
    ],
)
def test_the_tail_is_the_one_that_the_requirement_speaks_of(requirement, above, change, distribution, tmp_path):
    result = identity(TAILED, distribution=distribution, requirements=[{"response": "y"} | requirement])
    whole, tail = panels(stored(result, tmp_path, change))
    assert (tail.tail, tail.above) == (True, above)
    for z in np.arange(0.5, 9):
        assert heights(tail, z) == pytest.approx(measures(TAILED, z, above), rel=1e-6)
    for panel in (whole, tail):
        (across, up), (limit,) = readers(panel), panel.limits
        same_side = panel.above == above
        assert across(limit.x) == pytest.approx(6 if above else 1)
        assert up(limit.y) == pytest.approx(0.002 if same_side else 0.998)
        assert (limit.far_x, limit.far_y) == (above, same_side)


@pytest.mark.parametrize(("allowed", "verdict"), [(0.00111, "pass"), (0.00109, "fail")])
def test_the_band_enters_the_corner_only_if_the_requirement_fails(allowed, verdict):
    for panel in panels(identity(TAILED, requirements=[{"response": "y", "above": 6, "max_plausibility": allowed}])):
        (limit,), band = panel.limits, panel.band
        left, _, bottom, top = limit.box
        inside = (band.edges[1:] > left) & (band.plausibility > bottom) & (band.belief < top)
        assert (limit.verdict, inside.any()) == (verdict, verdict == "fail")


def test_a_tail_too_small_for_subtraction_survives(tmp_path):
    result = identity([(0, 1, 1), (0, 9, 1e-20)], requirements=[{"response": "y", "above": 6, "max_plausibility": 0}])
    assert heights(panels(result)[1], 5) == pytest.approx((0, 1e-20), rel=1e-6, abs=0)
    assert panels(stored(result, tmp_path, without_cells))[1].y.ticks[0].label == "less"


def test_a_tail_appears_only_where_there_is_one():
    assert len(panels(identity(PLAIN, response_levels=[1, 4]))) == 1
    assert [panel.above for panel in panels(identity([*TAILED[:3], (4, 9, 1e-4)]))] == [False, True]


def test_a_far_level_does_not_squeeze_the_curves():
    chart = picture(identity(PLAIN, response_levels=[1, 1e6]), "y", 44)
    assert chart.panels[0].x.ticks[-1].label == "5"
    assert [note.text for note in chart.notes] == ["Response levels off the axis: 1 of 2."]


def test_reliabilities_are_marked_as_probabilities():
    keys = {"response_levels": [2.5], "gen_reliability_levels": [0.25], "compute": "gen_reliabilities"}
    (panel,) = panels(identity(((0, 2, 0.5), (1, 3, 0.25), (4, 5, 0.25)), **keys))
    across, up = readers(panel)
    p = NormalDist().cdf(-0.25)
    assert [mark.measure for mark in panel.marks] == ["plausibility", "belief"] * 2
    found = np.array([(across(mark.x), up(mark.y)) for mark in panel.marks])
    assert found == pytest.approx(np.array([(2.5, 0.75), (2.5, 0.5), (0, p), (2, p)]), abs=1e-9)


def test_a_sample_has_its_confidence_intervals_drawn():
    """With none of n draws at or under the level, the exact upper limit is 1 - 0.025^(1/n)."""
    panel = panels(identity(PLAIN, cell_samples=100, response_levels=[1.5]))[0]
    belief = next(mark for mark in panel.marks if mark.measure == "belief")
    ends = readers(panel)[1](np.array(belief.interval[2:]))
    assert belief.has_interval
    assert ends == pytest.approx([0, 1 - 0.025**0.01], abs=1e-9)


def test_merged_steps_enclose_the_exact_ones_closely():
    slices = 1000
    uniform = {"uniform_uncertain": {"x": {"lower_bound": 0, "upper_bound": 1, "slices": slices}}}
    (panel,) = panels(run(deck("x", variables=uniform, solver="vertex")))
    assert len(panel.band.edges) < 700
    for z in np.random.default_rng(1).random(100):
        belief, plausibility = heights(panel, z)
        assert z - 0.005 < belief <= math.floor(z * slices) / slices + 1e-9
        assert z + 0.005 > plausibility >= math.ceil(z * slices) / slices - 1e-9
