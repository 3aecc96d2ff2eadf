"""Surrogate-based global optimisation: bounds predicted by `ego`'s surrogate, with no run to confirm each one.

It is for studies with far more cells than affordable runs. The runs go to the bounds whose band straddles a requested
level, since only those can change the tables: to each of them among few cells, and by mass (`weighted`) among many.
Reference for that choice: Echard, Gayton and Lemaire, AK-MCS, Structural Safety 33 (2011).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Bounds, BudgetSpent, Search, Stop
from evprop.bounding.surrogate.acquisition import Candidates
from evprop.bounding.surrogate.bands import Finder
from evprop.bounding.surrogate.batch import spread_out
from evprop.bounding.surrogate.estimate import REACH, Estimate
from evprop.bounding.surrogate.history import History, OutOfRounds
from evprop.bounding.surrogate.response import Surrogate, surrogates_of
from evprop.bounding.surrogate.weighted import Bands, learn
from evprop.evidence.arrays import Bools, Ints
from evprop.evidence.measures import Staircase

BUDGET, BUDGET_PER_INPUT = 100, 50  # by default: a few designs' worth, beyond which a surrogate gains slowly
MANY_BUDGET, MANY_PER_INPUT = 250, 60  # the same where the runs are weighted by mass
SAMPLED = 600  # cells that a round is planned on; with more, light cells can outnumber the runs
WAVE, ROUNDS = 8, 6  # a round keeps 8 workers busy, and is at least a sixth of the runs so far
CURVE_POINTS = 8  # of a curve, that a round is planned on: the runs for them serve their neighbours
POLISH = 100  # a tolerance over this is the precision of a predicted bound


@dataclass(eq=False)
class _Learning:
    """What is kept from round to round, of runs and of drawn cells."""

    history: History
    surrogates: list[Surrogate]
    errors: list[list[float]]  # this and the next as in `Bands`
    finders: dict[tuple[int, int], Finder] = field(default_factory=dict)
    stop: Stop = "converged"
    whole: list[Estimate] = field(default_factory=list)  # the latest estimate on all cells
    whole_runs: int = -1  # the evaluations that it rests on


def solve(search: Search) -> Bounds:
    settings, drawn = search.settings, search.drawn
    many = drawn is not None or (search.cells.count > SAMPLED and any((settings.events, *settings.quantile_levels)))
    state: _Learning = drawn.lessons if drawn and drawn.lessons else _start(search, many)
    history, learning = state.history, not drawn or drawn.stage in ("explore", "refine")
    if drawn:
        drawn.lessons = state
        history.move_to(search)
    if not history.space.dimension:
        history.design(1)
        search.settle()
        return search.attained("converged")
    bands = Bands(history, state.surrogates, state.errors, state.finders)
    with history.one_thread():
        if learning:
            state.stop = _stop_of(state, bands if many else None)
        if not len(history.points):
            search.settle(search.ranges.failed)
            return search.attained(state.stop)
        if many:
            ranking = drawn is not None and drawn.stage == "rank" and bool(settings.events)
            (bands.rank if ranking else bands.complete)()
            inner, ranges, outer = np.moveaxis(bands.ends, -1, 0)
            doubtful = np.full(len(ranges), ranking) if ranking or state.stop == "converged" else bands.in_doubt()
        else:
            estimates = _estimate(state, np.arange(search.cells.count), range(len(state.surrogates)))
            ranges, inner, outer = np.stack([(e.ranges, e.inner, e.outer) for e in estimates], axis=2)
            doubtful = np.any([_doubtful(state, r, e).any(axis=1) for r, e in enumerate(estimates)], axis=0)
    if state.stop == "converged" or len(history) >= history.least:
        search.settle(~doubtful)
    else:  # too few runs to trust a band
        inner, outer = search.ranges.values, np.full(ranges.shape, -SIGN * np.inf)
    _warn(state)
    return Bounds("estimated", ranges, state.stop, inner, outer, np.array([s.error for s in state.surrogates]))


def _start(search: Search, many: bool) -> _Learning:
    history = History(search)
    history.everywhere, d = many, history.space.dimension
    default = max(MANY_BUDGET, MANY_PER_INPUT * d) if many else BUDGET + BUDGET_PER_INPUT * d
    history.allow(max(default, 2 * (search.settings.samples or 0)))
    return _Learning(history, surrogates_of(history, rich=many), [[] for _ in search.evaluator.responses])


def _stop_of(state: _Learning, bands: Bands | None) -> Stop:
    """Spread a design over the cells, then run the model where the tables are in doubt."""
    history = state.history
    if history.search.drawn and history.space.widen():
        for surrogate in state.surrogates:
            surrogate.relearn()
    try:
        size = max(min(history.least, history.budget // 2), 3 * history.space.dimension + 4)
        history.design(history.search.settings.samples or size)
        while not len(history.points):
            if not _visit(state):
                return "converged"
        if bands:
            learn(bands)
        else:
            _learn_each(state)
    except BudgetSpent:
        return "max_function_evaluations"
    except OutOfRounds:
        return "max_iterations"
    return "converged"


def _learn_each(state: _Learning) -> None:
    """With few cells, or no level to aim at, every bound in doubt is pursued whatever its mass."""
    history, search = state.history, state.history.search
    everything = np.arange(search.cells.count)
    watched, checked = Candidates.none(len(search.cells.variables)), False
    while True:
        # 1. Find the bounds in doubt among a sample of the cells, and of the points of each curve.
        ids = _sample(search, np.unique(watched.cell)) if len(everything) > SAMPLED else everything
        found = _candidates(state, ids, _thinned(history, watched.response))
        # 2. If there are none, test the surrogate, and then look through them all.
        if not len(found) and not checked:
            checked = _check(state)
            continue
        if not len(found) and not len(found := _candidates(state, everything, range(len(state.surrogates)))):
            return
        # 3. Run the most uncertain of them.
        watched, size = found, search.settings.batch_size or max(WAVE, len(history) // ROUNDS)
        tolerance = history.tolerance()[found.response]
        found = found[spread_out(found, state.surrogates, tolerance, REACH, state.history.afforded(size))]
        history.round(found.points, found.cell, np.unique(found.cell))
        history.report_progress()


def _check(state: _Learning) -> bool:
    """Whether the surrogate predicts some points that it did not choose."""
    history, start = state.history, len(state.history.points)
    _visit(state)
    history.design(
        len(history) + state.history.afforded(max(history.least - len(history), history.space.dimension + 2))
    )
    new = np.arange(start, len(history.points))
    return not any(s.surprised(new, REACH, history.tolerance()[s.response]) for s in state.surrogates)


def _visit(state: _Learning) -> bool:
    """Run the centres of a few of the heaviest cells without a point, if there are any."""
    cells, empty = state.history.search.cells, np.flatnonzero(state.history.search.ranges.empty)
    if len(empty):
        ids = empty[np.argsort(-cells.mass[empty], kind="stable")[: state.history.afforded(WAVE)]]
        state.history.evaluate(cells.place(ids, np.full((len(ids), len(cells.variables)), 0.5)), ids)
    return bool(len(empty))


def _sample(search: Search, watched: Ints) -> Ints:
    """Cells last seen in doubt, heavy cells, and any cells, since a tail level may turn on light ones."""
    cells, rng = search.cells, search.rng
    heavy = rng.choice(cells.count, SAMPLED // 3, p=cells.mass / cells.mass.sum())
    return np.unique(np.r_[rng.permutation(watched)[: SAMPLED // 3], heavy, rng.choice(cells.count, SAMPLED // 3)])


def _thinned(history: History, watched: Ints) -> list[int]:
    """The responses, but of each curve only a few points, first those last seen in doubt."""
    kept = set(range(history.values.shape[1]))
    for curve in history.curves:
        order = np.argsort(history.search.rng.random(len(curve)) - np.isin(curve, watched))
        kept -= set((curve.start + order[CURVE_POINTS:]).tolist())
    return sorted(kept)


def _estimate(state: _Learning, ids: Ints, responses: Sequence[int]) -> list[Estimate]:
    whole = (len(ids), len(responses)) == (state.history.search.cells.count, len(state.surrogates))
    if whole and state.whole_runs == len(state.history):
        return state.whole
    estimates = []
    for s, tolerance in zip(state.surrogates, state.history.tolerance(), strict=True):
        s.update(tolerance)
        if s.response in responses:
            estimates.append(Estimate(s, ids, tolerance / POLISH))
    if whole:
        state.whole, state.whole_runs = estimates, len(state.history)
    return estimates


def _candidates(state: _Learning, ids: Ints, responses: Sequence[int]) -> Candidates:
    """For each bound in doubt, the points where its mean and its band have their extremes, unless already run."""
    parts = []
    for response, estimate in zip(responses, _estimate(state, ids, responses), strict=True):
        doubtful = np.argwhere(_doubtful(state, response, estimate))
        row, end = doubtful[state.history.search.rng.permutation(len(doubtful))[: 2 * SAMPLED]].T
        gain = np.abs(estimate.outer[row, end] - estimate.inner[row, end])
        for points, expected in zip(estimate.points(row, end), (True, False), strict=True):
            found = Candidates(ids[row], np.full(len(row), response), end, points, gain, np.full(len(row), expected))
            parts.append(found[state.history.rows(points) < 0])
    return Candidates.joined(parts)


def _doubtful(state: _Learning, response: int, estimate: Estimate) -> Bools:
    """The bounds (cells, 2) whose band is wider than the tolerance and holds a level."""
    inner, outer = SIGN * estimate.inner, SIGN * estimate.outer
    doubtful = outer < inner - 2 * state.history.tolerance()[response]
    for end in (0, 1):
        if levels := _levels(state, response, end, estimate):
            z = np.sort(SIGN[end] * np.array(levels))
            doubtful[:, end] &= np.searchsorted(z, outer[:, end]) < np.searchsorted(z, inner[:, end], side="right")
    return np.asarray(doubtful)


def _levels(state: _Learning, response: int, end: int, estimate: Estimate) -> list[float]:
    """The values at which this end of the cells matters; none if nothing was asked, so that all of them do."""
    settings, cells = state.history.search.settings, state.history.search.cells
    if not any((*settings.response_levels, *settings.quantile_levels)):
        return []
    levels = list(settings.response_levels[response]) if settings.response_levels else []
    chances = settings.quantile_levels[response] if settings.quantile_levels else ()
    if state.whole:
        ends, mass = state.whole[response].ranges[:, end], cells.mass
    else:
        # Each cell's mass over its chance of being in the sample.
        ends, mass = estimate.ranges[:, end], cells.mass[estimate.ids]
        mass = mass / (mass + 1 / cells.count)
    stairs = Staircase.of(ends, mass / mass.sum())
    # The response's overall extreme is reported too.
    extreme = SIGN[end] * np.min(SIGN[end] * ends, where=np.isfinite(ends), initial=np.inf)
    return [*levels, *(stairs.quantile(chance) for chance in chances), extreme]


def _warn(state: _Learning) -> None:
    search, history, stop = state.history.search, state.history, state.stop
    if stop == "max_function_evaluations" and search.evaluator.remaining is None:
        search.notes.append(
            f"sbgo stopped at its default of {history.budget:,} evaluations. "
            "For a narrower band, set max_function_evaluations higher."
        )
    if stop != "converged" and len(history) < history.least:
        search.warnings.append(
            f"The surrogate rests on {len(history)} evaluations, too few to trust its band. "
            f"Allow at least {history.least}."
        )
    if search.ranges.failed.any():
        search.warnings.append(
            "Some evaluations failed. Only the cells that hold one are unbounded; "
            "the others are predicted as if the model ran everywhere in them."
        )
