"""`sbgo` on very many cells, listed or drawn: the runs follow the events, and the band holds the truth."""

import numpy as np
import pytest
from harness import CountingEvaluator, cells_of, solve

from evprop.bounding.search import Drawn, Event, Search, Settings
from evprop.bounding.solvers import bound
from evprop.evidence.cells import Cells
from evprop.evidence.measures import Chance, Staircase
from evprop.evidence.variable import Variable

SUPPLY = [(1.0, 1.03, 0.7), (0.98, 1.04, 0.25), (0.94, 1.0, 0.05)]
LINE = [(0.045, 0.055, 0.7), (0.05, 0.062, 0.25), (0.06, 0.085, 0.05)]
LOAD = [(0.2, 0.26, 0.7), (0.24, 0.31, 0.25), (0.3, 0.45, 0.05)]
QUARTERS = [(k / 4, (k + 1) / 4, mass) for k, mass in enumerate((0.4, 0.3, 0.2, 0.1))]


def feeder(supply, *x):
    """The lowest voltage on a line with four loads of constant power; NaN past voltage collapse."""
    lines, loads, volts = np.array(x[:4]), np.array(x[4:]), np.tile(supply, (4, 1))
    for _ in range(200):
        volts = np.maximum(supply - np.cumsum(lines * np.cumsum((loads / volts)[::-1], axis=0)[::-1], axis=0), 1e-3)
    return (np.where(volts[3] > 1e-3, volts[3], np.nan),)


def masses(bounds, mass, event):
    """By the inner edge, the estimate and the outer edge."""
    edges = bounds.inner, bounds.ranges, bounds.outer
    return [mass @ ((ends[:, event.response, event.end] > event.level) == event.above) for ends in edges]


def test_a_limit_needs_only_its_side():
    cells = cells_of({"V": SUPPLY} | {f"r{k}": LINE for k in range(4)} | {f"p{k}": LOAD for k in range(4)})
    lower, upper = cells.box(np.arange(cells.count))
    truth = cells.mass @ ~(feeder(lower[:, 0], *upper.T[1:])[0] > 0.72)
    event = Event(0, 0, 0.72, False, limit=0.05)
    solved = solve("sbgo", feeder, cells, events=(event,))
    least, _, most = masses(solved.bounds, cells.mass, event)
    assert least <= truth <= most <= 0.05
    assert solved.bounds.stop == "converged"
    assert solved.search.settled.all()
    assert solved.evaluations < 200


def test_integers_names_and_a_probability_level():
    height = {"oak": 0.0, "iron": 2.0, "tin": 1.0}
    evidence = {f"x{k}": QUARTERS for k in range(4)}
    evidence["n"] = Variable.from_intervals("n", [(0, 5, 0.5), (4, 9, 0.5)], integer=True)
    evidence["kind"] = Variable.from_sets("kind", [{"oak", "tin"}, {"iron", "oak"}], [0.5, 0.5])

    def model(a, b, c, d, n, kind):
        return (a + 1.1 * b + 1.27 * c + 0.73 * d - (n - 3) ** 2 / 20 + np.array([height[name] for name in kind]),)

    cells, chance = cells_of(evidence), Chance.of(0.9)
    solved = solve("sbgo", model, cells, quantile_levels=((chance,),))
    ids = np.arange(cells.count)
    top = cells.box(ids)[1][:, :4] @ [1, 1.1, 1.27, 0.73] + cells.elements(ids)[:, 4:] @ [-0.05, 1] + 1
    found, exact = (Staircase.of(ends, cells.mass).quantile(chance) for ends in (solved.bounds.ranges[:, 0, 1], top))
    assert found == pytest.approx(exact, abs=0.01)
    assert solved.evaluations < 150


def waves(x):
    """Along the last axis, one for each input."""
    return np.sin(7 * x + np.arange(x.shape[-1]))


def test_drawn_cells_with_optima_inside_them():
    whole, rng = cells_of({f"x{k}": QUARTERS for k in range(10)}), np.random.default_rng(0)
    evaluator = CountingEvaluator(lambda *x: (waves(np.stack(x, axis=-1)).sum(axis=-1),), whole)
    events, drawn, runs = (Event(0, 1, 6.0, True), Event(0, 0, -3.0, True)), Drawn(whole), []
    for drawn.stage in ("explore", "refine", "estimate"):
        cells = Cells(whole.variables, rng.choice(4, (2000, 10), p=whole.variables[0].mass), np.full(2000, 1 / 2000))
        bounds = bound("sbgo", Search(cells, evaluator, Settings(events=events), drawn=drawn))
        runs.append(evaluator.count)
    along = waves(np.linspace(*cells.box(np.arange(2000)), 60))
    truth = np.c_[along.min(axis=0).sum(axis=1), along.max(axis=0).sum(axis=1)]
    for event in events:
        exact, found = cells.mass @ (truth[:, event.end] > event.level), masses(bounds, cells.mass, event)
        assert 0.01 < min(found) <= exact <= max(found) < 0.9
        assert found[1] == pytest.approx(exact, rel=0.05)
    assert runs[1] == runs[2] <= 250


def test_draws_beyond_the_slices_and_a_failure_that_later_rounds_remember():
    def points(x):
        variable = Variable.from_intervals("x", np.c_[x, x, np.full(len(x), 1 / len(x))])
        return Cells((variable, whole.variables[1]), np.c_[np.arange(len(x)), np.zeros(len(x), int)], variable.mass)

    whole, failed = cells_of({"x": [(-1, 1, 1.0)], "y": [(0, 1, 1.0)]}), []

    def model(x, y):
        failed.extend(x[x < -2])
        return (np.where(x < -2, np.nan, np.exp(x / 2) + y),)

    evaluator = CountingEvaluator(model, cells_of({"x": [(-9, 9, 1.0)], "y": [(0, 1, 1.0)]}))
    settings, drawn = Settings(events=(Event(0, 1, 9.0, True),)), Drawn(whole, "refine")
    bound("sbgo", Search(points(np.linspace(-3, 5, 400)), evaluator, settings, drawn=drawn))
    drawn.stage = "estimate"
    bounds = bound("sbgo", Search(points(np.array([failed[-1], 4.2])), evaluator, settings, drawn=drawn))
    assert bounds.ranges[:, 0] == pytest.approx(np.array([[-np.inf, np.inf], np.exp(2.1) + np.arange(2)]), abs=0.01)


def test_a_level_on_a_plateau():
    cells, event = (
        cells_of({name: [(k / 10, (k + 1) / 10, 0.1) for k in range(10)] for name in "abc"}),
        Event(0, 1, 0, True),
    )
    solved = solve("sbgo", lambda a, b, c: (np.maximum(a + b + c - 2.55, 0),), cells, events=(event,), limit=60)
    least, _, most = masses(solved.bounds, cells.mass, event)
    assert least <= 0.035 <= most  # 35 cells reach 2.6 or more
