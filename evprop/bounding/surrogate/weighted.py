"""How `sbgo` learns on very many cells: the runs go where they change a requested Bel or Pl, weighted by mass.

Reference for the choice of runs: Picheny et al., Adaptive designs of experiments for accurate approximation of a
target region, J. Mech. Des. 132 (2010).
"""

from dataclasses import dataclass, field

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Event, Search
from evprop.bounding.surrogate.acquisition import Candidates
from evprop.bounding.surrogate.bands import POLISH, Band, Finder, band
from evprop.bounding.surrogate.batch import most_informative
from evprop.bounding.surrogate.history import History
from evprop.bounding.surrogate.response import Surrogate
from evprop.evidence.arrays import Bools, Floats
from evprop.evidence.measures import Chance, Staircase

REACH = 3.0  # calibrated deviations on each side of the mean, taken to err the same way in all cells at once
KINKED_REACH = 4.0  # for a response with kinks, which a process rounds off the same way everywhere
LEAST_MASS = 1e-7  # smaller probabilities are not told apart, unless a limit asks for it
UNASKED = tuple(map(Chance.of, (0.05, 0.5, 0.95)))  # with no level requested, the body and both flanks
ROUGH, ROUGH_BUDGET = 0.5, 0.5  # while the draws still move: the share that a mass may be off, and of the budget spent
CLEAR = 1.3  # the factor by which a mass from one round of draws must miss a limit, for its sampling error
WAVE, ROUNDS = 8, 5  # a round keeps 8 workers busy, and is about a fifth of the runs so far
ELSEWHERE = 8  # one run in so many is far from all others: a way to an event that the surrogate has not seen
AT_EXTREMES = 4  # up to one in so many tests the worst points, where a surrogate that falls short would hide an event
ENDS_AT_ONCE, WEIGHED = 6, 400  # a round is planned for so many ends of responses, on so many of their bounds
WORTH_A_PROBE = 1000  # in a smaller round of draws, probing the cells afresh would take most of the time
TESTS, MOST_WIDENING = 24, 4.0  # the latest predictions that test the band; beyond this factor only more runs help


@dataclass(eq=False)
class Bands:
    """What the surrogates say of one search's cells. `ends` (cells, responses, 2, 3) is as in `Band`."""

    history: History
    surrogates: list[Surrogate]
    errors: list[list[float]]  # per response, by how many deviations the chosen runs were mispredicted
    finders: dict[tuple[int, int], Finder]  # the latest for each response and end
    ends: Floats = field(init=False)
    _runs: dict[tuple[int, int], int] = field(default_factory=dict)  # the evaluations that each end rests on

    def __post_init__(self) -> None:
        self.ends = np.empty((self.history.search.cells.count, len(self.surrogates), 2, 3))

    def renew(self, response: int, end: int) -> Band:
        search, surrogate, errors = self.history.search, self.surrogates[response], self.errors[response][-TESTS:]
        surrogate.update(self.history.tolerance()[response])
        widening = np.clip(np.sqrt(np.mean(np.square(errors))), 1, MOST_WIDENING) if errors else 1
        levels = [event.level for event in search.settings.events if event[:2] == (response, end)]
        reach = REACH if surrogate.smooth else KINKED_REACH
        finder = self.finders.get((response, end))
        if finder and search.drawn and search.cells.count < WORTH_A_PROBE and finder.suits():
            finder.enter()
        else:
            finder = self.finders[response, end] = Finder(surrogate, end)
        found = band(finder, None if _chances(search, response) else np.array(levels), reach * widening)
        self.ends[:, response, end], self._runs[response, end] = found.ends, len(self.history)
        return found

    def rank(self) -> None:
        """Bound only the ends that the events name. The others are given the value at a point found on the way."""
        asked = sorted({event[:2] for event in self.history.search.settings.events})
        t = self.history.space.unit([self.renew(*pair) for pair in asked][-1].points)
        failed = self.history.search.ranges.failed[:, None]
        for s, tolerance in zip(self.surrogates, self.history.tolerance(), strict=True):
            s.update(tolerance)
            value = s.process.warp.restore(s.process.mean(t))[:, None]
            for end in (end for end in (0, 1) if (s.response, end) not in asked):
                self.ends[:, s.response, end] = np.where(failed, -SIGN[end] * np.inf, value)

    def complete(self) -> None:
        for response, end in np.ndindex(self.ends.shape[1:3]):
            if self._runs.get((response, end)) != len(self.history):
                self.renew(response, end)

    def in_doubt(self) -> Bools:
        """The cells with a bound that could lie on either side of the level of an event that is still open."""
        doubtful = np.zeros(len(self.ends), dtype=bool)
        for response, end in np.ndindex(self.ends.shape[1:3]):
            doubtful |= _stakes(self, response, end, self.history.search.settings.probability_tolerance) > 0
        return doubtful


