"""One end of a response's predicted range, with a band around it, in very many cells at little cost each.

A thorough search of a few cells shows where in a cell the optimum tends to lie, and by how much a short descent from
there falls short. That shortfall is added to the band, and only the bounds that it leaves near a level get more.
"""

from dataclasses import dataclass

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.surrogate.optimise import Optimiser
from evprop.bounding.surrogate.response import Surrogate
from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.variable import Variable

PROBED, STARTS = 48, 6  # cells that are searched thoroughly, and the random starts in each
MOST_PATTERNS = 12  # places in a cell to try: about two for each separate way to an extreme
SHORT, LONG = 2, 20  # steps of a descent: the first reach any corner, the others an optimum inside
USUAL = 0.95  # the share of the probed cells whose shortfall the band covers; the largest is too erratic
PROFILE, NODES = 129, 13  # points along a whole variable and along one element, enough for a few waves
FLAT = 0.1  # the share of the runs with one value that shows a plateau
ALIKE = 1.5  # the ratio of widths up to which cells have their optima in like places
CHUNK = 4096  # cells at once, for memory
POLISH = 10  # a tolerance over this is the precision of a predicted bound


@dataclass(frozen=True, eq=False)
class Band:
    """`ends` (cells, 3) holds the inner edge, the estimate and the outer edge; `points` is where the estimate lies."""

    ends: Floats
    points: Floats


