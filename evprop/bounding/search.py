"""The one interface of all solvers: `solve(search) -> Bounds`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from evprop.bounding.ranges import SIGN, Ranges
from evprop.evidence.arrays import Bools, Floats, Ints
from evprop.evidence.cells import Cells
from evprop.evidence.measures import Chance

# `completed`: a fixed plan, such as a sample or the corners, ran to its end; it has no test of convergence.
Stop = Literal["converged", "completed", "max_function_evaluations", "max_iterations"]


class Evaluator(Protocol):
    """What solvers need of the model. Points are rows of coordinates, one column per variable."""

    @property
    def responses(self) -> tuple[str, ...]: ...

    @property
    def has_gradients(self) -> bool: ...

    @property
    def remaining(self) -> int | None:
        """New evaluations left in the budget, if there is one."""
        ...

    def values(self, points: Floats, *, distinct: bool = False) -> Floats:
        """Shape (n, responses), with a row of NaN for a failure that the deck accepts as ignorance.

        Repeats are free. When the budget runs out only the leading rows come back. `distinct` promises that
        the points are new and will not be asked for again, so they need not be remembered.
        """
        ...

    def with_gradients(self, points: Floats) -> tuple[Floats, Floats]:
        """Likewise, with the gradients (n, responses, variables); zero along discrete variables."""
        ...

    def formula(self, columns: list[Any]) -> list[Any]:
        """The model's own arithmetic applied to array-like columns, one per variable; one entry per response.

        A column is a set's values, not its coordinates. Not counted. Raises TypeError if the model is opaque.
        """
        ...


@dataclass(frozen=True)
class Settings:
    """The deck's choices. None leaves the choice to the solver."""

    seed: int = 1
    samples: int | None = None
    tolerance: float | None = None  # a share of the response's range
    max_iterations: int | None = None
    batch_size: int | None = None
    response_levels: tuple[tuple[float, ...], ...] = ()  # per response
    quantile_levels: tuple[tuple[Chance, ...], ...] = ()  # per response, as chances of Y <= z
    monotone: tuple[tuple[int, ...], ...] = ()  # per response and variable: 1 increasing, -1 decreasing
    # The rest stays out of the repr, by which a store knows the searches that it has seen.
    curves: tuple[range, ...] = field(default=(), repr=False)  # responses that are neighbouring points of one curve
    implied: tuple[int, ...] = field(default=(), repr=False)  # responses whose wanted bounds others' points attain
    events: tuple["Event", ...] = field(default=(), repr=False)  # all that the tables and the verdicts turn on
    probability_tolerance: float = field(default=0.05, repr=False)  # the share of its value that an event may be off


class Event(NamedTuple):
    """The cells whose bound (end 0: min, 1: max) of a response lies above a level, or at or below it.

    Their mass is a Bel or a Pl. With a `limit`, all that matters is whether the mass exceeds it.
    """

    response: int
    end: int
    level: float
    above: bool
    limit: float | None = None


@dataclass(eq=False)
class Drawn:
    """Says that the cells are one round's weighted sample of a larger study, and links the rounds.

    `explore`: the draws are still moving towards the events, and only the rough order of the bounds matters.
    `refine`: they cover the events, so this is the time to spend runs on a surrogate.
    `estimate`: the bounds go into the result beside those of other such rounds, so a surrogate must not change.
    `rank`: nor may it here, but the bounds only steer the draws, and only those that the events name are read.
    """

    whole: Cells  # the study's own cells, far too many to list; a distribution is sliced here, and exact in the draws
    stage: Literal["explore", "refine", "estimate", "rank"] = "explore"
    lessons: Any = None  # the solver's to keep from round to round


@dataclass(frozen=True, eq=False)
class Bounds:
    """`ranges` (cells, responses, 2) are the answer. Where the solver can say, the truth holds `inner` and lies
    within `outer`: surely if certified, to a stated confidence if estimated.
    """

    kind: Literal["attained", "estimated", "certified"]
    ranges: Floats
    stop: Stop
    inner: Floats | None = None
    outer: Floats | None = None
    error: Floats | None = None  # per response, the typical error of an estimate, in the response's units

    @property
    def extremes(self) -> list[Floats]:
        """The ranges, and the inner and outer ones where they differ."""
        return [
            self.ranges,
            *(ends for ends in (self.inner, self.outer) if ends is not None and ends is not self.ranges),
        ]

    @property
    def widest(self) -> Floats:
        return self.ranges if self.outer is None else self.outer


class SolverError(Exception):
    """The solver cannot take this study. The message says why, and what would do instead."""


class BudgetSpent(Exception):
    """`max_function_evaluations` was reached. What could be afforded is already in the ranges."""


@dataclass(eq=False)
class Search:
    """A solver's view of the study: it asks for points in batches and marks the cells that it has finished."""

    cells: Cells
    evaluator: Evaluator
    settings: Settings = field(default_factory=Settings)
    known: tuple[Floats, Floats] | None = None  # earlier points inside the cells, and their values
    on_progress: Callable[[float], None] = lambda share: None
    notes: list[str] = field(default_factory=list)  # what the reader should know of the method's assumptions
    warnings: list[str] = field(default_factory=list)  # reasons to doubt this result
    drawn: Drawn | None = None

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng(self.settings.seed)
        self.ranges = Ranges(self.cells, len(self.evaluator.responses), by_owner=self.drawn is not None)
        self.settled: Bools = np.zeros(self.cells.count, dtype=bool)
        if self.known is not None:
            self.ranges.absorb(*self.known)

    def evaluate(self, points: Floats, owners: Ints | None = None, *, distinct: bool = False) -> Floats:
        """Values (n, responses) at points inside the cells. `owners` names the cell that each point was made for."""
        return self._absorb(points, self.evaluator.values(points, distinct=distinct), owners)

    def evaluate_with_gradients(self, points: Floats, owners: Ints | None = None) -> tuple[Floats, Floats]:
        values, gradients = self.evaluator.with_gradients(points)
        return self._absorb(points, values, owners), gradients

    def settle(self, ids: Ints | Bools | slice = slice(None)) -> None:
        """Mark cells as finished. The mass of the others is reported as in doubt."""
        self.settled[ids] = True
        self.on_progress(np.count_nonzero(self.settled) / self.cells.count)

    def attained(self, stop: Stop) -> Bounds:
        """The ranges as they stand. Of a cell without a point nothing is known, so it is unbounded."""
        empty = self.ranges.empty
        self.settled[empty] = False
        return Bounds("attained", np.where(empty[:, None, None], -SIGN * np.inf, self.ranges.values), stop)

    def _absorb(self, points: Floats, values: Floats, owners: Ints | None) -> Floats:
        afforded = len(values)
        self.ranges.absorb(points[:afforded], values, None if owners is None else owners[:afforded])
        if afforded < len(points):
            raise BudgetSpent
        return values
