"""The solver's side of a drawn study: the ranges of each round's cells, and the whole range of each response."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from evprop.bounding.drawn import sides
from evprop.bounding.drawn.lessons import Lessons
from evprop.bounding.drawn.views import Gapless, Metered
from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Bounds, BudgetSpent, Drawn, Evaluator, Event, Search, Settings
from evprop.deck.deck import Deck
from evprop.evidence.arrays import Floats
from evprop.evidence.cells import Cells
from evprop.evidence.inputs import Input
from evprop.evidence.sampling.draws import DrawSpace
from evprop.evidence.variable import Variable
from evprop.study import size
from evprop.study.plan import solver_name, solver_settings
from evprop.study.solving import Known, Solved, searched, solved_of

Stage = Literal["explore", "refine", "estimate", "rank"]

MOST_PIECES = 64  # of the inputs' whole range, where gaps divide it; past that they are searched as one
RANGE_RUNS = 3000  # for each variable and response in the search of the whole range, which only noise should exhaust
RANGE_OVERHEAD = 6  # in variables: what that search costs however few there are
RANGE_SHARE = 0.1  # of the deck's budget, likewise
SPARE_SHARE = 0.3  # of what would be affordable for all cells: for drawn ones that only a thorough search can settle


class Bounder:
    def __init__(self, deck: Deck, evaluator: Evaluator, known: Known | None) -> None:
        self.deck, self.evaluator, self._known = deck, Metered(evaluator), known
        self.solver, self.settings = solver_name(deck), solver_settings(deck)
        self.space = DrawSpace(deck.inputs, deck.method.dependence == "alpha_cuts")
        self.surrogate = self.solver == "sbgo"
        self._drawn = Drawn(Cells(tuple(item.variable for item in deck.inputs)))
        if not self.surrogate:
            self._drawn.lessons = Lessons(2 * len(deck.response_names), int(SPARE_SHARE * size.affordable(deck)))
        self._seeds = np.random.default_rng([self.settings.seed, 2])
        self._extremes: Known | None = None

    def bound(
        self, draws: Floats, mass: Floats, stage: Stage, events: Sequence[Event], *, unsliced: bool = False
    ) -> Solved:
        """Only the cells that go into the result are worth the solver that a deck names."""
        search = self._search(self.space.cells(draws, mass, unsliced=unsliced), stage, events)
        if self.surrogate or (stage == "estimate" and not size.chooses_freely(self.deck)):
            return solved_of(self.deck, search, searched(self.deck, self.solver, search))

        def by_sides(solver: str, search: Search) -> Bounds:
            try:
                return sides.solve(search, solver, stage == "estimate" and not size.only_verdicts(self.deck))
            except BudgetSpent:
                return search.attained("max_function_evaluations")

        return solved_of(self.deck, search, searched(self.deck, self.solver, search, by_sides))

    def glance(self, draws: Floats, events: Sequence[Event] = ()) -> Floats:
        """Ranges that are good enough to rank the cells by."""
        cells = self.space.cells(draws, np.full(len(draws), 1 / len(draws)))
        if self.surrogate:
            return searched(self.deck, self.solver, self._search(cells, "rank", events)).ranges
        search = self._search(cells, "estimate", [event for event in events if np.isfinite(event.level)])
        return searched(self.deck, self.solver, search, lambda solver, search: sides.glance(search, solver)).ranges

    def whole_range(self) -> Solved | None:
        """With unbounded inputs there is none, and their far corners are no place to run a model."""
        variables = tuple(_support(item.variable) for item in self.deck.inputs)
        cells, evaluator = Cells(variables), Gapless(self.evaluator, ())
        if self._drawn.whole.ignorance or (self.surrogate and cells.count > MOST_PIECES):
            return None
        if self.surrogate:
            cells = Cells(variables, cells.elements(np.arange(cells.count)), cells.mass)
            search = self._search(cells, "estimate", ())
            return solved_of(self.deck, search, searched(self.deck, self.solver, search))
        if cells.count > MOST_PIECES:
            cells, evaluator = (
                Cells(tuple(variable.hull() for variable in variables)),
                Gapless(self.evaluator, variables),
            )
        # What other solvers assume of a cell, such as that it is monotone, need not hold of the whole.
        solver = self.solver if self.solver in ("certified", "monotone") and not evaluator.pieces else "auto"
        most, remaining = (
            RANGE_RUNS * (len(variables) + RANGE_OVERHEAD) * len(self.deck.response_names),
            self.evaluator.remaining,
        )
        if remaining is not None:
            most = min(most, int(RANGE_SHARE * remaining))
        settings = self.settings if solver == self.solver else Settings(self.settings.seed, curves=self.settings.curves)
        search = Search(
            cells,
            Metered(evaluator, most) if solver == "auto" or remaining is not None else evaluator,
            settings,
            self._known,
        )
        solved = solved_of(self.deck, search, searched(self.deck, solver, search))
        points = evaluator.inside(_attaining(solved))
        values = self.evaluator.values(points) if len(points) else np.empty(0)
        self._extremes = (points[: len(values)], values) if len(values) else None
        return solved

    def extreme_cells(self) -> Floats | None:
        """The draws of cells that attain the whole range, if cells have masses of their own."""
        return None if self._extremes is None or self.space.scored else self.space.holding(self._extremes[0])

    def _search(self, cells: Cells, stage: Stage, events: Sequence[Event]) -> Search:
        settings = replace(self.settings, seed=int(self._seeds.integers(2**31)), events=tuple(events))
        self._drawn.stage = stage
        known = self._extremes
        if self.surrogate:
            known = self._known if self._drawn.lessons is None else None
        return Search(cells, self.evaluator, settings, known, drawn=self._drawn)


def _support(variable: Variable) -> Variable:
    """The values that have mass, in as few elements as can hold them."""
    held = variable.mass > 0
    lower, upper = variable.lower[held], variable.upper[held]
    if variable.members is None:
        return Input(replace(variable, lower=lower, upper=upper, mass=variable.mass[held])).merged().variable
    members = np.asarray(variable.members[held].any(axis=0, keepdims=True))
    return replace(
        variable, lower=lower.min(keepdims=True), upper=upper.max(keepdims=True), mass=np.ones(1), members=members
    )


def _attaining(solved: Solved) -> Floats:
    """The points of the responses' least and greatest values."""
    best = (solved.attained * SIGN).argmin(axis=0)
    points = np.array([solved.where(best[r, end][None], r, end)[0] for r, end in np.ndindex(best.shape)])
    return np.unique(points[np.isfinite(points).all(axis=1)], axis=0)
