"""`sbgo`: Bel and Pl from far fewer runs than cells, inside a band that holds the truth."""

import numpy as np
import pytest
from harness import REFERENCE, SUITE, cells_of, solve
from problems import held_out
from problems.suite import THREE, alike, borehole

from evprop.evidence.measures import Chance, RandomSet

BOREHOLE = alike(THREE, **{name: (rows[0][0], rows[-1][1]) for name, rows in SUITE["borehole"][1].items()})


def exact_borehole(cells):
    """The flow is monotone in every input."""
    lower, upper = cells.box(np.arange(cells.count))
    rising = np.array([True, False, True, True, True, False, False, True])
    return np.c_[borehole(*np.where(rising, lower, upper).T)[0], borehole(*np.where(rising, upper, lower).T)[0]]


def measures(solved, ranges, levels):
    """Bel and Pl of Y <= z: shape (levels, 2)."""
    return np.array([solved.search.cells.mass @ (ranges[:, ::-1] <= z) for z in levels])


def assert_band_holds(solved, truth, levels):
    exact = measures(solved, truth, levels)
    inner, outer = (measures(solved, ends[:, 0], levels) for ends in (solved.bounds.inner, solved.bounds.outer))
    assert (np.minimum(inner, outer) <= exact + 1e-12).all()
    assert (exact <= np.maximum(inner, outer) + 1e-12).all()


def test_thousands_of_cells_from_a_few_hundred_runs():
    levels = (20.0, 50.0, 80.0, 120.0, 180.0)
    solved = solve("sbgo", borehole, BOREHOLE, limit=300, response_levels=(levels,))
    truth = exact_borehole(solved.search.cells)
    assert solved.bounds.kind == "estimated"
    assert np.abs(measures(solved, solved.bounds.ranges[:, 0], levels) - measures(solved, truth, levels)).max() <= 0.005
    assert_band_holds(solved, truth, levels)
    assert 0 < solved.bounds.error[0] < 0.01 * np.ptp(truth)


def test_runs_go_where_the_levels_are():
    model, evidence = SUITE["hartmann3"]
    everything, one_level = solve("sbgo", model, evidence), solve("sbgo", model, evidence, response_levels=((-2.0,),))
    assert everything.miss(REFERENCE["hartmann3"]) <= 3e-3
    assert one_level.evaluations < 0.8 * everything.evaluations
    assert_band_holds(one_level, np.array(REFERENCE["hartmann3"])[:, 0], [-2.0])


def test_a_probability_level():
    model, evidence = SUITE["camel"]
    solved, truth = solve("sbgo", model, evidence, quantile_levels=((Chance.of(0.6),),)), np.array(REFERENCE["camel"])
    found, exact = (
        RandomSet(solved.search.cells.mass, *ranges[:, 0].T).level(Chance.of(0.6), False)
        for ranges in (solved.bounds.ranges, truth)
    )
    assert found == pytest.approx(exact, abs=2e-3 * np.ptp(truth))
    assert solved.bounds.stop == "converged"


def test_a_short_budget_still_gives_an_estimate_and_a_band():
    model, evidence = held_out.NAMED["tresca"]
    levels = (60.0, 150.0, 250.0)
    solved = solve("sbgo", model, evidence, limit=45, response_levels=(levels,))
    bounds, attained = solved.bounds, solved.search.ranges.values * [1, -1]
    assert (bounds.stop, solved.evaluations) == ("max_function_evaluations", 45)
    assert not solved.search.settled.all()
    assert_band_holds(solved, held_out.reference(model, evidence)[:, 0], levels)
    outer, ranges, inner = (ends * [1, -1] for ends in (bounds.outer, bounds.ranges, bounds.inner))
    assert ((outer <= ranges) & (ranges <= inner) & (inner <= attained)).all()


def test_too_few_runs_are_warned_of():
    solved = solve("sbgo", *SUITE["camel"], limit=10)
    assert "too few to trust" in solved.search.warnings[0]
    assert not solved.search.settled.any()
    assert np.isinf(solved.bounds.outer).all()
    assert (solved.bounds.inner == solved.search.ranges.values).all()


def test_the_default_budget_ends_a_hopeless_search():
    solved = solve("sbgo", lambda x: (np.sin(1e7 * x),), cells_of({"x": THREE}))
    assert (solved.bounds.stop, solved.evaluations) == ("max_function_evaluations", 150)
    assert "default of 150 evaluations" in solved.search.notes[0]
    assert solved.bounds.error[0] > 0.3


def test_a_single_point_needs_no_surrogate():
    solved = solve("sbgo", lambda x: (x,), {"x": [(2, 2, 1.0)]})
    assert (solved.bounds.ranges.ravel().tolist(), solved.evaluations) == ([2, 2], 1)
