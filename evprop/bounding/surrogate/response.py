"""The surrogate of one response, kept up to date as evaluations arrive."""

import math
from dataclasses import replace

import numpy as np

from evprop.bounding.surrogate.covariance import Covariance, Targets, learn
from evprop.bounding.surrogate.history import History
from evprop.bounding.surrogate.kernels import KERNELS, gaussian
from evprop.bounding.surrogate.process import Process
from evprop.evidence.arrays import Floats, Ints

ALWAYS, RESOLUTION = 150, 10  # so many evaluations are trained on; later, those not foreseen to a tolerance over this
MOST, MOST_RICH = 700, 1000  # evaluations trained on: time grows with the square of this
MOST_LEARNT = 180  # evaluations that the parameters are learnt from; up to twice that with many inputs
LEARNT_PER_INPUT = 10  # evaluations that tell an input's length, or its part in a ridge
RELEARN_EARLY, RELEARN_LATE = 0.08, 0.25  # the share of new evaluations that is worth a fit, up to ALWAYS and after
AFRESH_EVERY, AFRESH_BELOW = 3, 60  # fits also start anew this often, and always on so few points, to leave bad optima
FIT_STEPS, HOPELESS = 20, 25  # a fit goes on from the last; not for a kernel this far behind in log likelihood
# Fresh inverse lengths. Long lengths make the Gaussian kernel a polynomial, an optimum that short ones do not lead to.
GAUSSIAN_STARTS, MATERN_STARTS = (4.0, 0.6), (2.0,)
MOST_RIDGES, ADDITIVE = 2, 0  # the directions that separate ways to fail add; the key of main effects among those
RICH_STEPS, BESIDE_EFFECTS = 40, 0.4  # more parameters take more steps; a kernel that leaves the detail to the effects
STRETCHES = 4  # of a curve, each with its own parameters: early and late, or low and high, differ in smoothness


