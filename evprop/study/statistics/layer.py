"""The evaluator whose responses are statistics of those of another."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from evprop.bounding.search import BudgetSpent, Evaluator
from evprop.deck.deck import Deck
from evprop.evaluation.memory import Memory
from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.cells import Cells
from evprop.models.errors import ModelError
from evprop.study.plan import solver_settings
from evprop.study.solving import Known, Solved
from evprop.study.statistics import outer_points
from evprop.study.statistics.cost import by_surrogate
from evprop.study.statistics.definitions import Definitions
from evprop.study.statistics.integration.integrand import Integration, Variability
from evprop.study.statistics.integrator import Integrator
from evprop.study.statistics.remarks import remarked
from evprop.study.statistics.widening import Extend, attaining_points, widened

if TYPE_CHECKING:
    from evprop.study.statistics.surrogate.learning import JointLearning

USUAL_TOLERANCE = 0.05  # the probability_tolerance that the rules' own allowances go with
FEW_CELLS, LEISURE = 8, 0.3  # so small a study of a fast model can afford larger rules
PILOTS, PILOTS_PER_INPUT, MOST_PILOTS = 8, 4, 32
CHECKED, SPOT_CHECKS = 40, 8  # of the points that attain bounds, and random ones where no pilot has been
MOST_SEARCHES = 4
IN_THE_TAILS = (
    "Statistics take the distributions far into their tails. If the model cannot go there, "
    "give them a lower_bound or an upper_bound."
)


class StatisticsLayer:
    """See `evprop.bounding.search.Evaluator`. `known` are earlier runs of the model, for a surrogate to learn from."""

    has_gradients = False

    def __init__(
        self,
        deck: Deck,
        top: Deck,
        cells: Cells,
        below: Evaluator,
        known: Known | None,
        on_rows: Callable[[Ints, Floats, Floats], None] | None,
    ) -> None:
        """`deck` is this layer's view, and `top` the solver's."""
        assert deck.nesting is not None
        self.responses, self._deck, self._below, self._on_rows = deck.response_names, deck, below, on_rows
        settings, self._nesting = solver_settings(top), deck.nesting
        self._definitions = Definitions(deck.nesting.statistics, settings.response_levels[: len(self.responses)])
        self._variables, self._rng = tuple(item.variable for item in deck.inputs), np.random.default_rng(settings.seed)
        variability = Variability(
            self._variables, deck.nesting.aleatory, deck.below.uncertain_names, deck.nesting.factor
        )
        self._tolerance = settings.probability_tolerance
        slack = self._tolerance / USUAL_TOLERANCE
        self._learning: JointLearning | None = None
        if by_surrogate(top):
            from evprop.study.statistics.surrogate import learning

            self._learning = learning.JointLearning(self._definitions, variability, cells, below, known, settings)
            integration = self._learning.integration(slack)
        else:
            function = deck.interface.function
            leisure = cells.count <= FEW_CELLS and (function is None or function.vectorized)
            integration = Integration(variability, self._run, settings.seed, slack, LEISURE if leisure else 1.0)
        count = min(PILOTS + PILOTS_PER_INPUT * len(self._variables), MOST_PILOTS)
        self._integrator = Integrator(self._definitions, integration, self._scatter(count))
        self._memory, self._total = Memory(self._definitions.width), 0
        self._ready = False

    @property
    def remaining(self) -> int | None:
        if self._learning or self._below.remaining is None:
            return None
        self._prepare()
        return self._below.remaining // self._integrator.size

    def values(self, points: Floats, *, distinct: bool = False) -> Floats:
        self._prepare()
        slots, new = self._memory.split(points)
        integrals = self._integrator.affordable(points[new], self.remaining)
        if len(integrals) < len(new):
            slots, new = slots[: new[len(integrals)]], new[: len(integrals)]
        if len(new):
            self._memory.add(points[new], integrals)
            if self._on_rows:
                self._on_rows(self._total + 1 + np.arange(len(new)), points[new], self._definitions.values(integrals))
            self._total += len(new)
        return self._definitions.values(self._memory.rows(slots))

    def with_gradients(self, points: Floats) -> tuple[Floats, Floats]:
        raise NotImplementedError("statistics have no gradients")

    def formula(self, columns: list[Any]) -> list[Any]:
        raise TypeError("a statistic is integrated numerically")

    def solved(self, solve: Callable[[], Solved], extend: Extend = lambda points, statistics: statistics) -> Solved:
        """The search, repeated while the statistics prove too rough at the points where it ends.

        `extend` gives the solver's responses from the statistics.
        """
        try:
            return self._solved(solve, extend)
        except ModelError as error:
            if not error.failure.inputs.keys() & {item.name for item in self._nesting.aleatory}:
                raise
            raise ModelError(error.failure, f"{error.advice}\n{IN_THE_TAILS}") from None

    def _solved(self, solve: Callable[[], Solved], extend: Extend) -> Solved:
        self._prepare()
        for searches in range(1, MOST_SEARCHES + 1):
            solved = solve()
            attaining = attaining_points(solved, CHECKED, self._rng)
            checked = outer_points.distinct(attaining, self._scatter(SPOT_CHECKS))
            last = searches == MOST_SEARCHES or solved.bounds.stop == "max_function_evaluations"
            if self._learning and self._learning.learn(attaining, may_run=not last):
                self._integrator.choose(checked)
            elif not self._integrator.check(checked, may_change=not last and searches < MOST_SEARCHES - 1):
                break
            self._memory.clear()
        bounded = widened(solved, self._bands, extend, self._learning)
        return remarked(
            bounded, solved.bounds, self._deck, self._definitions, self._integrator, self._learning, self._tolerance
        )

    def _bands(self, points: Floats) -> tuple[Floats, Floats]:
        """The statistics (m, s) at these points, and the bands (m, s, 2) that hold the true ones."""
        slots, new = self._memory.split(points)
        if len(new):
            self._memory.add(points[new], self._integrator.integrals(points[new]))
        integrals = self._memory.rows(slots)
        down = up = self._integrator.errors(points, integrals)
        if self._learning:
            doubts = self._learning.doubts(points, integrals)
            down, up = down + doubts[0], up + doubts[1]
        return self._definitions.values(integrals), self._definitions.bands(integrals - down, integrals + up)

    def _prepare(self) -> None:
        if self._ready:
            return
        try:
            if self._learning:
                self._learning.learn()
            self._integrator.choose()
        except BudgetSpent:
            if self._learning and (failed := len(self._learning.failures)):
                cause = f"{failed:,} of the first {self._learning.runs:,} runs failed, so no surrogate can be built"
                repair = "`evprop check --run` shows one evaluation"
                raise self._deck.error((("interface", "failure_capture"), f"{cause}; {repair}")) from None
            repair = "raise it" if self._learning else "raise it, or use 'solver: ego' to integrate a surrogate"
            raise self._deck.method_error(
                "max_function_evaluations", f"this is too few to integrate the statistics; {repair}"
            ) from None
        self._ready = True

    def _scatter(self, count: int) -> Floats:
        return outer_points.distinct(outer_points.scatter(self._variables, count, self._rng))

    def _run(self, points: Floats, responses: Sequence[int]) -> Floats:
        values = self._below.values(points, distinct=True)
        if len(values) < len(points):
            raise BudgetSpent
        return values[:, responses]
