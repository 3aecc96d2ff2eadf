"""One harness for every solver: a counting evaluator that refuses points outside the cells."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from problems import suite
from problems.suite import PROBLEMS

from evprop.bounding.search import Bounds, Search, Settings
from evprop.bounding.solvers import bound
from evprop.evaluation.memory import Memory
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable

SUITE = {model.__name__: (model, evidence) for model, evidence in PROBLEMS.items()}
BUDGET = json.loads((Path(suite.__file__).parent / "suite_budget.json").read_text())
REFERENCE = json.loads((Path(suite.__file__).parent / "suite_reference.json").read_text())


class CountingEvaluator:
    """`model` takes one array per variable and returns a tuple of arrays; NaN stands for a failure."""

    def __init__(self, model, cells, limit=None, gradient=None):
        self.model, self.cells, self.limit, self.gradient = model, cells, limit, gradient
        self.has_gradients = gradient is not None
        self.batches = []
        corner = cells.box(np.zeros(1, dtype=int))[0]
        self.responses = tuple(f"y{i}" for i in range(len(model(*self._columns(corner)))))
        self.memory = Memory(len(self.responses))

    @property
    def count(self):
        return sum(self.batches)

    @property
    def remaining(self):
        return None if self.limit is None else self.limit - self.count

    def values(self, points, *, distinct=False):
        if distinct:
            return self._run(points[: self.remaining])
        slots, new = self.memory.split(points)
        if self.limit is not None and len(new) > self.remaining:
            slots, new = slots[: new[self.remaining]], new[: self.remaining]
        self.memory.add(points[new], self._run(points[new]))
        return self.memory.rows(slots)

    def with_gradients(self, points):
        values = self.values(points)
        rows = self.gradient(*self._columns(points[: len(values)]))
        return values, np.array([[np.broadcast_to(g, len(values)) for g in row] for row in rows]).transpose(2, 0, 1)

    def formula(self, columns):
        return list(self.model(*columns))

    def _columns(self, points):
        return [
            np.array(variable.values)[x.astype(int)] if variable.kind == "set" else x
            for variable, x in zip(self.cells.variables, points.T, strict=True)
        ]

    def _run(self, points):
        if not len(points):
            return np.empty((0, len(self.responses)))
        if self.cells.picks is None or len(points) * self.cells.count < 10**6:
            assert self.cells.covers(points).all(), "the model was called outside the cells"
        self.batches.append(len(points))
        values = np.stack([np.broadcast_to(y, len(points)) for y in self.model(*self._columns(points))], axis=1)
        return np.where(np.isnan(values).any(axis=1, keepdims=True), np.nan, values)


@dataclass
class Solved:
    bounds: Bounds
    search: Search

    @property
    def evaluations(self):
        return self.search.evaluator.count

    def miss(self, truth):
        """The worst distance of any cell bound from the truth, over the response's whole range."""
        truth = np.asarray(truth, dtype=float).reshape(self.bounds.ranges.shape)
        return (np.abs(self.bounds.ranges - truth) / np.ptp(truth, axis=(0, 2))[:, None]).max()


def cells_of(evidence):
    """From {name: rows of (lower, upper, bpa), or a Variable}."""
    return Cells(tuple(e if isinstance(e, Variable) else Variable.from_intervals(n, e) for n, e in evidence.items()))


def solve(solver, model, evidence, *, limit=None, gradient=None, known=None, **settings):
    cells = evidence if isinstance(evidence, Cells) else cells_of(evidence)
    search = Search(cells, CountingEvaluator(model, cells, limit, gradient), Settings(**settings), known)
    return Solved(bound(solver, search), search)
