"""Efficient global optimisation of every cell at once, with one shared surrogate per response."""

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Bounds, Search
from evprop.bounding.surrogate.archive import Archive
from evprop.bounding.surrogate.batch import spread_out, without_repeats
from evprop.bounding.surrogate.response import Surrogate
from evprop.bounding.surrogate.survey import Leads, Survey
from evprop.evidence.arrays import Bools, Floats, Ints

TOLERANCE = 1e-3
REACH = 3.0  # deviations in the optimistic bound
CELLS_AT_ONCE = 1024


class OutOfRounds(Exception):
    """`max_iterations` was reached."""


def solve(search: Search) -> Bounds:
    archive = Archive(search)
    with archive.one_thread():
        try:
            Ego(archive).run()
        except OutOfRounds:
            return search.attained("max_iterations")
    return search.attained("converged")


class Ego:
    def __init__(self, archive: Archive) -> None:
        self.archive, self.search, self.space = archive, archive.search, archive.space
        self.ranges, self.settings = self.search.ranges, self.search.settings
        self.surrogates = [Surrogate(archive, r) for r in range(archive.values.shape[1])]
        self.fruitless = np.zeros(self.ranges.values.shape, dtype=np.int32)
        self.rounds = 0

    @property
    def tolerance(self) -> Floats:
        return (self.settings.tolerance or TOLERANCE) * self.ranges.spread()

    def run(self) -> None:
        cells, d = self.search.cells, self.space.dimension
        self.archive.design(self.settings.samples or 3 * d + 4)
        if not d:
            return self.search.settle()
        order = np.argsort(-cells.mass, kind="stable")
        for start in range(0, cells.count, CELLS_AT_ONCE):
            ids = order[start : start + CELLS_AT_ONCE]
            self.bound(ids)
            self.search.settle(ids)

    def bound(self, ids: Ints) -> None:
        everything = np.ones((len(ids), *self.ranges.values.shape[1:]), dtype=bool)
        while True:
            self.converge(ids)
            before = self.ranges.values[ids]
            self.archive.design(10 * self.space.dimension + 5)
            leads = self.survey(ids, everything, 2 * REACH, 0.02)
            self.step(leads, 2 * REACH, self.space.dimension + 2, 0.02)
            if not (np.abs(self.ranges.values[ids] - before) > self.tolerance[:, None] / 2).any():
                return

    def converge(self, ids: Ints) -> None:
        doubtful = np.ones((len(ids), *self.ranges.values.shape[1:]), dtype=bool)
        place = np.zeros(self.search.cells.count, dtype=np.int64)
        place[ids] = np.arange(len(ids))
        while True:
            leads = self.survey(ids, doubtful, REACH, 0.25)
            if not len(leads):
                if doubtful.all():
                    return
                doubtful[:] = True
                continue
            doubtful[:] = False
            doubtful[place[leads.cell], leads.response, leads.end] = True
            self.step(
                leads, REACH, self.settings.batch_size or max(4, len(self.archive) // 5, min(8, doubtful.sum())), 0.25
            )

    def threshold(self, leads: Leads, share: float) -> Floats:
        tired = 1 + (self.fruitless[leads.bound] / (2 * self.space.dimension + 2)) ** 3
        return self.tolerance[leads.response] * np.where(leads.expected, share, 0.7) * tired

    def survey(self, ids: Ints, doubtful: Bools, reach: float, share: float) -> Leads:
        parts = [Leads.none(len(self.space.lower))]
        for s, tolerance in zip(self.surrogates, self.tolerance, strict=True):
            row, end = np.nonzero(doubtful[:, s.response] & ~self.ranges.failed[ids, None])
            s.update(tolerance / 10)
            if not len(row) or not len(s.trained):
                continue
            survey = Survey(s, ids[row], end, tolerance / 1000)
            leads = survey.expected()
            good = leads.gain > self.threshold(leads, share)
            parts.append(leads[good])
            if not good.all():
                leads = survey.optimistic(np.flatnonzero(~good), reach)
                parts.append(leads[leads.gain > self.threshold(leads, share)])
        return Leads.joined(parts)

    def step(self, leads: Leads, reach: float, size: int, share: float) -> None:
        if not len(leads):
            return
        self.rounds += 1
        leads = without_repeats(leads, self.surrogates, self.tolerance / 20)
        leads = leads[spread_out(leads, self.surrogates, self.threshold(leads, share), reach, size)]
        before = self.ranges.values[leads.bound]
        self.archive.evaluate(leads.points, leads.cell)
        gained = SIGN[leads.end] * (before - self.ranges.values[leads.bound]) > self.tolerance[leads.response]
        np.add.at(self.fruitless, leads[~gained].bound, 1)