def band(finder: "Finder", levels: Floats | None, reach: float) -> Band:
    """The band is `reach` calibrated deviations to each side. None of it is short of a real value in the cell.

    With `levels`, only the bounds near them have to be precise.
    """
    surrogate, end = finder.surrogate, finder.end
    history, sign, ids = surrogate.history, SIGN[end], np.arange(surrogate.space.cells.count)
    warp, ends, points = surrogate.process.warp, [], []
    targets = np.sort(sign * warp.apply(np.empty(0) if levels is None else levels))
    for chunk in np.array_split(ids, -(-len(ids) // CHUNK)):
        found = finder.short(chunk)
        mean, deviation = surrogate.predict(found)
        shortfall = np.full(len(chunk), finder.after_short)
        if finder.improvable:
            lowest, highest = sign * mean - reach * deviation - finder.at_worst, sign * mean + reach * deviation
            near = np.flatnonzero(np.searchsorted(targets, lowest) < np.searchsorted(targets, highest))
            if len(near := np.arange(len(chunk)) if levels is None else near):
                found[near], shortfall[near] = finder.long(chunk[near], found[near]), finder.after_long
                mean[near], deviation[near] = surrogate.predict(found[near])
        deviation[(run := history.rows(found)) >= 0] = 0
        warped = mean[:, None] + sign * np.c_[reach * deviation, 0 * mean, -reach * deviation - shortfall]
        edges = warp.restore(warped)
        if (plateau := _plateau(surrogate)) is not None:
            # A process ripples about a plateau, by more than it knows, and a level is often set just there.
            ripple = surrogate.error * (run < 0)
            edges[:, 1] = np.where(np.abs(edges[:, 1] - plateau) <= ripple, plateau, edges[:, 1])
            edges += sign * reach * ripple[:, None] * [1, 0, -1]
        # Where the point has been run, the value is the real one, to the last digit.
        edges[run >= 0] += history.values[run[run >= 0], surrogate.response, None] - edges[run >= 0, 1:2]
        edges[run >= 0, :2] = history.values[run[run >= 0], surrogate.response, None]
        ends.append(edges)
        points.append(found)
    predicted, attained = np.concatenate(ends), history.search.ranges.values[ids, surrogate.response, end, None]
    return Band(np.where(sign * predicted < sign * attained, predicted, attained), np.concatenate(points))


class Finder:
    """Minimises sign * mean of a surrogate as it now is, in the cells that it was probed on and in others like them.

    `after_short`, `after_long` and `at_worst` are shortfalls in the warped response.
    """

    def __init__(self, surrogate: Surrogate, end: int) -> None:
        self.surrogate, self.process, self.end = surrogate, surrogate.process, end
        self._space, self._sign = surrogate.space, SIGN[end]
        self._precision = surrogate.history.tolerance()[surrogate.response] / POLISH
        self._nodes: dict[Variable, Floats] = {}
        self.enter()
        rng, sign, warp = surrogate.history.search.rng, self._sign, self.process.warp
        probe = np.resize(rng.permutation(self._space.cells.count), PROBED)
        self._size = self._cell_size()
        starts = np.concatenate([self._own(probe), self._space.scatter(probe, STARTS, rng)], axis=1)
        found = self._best(self._polish(probe, self._polish(probe, starts, SHORT), None))
        least = self._score(found[:, None])[:, 0]
        slight = np.abs(warp.apply(warp.restore(sign * least) + sign * self._precision) - sign * least)
        self._patterns = self._telling(probe, found, least + slight)
        short = self.short(probe)
        self._steps: int | None = LONG
        if (self._score(self.long(probe, short)[:, None])[:, 0] > least + slight).any():
            self._steps = None  # an oblique valley, perhaps, which takes the full quasi-Newton method
        after_short, after_long = (self._score(x[:, None])[:, 0] - least for x in (short, self.long(probe, short)))
        self.at_worst = 2 * max(after_short.max(), 0)
        self.improvable = bool((after_short > after_long + slight).any())
        self.after_short, self.after_long = (
            float(np.quantile(gaps * (gaps > slight), USUAL)) for gaps in (after_short, after_long)
        )

    def suits(self) -> bool:
        """Whether the surrogate is unchanged, and the present search's cells are about the size of those probed."""
        size = self._cell_size()
        return self.process is self.surrogate.process and max(size, self._size) <= ALIKE * min(size, self._size)

    def _cell_size(self) -> float:
        space = self._space
        lower, upper = space.cells.box(np.arange(min(space.cells.count, CHUNK)))
        return float((space.unit(upper) - space.unit(lower)).clip(min=0).mean())

    def enter(self) -> None:
        """Get ready for the present search's cells."""
        self._optimiser = Optimiser(self._space, self.process, self._precision, self.surrogate.history.search.rng)
        variables, known = self._space.cells.variables, self._nodes
        self._nodes = {v: known[v] if v in known else self._best_nodes(j, v) for j, v in enumerate(variables)}

    def short(self, ids: Ints) -> Floats:
        starts = np.concatenate([self._own(ids), self._placed(ids, self._patterns)], axis=1)
        return self._polish(ids, self._best(starts)[:, None], SHORT)[:, 0]

    def long(self, ids: Ints, points: Floats) -> Floats:
        starts = np.concatenate([points[:, None], self._own(ids)], axis=1) if len(self._patterns) else points[:, None]
        return self._best(self._polish(ids, starts, self._steps))

    def _best_nodes(self, j: int, variable: Variable) -> Floats:
        """For each element, the best value along a line through a typical run: exact for a sum of effects."""
        if (variable.lower == variable.upper).all():
            return variable.lower
        tried = variable.place(np.arange(len(variable))[:, None], np.linspace(0, 1, NODES))
        along, runs = np.unique(tried), self.surrogate.history.points
        along = along[np.linspace(0, len(along) - 1, min(len(along), PROFILE)).round().astype(int)]
        line = np.tile(np.sort(runs, axis=0)[len(runs) // 2], (len(along), 1))
        line[:, j] = along
        scores = np.interp(tried, along, self._score(line[None])[0])
        return np.asarray(tried[np.arange(len(variable)), scores.argmin(axis=1)])

    def _own(self, ids: Ints) -> Floats:
        columns = zip(self._space.cells.variables, self._space.cells.elements(ids).T, strict=True)
        return np.stack([self._nodes[variable][chosen] for variable, chosen in columns], axis=1)[:, None]

    def _telling(self, probe: Ints, optima: Floats, enough: Floats) -> Floats:
        """The few places of these optima, as shares of their cells, that help most as starts in the other cells."""
        lower, upper = self._space.cells.box(probe)
        shares = (optima - lower) / np.where(upper > lower, upper - lower, 1)
        gaps = (self._score(self._placed(probe, shares)) - enough[:, None]).clip(min=0)
        np.fill_diagonal(gaps, np.inf)
        left = (self._score(self._polish(probe, self._own(probe), SHORT))[:, 0] - enough).clip(min=0)
        picks: list[int] = []
        while len(picks) < MOST_PATTERNS and (gains := (left[:, None] - gaps).clip(min=0).sum(axis=0)).any():
            picks.append(int(gains.argmax()))
            left = np.minimum(left, gaps[:, picks[-1]])
        return np.asarray(shares[picks])

    def _placed(self, ids: Ints, shares: Floats) -> Floats:
        return self._space.cells.place(ids[:, None], shares[None])

    def _score(self, points: Floats) -> Floats:
        return self._optimiser.score(np.full(len(points), self._sign), points)

    def _best(self, points: Floats) -> Floats:
        return points[:, 0] if points.shape[1] == 1 else self._optimiser.best(np.full(len(points), self._sign), points)

    def _polish(self, ids: Ints, starts: Floats, steps: int | None) -> Floats:
        return self._optimiser.polish(ids, np.full(len(ids), self._sign), starts, light_steps=steps)


def _plateau(surrogate: Surrogate) -> float | None:
    """The least or the greatest value, if the response keeps returning exactly that."""
    values, counts = np.unique(surrogate.history.values[:, surrogate.response], return_counts=True)
    k = 0 if counts[0] > counts[-1] else -1
    return float(values[k]) if counts[k] > max(FLAT * counts.sum(), 1) else None
