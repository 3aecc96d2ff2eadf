"""Every evaluation of a run, and the design that starts it."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from threadpoolctl import ThreadpoolController

from evprop.bounding.ranges import SIGN
from evprop.bounding.search import BudgetSpent, Search
from evprop.bounding.surrogate.space import Space
from evprop.evidence.arrays import Floats, Ints

TOLERANCE = 1e-3  # of a response's range: finer than the evidence is ever known
OFFERS, MOST_OFFERS = 30, 4000  # random points that each point of a design is picked from, and in all
CONSIDERED = 0.3  # the share of them open to one pick: always the very farthest would fill only the boundary
PER_DECADE, DECADES_ACROSS = 2, 3  # a peak may be one decade wide: runs for each, and how many are like a whole input
SHORTEST_CURVE = 8  # fewer points are too far apart to be alike, and cheap to search one by one
RECENT = 2000  # evaluations that a new point is compared with


class OutOfRounds(Exception):
    """`max_iterations` was reached."""


class History:
    """`points` (n, variables) and `values` (n, responses) are the evaluations that succeeded."""

    def __init__(self, search: Search) -> None:
        self.search, self.space = search, Space(search.drawn.whole if search.drawn else search.cells)
        self.points: Floats = np.empty((0, len(search.cells.variables)))
        self.values: Floats = np.empty((0, len(search.evaluator.responses)))
        self._rows: dict[bytes, int] = {}  # -1 for a failure
        self.share = search.settings.tolerance or TOLERANCE
        self.curves = [curve for curve in search.settings.curves if len(curve) >= SHORTEST_CURVE]
        self.curve_share = self.share
        # No surrogate is believed on fewer evaluations.
        self.least = 10 * self.space.dimension + 5 + round(PER_DECADE * self.space.decades.sum())
        self.budget = self.default = self._first = 0
        self.everywhere = False  # whether a point counts for all the listed cells that hold it, however many there are
        self._failures: Floats = self.points
        self._rounds = 0
        self._blas = ThreadpoolController().select(user_api="blas")
        self._threads = {library["prefix"]: library["num_threads"] for library in self._blas.info()}
        if search.known is not None:
            self._add(*search.known)

    def __len__(self) -> int:
        """The distinct points tried, failures included."""
        return len(self._rows)

    def allow(self, default: int) -> None:
        """Set the budget: the deck's, which the evaluator enforces, or else this."""
        remaining = self.search.evaluator.remaining
        self.budget, self.default, self._first = default if remaining is None else remaining, default, len(self)

    @property
    def made(self) -> int:
        """The evaluations since then, stored ones included, so that a resumed run decides as the first did."""
        return len(self) - self._first

    def afforded(self, count: int) -> int:
        if self.search.evaluator.remaining is not None:
            return count
        if self.made >= self.budget:
            raise BudgetSpent
        return min(count, self.budget - self.made)

    def report_progress(self) -> None:
        self.search.on_progress(min(self.made / max(self.budget, 1), 1))

    def move_to(self, search: Search) -> None:
        """Go on with another round's cells, and count the evaluations so far for those that hold them."""
        self.search, self.space.cells = search, search.cells
        search.ranges.absorb(self.points, self.values)
        search.ranges.absorb(self._failures, np.full((len(self._failures), self.values.shape[1]), np.nan))

    @contextmanager
    def one_thread(self) -> Iterator[None]:
        """Threads change the rounding, and so the points; and they stall on a machine that is busy with the model."""
        with self._blas.limit(limits=1):
            yield

    def tolerance(self) -> Floats:
        """Per response, in its units. All the points of a curve have that of its widest range."""
        spread = np.ptp(self.values, axis=0) if len(self.values) else np.zeros(self.values.shape[1])
        shares = np.full(len(spread), self.share)
        for curve in self.curves:
            spread[curve], shares[curve] = spread[curve].max(), self.curve_share
        return np.asarray(shares * np.where(spread > 0, spread, 1))

    def rows(self, points: Floats) -> Ints:
        """Where each point is in `points`; -1 if it is not."""
        return np.array([self._rows.get(point.tobytes(), -1) for point in points + 0.0], dtype=np.int64)

    def evaluate(self, points: Floats, owners: Ints) -> Floats:
        """As `Search.evaluate`. The model runs with the threads it would have had."""
        with self._blas.limit(limits=self._threads):
            values = self.search.evaluator.values(points)
        afforded = len(values)
        self.search.ranges.absorb(points[:afforded], values, None if self.everywhere else owners[:afforded])
        self._add(points[:afforded], values)
        if afforded < len(points):
            raise BudgetSpent
        return values

    def round(self, points: Floats, owners: Ints, group: Ints) -> Floats:
        """An evaluation that counts against `max_iterations`, and whose points count for all the cells of `group`."""
        if self._rounds == self.search.settings.max_iterations:
            raise OutOfRounds
        self._rounds += 1
        values = self.evaluate(points, owners)
        if self.search.cells.picks is not None and not self.everywhere:
            # Among very many listed cells a point has so far counted for its owner alone.
            inside = self.search.cells.contains(group, points) & np.isfinite(values).all(axis=1, keepdims=True)
            touched = np.asarray(inside.any(axis=0))
            keys = np.where(inside[:, touched, None, None], (values[..., None] * SIGN)[:, None], np.inf)
            self.search.ranges.improve(group[touched], keys.min(axis=0) * SIGN, points, keys.argmin(axis=0))
        return values

    def design(self, size: int) -> None:
        """Bring the evaluations up to `size`, each new point as far as can be from the others."""
        space, rng = self.space, self.search.rng
        count, alive = size - len(self), np.flatnonzero(~self.search.ranges.failed)
        if count <= 0 or not len(alive):
            return
        ids = rng.choice(alive, min(OFFERS * count, MOST_OFFERS + 2 * count))
        points = space.scatter(ids, 1, rng)[:, 0]
        # The farthest points are corners, which say nothing of curvature: two picks in three are from the interior.
        inner = np.arange(len(ids)) % 2 == 0
        points[inner] = space.place(ids[inner], rng.random(points[inner].shape), rng)
        lengths = np.maximum(space.decades / DECADES_ACROSS, 1)
        t, nearest = space.unit(points) * lengths, np.full(len(ids), np.inf)
        for other in space.unit(self.points[-RECENT:]) * lengths:
            nearest = np.minimum(nearest, ((t - other) ** 2).sum(axis=1))
        picks: list[int] = []
        while len(picks) < count and nearest.max() > 0:
            allowed = (inner | (len(picks) % 3 == 2)) & (rng.random(len(ids)) < CONSIDERED)
            picks.append(int((nearest * np.where(allowed, 1, 1e-9)).argmax()))
            nearest = np.minimum(nearest, ((t - t[picks[-1]]) ** 2).sum(axis=1))
        if picks:
            self.evaluate(points[picks], ids[picks])

    def _add(self, points: Floats, values: Floats) -> None:
        fresh: list[int] = []
        succeeded = np.asarray(np.isfinite(values).all(axis=1))
        for i, (point, good) in enumerate(zip(points + 0.0, succeeded, strict=True)):
            if point.tobytes() not in self._rows:
                self._rows[point.tobytes()] = len(self.points) + len(fresh) if good else -1
                fresh += [i] if good else []
        self._failures = np.r_[self._failures, points[~succeeded]]
        self.points, self.values = np.r_[self.points, points[fresh]], np.r_[self.values, values[fresh]]