def learn(bands: Bands) -> None:
    """Run the model until every event is known well enough, or on one side of its limit."""
    history, search = bands.history, bands.history.search
    exploring = search.drawn is not None and search.drawn.stage == "explore"
    if exploring and history.made >= ROUGH_BUDGET * min(history.budget, history.default):
        return
    while True:
        # 1. Bound the cells, and weigh each bound whose band holds the level of an open event.
        tested = exploring or any(bands.errors)
        found, extremes = _candidates(bands, ROUGH if exploring else search.settings.probability_tolerance)
        if tested and not len(found):
            return
        # 2. No band is believed before it has been tested where it matters, so a first round is run in any case.
        found = found if len(found) else _candidates(bands, None)[0]
        size = history.afforded(WAVE * max(1, round(len(history) / (ROUNDS * WAVE))))
        extremes = extremes[: size // AT_EXTREMES]
        found = found[most_informative(found, bands.surrogates, size - size // ELSEWHERE - len(extremes))]
        last, found = not len(found), Candidates.joined([extremes, found])
        # 3. Run the points that tell most about all those bounds, and note how well they were foreseen.
        start, step = len(history.points), search.settings.batch_size or size
        try:
            for k in range(0, len(found), step):
                history.round(found.points[k : k + step], found.cell[k : k + step], found.cell[:0])
            history.design(len(history) + history.afforded(size - len(found) if last else size // ELSEWHERE))
        finally:
            _test(bands, start)
        history.report_progress()
        if exploring or last:
            return


def _test(bands: Bands, start: int) -> None:
    history = bands.history
    for s, errors, tolerance in zip(bands.surrogates, bands.errors, history.tolerance(), strict=True):
        if len(s.trained) and len(history.points) > start:
            mean, deviation = s.predict(history.points[start:])
            y, warp = history.values[start:, s.response], s.process.warp
            misses = np.abs(warp.apply(y) - mean) / deviation * (np.abs(y - warp.restore(mean)) > tolerance / POLISH)
            errors += history.search.rng.permutation(misses).tolist()


def _candidates(bands: Bands, tolerance: float | None) -> tuple[Candidates, Candidates]:
    """A weighted sample of the bounds at stake, with the weights as gains; and the most extreme bounds."""
    history, search = bands.history, bands.history.search
    asked = {event[:2] for event in search.settings.events}
    asked |= {(r, end) for r in range(len(bands.surrogates)) for end in (0, 1) if _chances(search, r)}
    parts = [Candidates.none(len(search.cells.variables))]
    extremes = parts.copy()
    for response, end in search.rng.permutation(sorted(asked)).tolist():
        points = bands.renew(response, end).points
        stakes = _stakes(bands, response, end, tolerance)
        if search.drawn:
            stakes[_judges(search)] = 0
        edges = np.nan_to_num(SIGN[end] * bands.ends[:, response, end, 1:], neginf=np.inf)
        for ids, kept in (np.flatnonzero(stakes), parts), (np.unique(edges.argmin(axis=0)), extremes):
            if len(ids := ids[(history.rows(points[ids]) < 0) & ~search.ranges.failed[ids]]):
                same = np.ones_like(ids)
                kept.append(Candidates(ids, response * same, end * same, points[ids], stakes[ids], same > 0))
        if len(parts) > ENDS_AT_ONCE:
            break
    found = Candidates.joined(parts)
    if len(found) > WEIGHED:
        # Priority sampling (Duffield, Lund and Thorup, 2007): heavy bounds are kept, and light ones stand for others.
        priority = found.gain / (1 - search.rng.random(len(found)))
        order = np.argsort(-priority, kind="stable")
        found = found[order[:WEIGHED]]
        np.maximum(found.gain, priority[order[WEIGHED]], out=found.gain)
    return found, Candidates.joined(extremes)


def _stakes(bands: Bands, response: int, end: int, tolerance: float | None) -> Floats:
    """Per cell, the share of an open event's mass that this bound may have wrong. With no tolerance all are open."""
    search, ends = bands.history.search, bands.ends[:, response, end]
    mass, stakes, judges = search.cells.mass, np.zeros(len(ends)), _judges(search)
    events = [event for event in search.settings.events if event[:2] == (response, end)]
    if chances := _chances(search, response):
        stairs = Staircase.of(ends[:, 1], mass)
        events += [Event(response, end, stairs.quantile(chance), chance.p > chance.complement) for chance in chances]
    finite = np.isfinite(ends).all(axis=1)
    width = np.zeros(len(ends))
    width[finite] = SIGN[end] * (ends[finite, 0] - ends[finite, 2])
    for event in events:
        met = (ends > event.level) == event.above
        doubtful = met[:, 0] != met[:, 2]
        if event.limit is None:
            # Bounds that lie on the level itself would each take a run.
            doubtful &= width > bands.history.tolerance()[response] / POLISH
        scale = max(mass @ met[:, 1], event.limit or LEAST_MASS)
        sure, open_ = ((mass * cells)[judges].sum() * judges.step for cells in (met.all(axis=1), doubtful))
        if tolerance is None or not _known(search, event, sure, sure + open_, 2 * tolerance * scale):
            away = 2 * REACH * (ends[doubtful, 1] - event.level) / width[doubtful]
            stakes[doubtful] += mass[doubtful] / scale * np.exp(-(away**2) / 4)
    return stakes


def _known(search: Search, event: Event, least: float, most: float, allowed: float) -> bool:
    if event.limit is None:
        return most - least <= allowed
    if search.drawn is None:
        return most <= event.limit or least > event.limit
    return most * CLEAR <= event.limit or least > CLEAR * event.limit or most - least <= allowed / 2


def _judges(search: Search) -> slice:
    """The cells on which the band is judged. Drawn cells stand for others, so these must get no runs."""
    return slice(0, None, 2 if search.drawn else 1)


def _chances(search: Search, response: int) -> tuple[Chance, ...]:
    settings = search.settings
    if not settings.events and not any(settings.quantile_levels):
        return UNASKED
    return settings.quantile_levels[response] if settings.quantile_levels else ()
