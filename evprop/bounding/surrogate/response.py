"""The surrogate of one response, kept up to date as evaluations arrive."""

import numpy as np

from evprop.bounding.surrogate.archive import Archive
from evprop.bounding.surrogate.covariance import Covariance, Targets, learn
from evprop.bounding.surrogate.kernels import KERNELS
from evprop.bounding.surrogate.process import Process
from evprop.evidence.arrays import Floats, Ints

ALWAYS = 150  # up to this many evaluations all are trained on
MOST = 900  # evaluations trained on: time grows with the square of this
MOST_LEARNT = 220  # evaluations that the parameters are learnt from


class Surrogate:
    """A process over the archive's informative points: those it did not already predict to within `resolution`."""

    def __init__(self, archive: Archive, response: int) -> None:
        self.archive, self.space, self.response = archive, archive.space, response
        self._covariances = [Covariance.initial(kernel, self.space.log_bends / 2) for kernel in KERNELS]
        self._costs = np.zeros(len(KERNELS))
        self._seen = self._unlearnt = self._fits = 0
        self.trained: Ints = np.empty(0, dtype=np.int64)
        self.process: Process

    def update(self, resolution: float) -> None:
        """Take in the new evaluations. `resolution` is in the response's units."""
        y = self.archive.values[:, self.response]
        new, self._seen = np.arange(self._seen, len(y)), len(y)
        if len(self.trained) >= ALWAYS and len(new):
            new = new[self._doubt(new) > resolution]
        if not len(new):
            return
        self.trained = self._capped(np.r_[self.trained, new], MOST)
        self._unlearnt += len(new)
        t, y = self.space.unit(self.archive.points[self.trained]), y[self.trained]
        if self._unlearnt > len(y) * (0.08 if len(y) < ALWAYS else 0.25):
            self._learn(t, y)
        self.process = Process(self._covariances[self._costs.argmin()], t, y)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The warped mean and its calibrated deviation."""
        t = self.space.unit(points)
        mean, deviation = self.process.predict(t)
        return mean, deviation * self.process.caution(t)

    def _doubt(self, rows: Ints) -> Floats:
        mean, deviation = self.process.predict(self.space.unit(self.archive.points[rows]))
        ends = self.process.warp.restore(np.array([mean - deviation, mean + deviation]))
        return np.asarray(np.abs(ends - self.archive.values[rows, self.response]).max(axis=0))

    def _learn(self, t: Floats, y: Floats) -> None:
        rows = np.arange(len(y))
        if len(y) > MOST_LEARNT:
            rows = self.archive.search.rng.choice(len(y), MOST_LEARNT, replace=False)
        targets, room = Targets(y[rows]), 0.5 + np.abs(self.space.log_bends) / 2
        self._fits, self._unlearnt = self._fits + 1, 0
        hopeless = self._costs > self._costs.min() + 25
        for k, old in enumerate(self._covariances):
            if hopeless[k] and self._fits % 3:
                self._costs[k] = np.inf
                continue
            starts = [old]
            if self._fits % 3 == 0 or len(y) < 60:
                starts.append(Covariance.initial(old.kernel, self.space.log_bends / 2, 4.0))
            fits = [learn(start, t[rows], targets, room, 25) for start in starts]
            self._covariances[k], self._costs[k] = min(fits, key=lambda fit: fit[1])

    def _capped(self, rows: Ints, most: int) -> Ints:
        """Past the cap, the latest third, where the work is, and a random share of the others."""
        if len(rows) <= most:
            return rows
        latest = most // 3
        earlier = self.archive.search.rng.choice(rows[:-latest], most - latest, replace=False)
        return np.r_[np.sort(earlier), rows[-latest:]]