class Surrogate:
    """A process over the history's informative points: those it did not already predict closely.

    A `rich` one also tries main effects and several ridges, which many inputs need and which take longer to fit.
    """

    def __init__(self, history: History, response: int, *, rich: bool = False) -> None:
        self._rich, self.leads = rich, False
        self.history, self.space, self.response = history, history.space, response
        self._covariances = [Covariance.initial(kernel, self.space.log_bends / 2) for kernel in KERNELS]
        self._structured: dict[int, list[Covariance]] = {}  # the last fit with so many ridges, or ADDITIVE
        self._costs = np.zeros(len(KERNELS))
        self._seen = self._unlearnt = self._fits = 0
        self.trained: Ints = np.empty(0, dtype=np.int64)
        self.process: Process

    @property
    def smooth(self) -> bool:
        return not len(self.trained) or self.process.covariance.kernel is gaussian

    @property
    def error(self) -> float:
        """The root mean square of the leave-one-out errors, in the response's units."""
        y = self.history.values[self.trained, self.response]
        return math.hypot(*(self.process.left_out - y)) / math.sqrt(len(y))

    def update(self, tolerance: float) -> None:
        """Take in the new evaluations. `tolerance` is in the response's units."""
        y = self.history.values[:, self.response]
        new, self._seen = np.arange(self._seen, len(y)), len(y)
        if len(self.trained) >= ALWAYS and len(new) and not self.leads:
            new = new[self._doubt(new) > tolerance / RESOLUTION]
        if not len(new):
            return
        self.trained = self._capped(np.r_[self.trained, new], MOST_RICH if self._rich else MOST)
        self._unlearnt += len(new)
        t, y = self.space.unit(self.history.points[self.trained]), y[self.trained]
        if self._unlearnt > len(y) * (RELEARN_EARLY if len(y) < ALWAYS else RELEARN_LATE):
            self._learn(t, y)
        else:
            self.process = Process(self.process.covariance, t, y)

    def relearn(self) -> None:
        """After the coordinates have changed."""
        if len(self.trained):
            self._learn(
                self.space.unit(self.history.points[self.trained]), self.history.values[self.trained, self.response]
            )

    def surprised(self, rows: Ints, reach: float, tolerance: float) -> bool:
        """Whether any of these evaluations, not yet taken in, is far from its prediction."""
        if not len(rows) or not len(self.trained):
            return False
        mean, deviation = self.predict(self.history.points[rows])
        low, high = self.process.warp.restore(np.array([mean - reach * deviation, mean + reach * deviation]))
        y = self.history.values[rows, self.response]
        return bool(((y < low - tolerance) | (y > high + tolerance)).any())

    def left_out_errors(self, points: Floats) -> Floats:
        """How far off each of these evaluations would have been predicted without it; 0 if it is not trained on."""
        errors = np.zeros(len(self.history.points) + 1)
        if len(self.trained):
            errors[self.trained] = np.abs(self.process.left_out - self.history.values[self.trained, self.response])
        return errors[self.history.rows(points)]

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The warped mean and its calibrated deviation."""
        t = self.space.unit(points)
        mean, deviation = self.process.predict(t)
        return mean, deviation * self.process.caution(t)

    def _doubt(self, rows: Ints) -> Floats:
        mean, deviation = self.process.predict(self.space.unit(self.history.points[rows]))
        ends = self.process.warp.restore(np.array([mean - deviation, mean + deviation]))
        return np.asarray(np.abs(ends - self.history.values[rows, self.response]).max(axis=0))

    def _learn(self, t: Floats, y: Floats) -> None:
        """Refit each kernel, and the best with more structure; then keep the one that best explains all the points."""
        f = t.shape[1]
        count = 2 * MOST_LEARNT if self._rich else np.clip(LEARNT_PER_INPUT * f, MOST_LEARNT, 2 * MOST_LEARNT)
        rows = self.history.search.rng.permutation(len(y))[:count]
        targets, room = Targets(y[rows]), 0.5 + np.abs(self.space.log_bends) / 2
        afresh = self._fits % AFRESH_EVERY == 0 or len(y) < AFRESH_BELOW
        self._fits, self._unlearnt = self._fits + 1, 0

        def fit(starts: list[Covariance], steps: int = FIT_STEPS) -> Process:
            fits = (learn(start, t[rows], targets, room, steps) for start in starts)
            return Process(min(fits, key=lambda fit: fit[1])[0], t, y)

        cheapest, found = min(self._costs), []
        for k, old in enumerate(self._covariances):
            if afresh or self._costs[k] < cheapest + HOPELESS:
                scales = (GAUSSIAN_STARTS if old.kernel is gaussian else MATERN_STARTS) if afresh else ()
                fresh = [Covariance.initial(old.kernel, self.space.log_bends / 2, scale) for scale in scales]
                found.append(fit([old, *fresh]))
                self._covariances[k], self._costs[k] = found[-1].covariance, found[-1].cost
        plain = self.process = min(found, key=lambda process: process.cost)
        if f == 1 or len(y) < LEARNT_PER_INPUT * (self.space.dimension if self._rich else f):
            return
        # Each further structure pays for its parameters, as in the Bayesian information criterion.
        ridges = range(1, min(MOST_RIDGES if self._rich else 1, f - 1) + 1)
        starts = {k: [plain.covariance.ridged(plain.normals(k))] for k in ridges}
        prices: dict[int, float] = {k: (k + 1) / 2 * f * float(np.log(len(y))) for k in ridges}
        least = float(plain.cost)
        if self._rich:
            slow = Covariance.initial(plain.covariance.kernel, plain.covariance.bends, BESIDE_EFFECTS)
            starts[ADDITIVE], prices[ADDITIVE] = (
                [plain.covariance.with_effects(), slow.with_effects()][-1 - afresh :],
                f,
            )
        for k, fresh in starts.items():
            process = fit([*fresh, *self._structured.get(k, [])], RICH_STEPS if self._rich else FIT_STEPS)
            self._structured[k] = [process.covariance]
            if process.cost + prices[k] < least:
                self.process, least, best = process, process.cost + prices[k], k
        if self._rich and self.process is not plain:
            # Only with its structure found does a response show how smooth it is.
            others = [kernel for kernel in KERNELS if kernel is not self.process.covariance.kernel]
            process = fit([replace(self.process.covariance, kernel=kernel) for kernel in others])
            if process.cost < self.process.cost:
                self.process, self._structured[best] = process, [process.covariance]

    def _capped(self, rows: Ints, most: int) -> Ints:
        """Past the cap, the latest third, where the work is, and a random share of the others."""
        if len(rows) <= most:
            return rows
        latest = most // 3
        older = self.history.search.rng.choice(rows[:-latest], most - latest, replace=False)
        return np.concatenate([np.sort(older), rows[-latest:]])


class Follower(Surrogate):
    """A point of a curve that takes its parameters and its factorisation from a neighbour, and fits only its values."""

    def __init__(self, leader: Surrogate, response: int) -> None:
        super().__init__(leader.history, response)
        self._leader = leader
        self._followed: Process | None = None

    def relearn(self) -> None:
        """The leader does."""

    def update(self, tolerance: float) -> None:
        leader = self._leader
        leader.update(tolerance)
        if len(leader.trained) and leader.process is not self._followed:
            self._followed, self.trained = leader.process, leader.trained
            self.process = leader.process.with_values(self.history.values[self.trained, self.response])


def surrogates_of(history: History, *, rich: bool = False) -> list[Surrogate]:
    """One for each response. Each stretch of a curve follows its middle point."""
    surrogates = [Surrogate(history, r, rich=rich) for r in range(history.values.shape[1])]
    for curve in history.curves:
        for stretch in np.array_split(curve, STRETCHES):
            leader = surrogates[stretch[len(stretch) // 2]]
            leader.leads = True
            for r in stretch[stretch != leader.response].tolist():
                surrogates[r] = Follower(leader, r)
    return surrogates
