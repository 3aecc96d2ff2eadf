"""What a run found for one response."""

from collections.abc import Callable
from typing import Literal, Self

from pydantic import PrivateAttr, model_validator

from evprop.evidence import measures
from evprop.evidence.variable import Value
from evprop.result.cells import CellTable
from evprop.result.entropy import Entropy
from evprop.result.record import FocalElement, Mass, Range, Real, Record

TABLES = ("response_levels", "probability_levels", "gen_reliability_levels")


class Level(Record):
    """At a response level, Bel and Pl of the event. At the other levels, the response values where they reach it."""

    level: Real
    belief: Real
    plausibility: Real
    belief_interval: Range | None = None
    """Where the true value lies, for all that the solver, the slices and the draws leave open."""
    plausibility_interval: Range | None = None


class Curves(Record):
    """Bel and Pl of the event as staircases, always as probabilities.

    Each has one more entry than `levels`: entry 0 holds below the first level, entry i from level i - 1 up to level i.
    """

    levels: list[float]
    belief: list[Mass]
    plausibility: list[Mass]
    exact: bool
    """If not, these enclose the true staircases."""

    @model_validator(mode="after")
    def _lengths(self) -> Self:
        if not len(self.belief) == len(self.plausibility) == len(self.levels) + 1:
            raise ValueError("belief and plausibility must each have one more entry than levels")
        return self

    @classmethod
    def of(cls, curves: measures.Curves) -> Self:
        levels, belief, plausibility = (column.tolist() for column in curves[:3])
        return cls(levels=levels, belief=belief, plausibility=plausibility, exact=curves.exact)


class NotableCell(Record):
    """A cell that a report points at."""

    index: int
    """Its place among the cells, from 0."""
    bpa: Mass
    min: Real
    max: Real
    elements: dict[str, FocalElement]
    """Each input's focal element."""
    value: Real | None = None
    """The most extreme value seen in it, on the side that makes it notable."""
    point: dict[str, Value] | None = None
    """The inputs that gave that value."""


class AlphaCut(Record):
    """The response's range at one level of possibility."""

    alpha: Mass
    interval: Range
    """With random inputs, Guyonnet's summary: the 1 - d quantile of the left ends, the d quantile of the right."""
    mean: Range
    """The cut of the mean fuzzy number."""


class Fuzzy(Record):
    """The response as a fuzzy number, under `dependence: alpha_cuts`."""

    cuts: list[AlphaCut]
    quantile: float | None = None
    """d; left out where every input is fuzzy, so that the cuts are those of the extension principle."""
    imprecision: Real
    """The area under the mean fuzzy number."""
    variability: Real
    """The variance of the midpoints of the fuzzy outputs' mean intervals."""


class Response(Record):
    """Everything about one response."""

    bounds: Literal["attained", "estimated", "certified"]
    """attained: values that the model returned; estimated: predicted; certified: a proven enclosure."""
    min: Real
    max: Real
    sampled_range: bool | None = None
    """True if `min` and `max` are only those of the drawn cells."""
    variables: list[str] | None = None
    """The inputs that its cells are made of, if its formula uses only some."""
    draws: int | None = None
    """How many cells were drawn, if not all were bounded."""
    response_levels: list[Level] = []
    probability_levels: list[Level] = []
    gen_reliability_levels: list[Level] = []
    expected_value: Range | None = None
    """The least and greatest expected value, leaving out the cut tails of distributions."""
    expected_value_interval: tuple[Range, Range] | None = None
    """Where each of the two lies, unless they are exact."""
    area: Real | None = None
    """The area between Bel and Pl. Unless dependence is unknown, it is the width of `expected_value`."""
    error: Real | None = None
    """The typical error of an estimated bound, in the response's units."""
    fuzzy: Fuzzy | None = None
    entropy: Entropy | None = None
    """Of the bins that the response levels make."""
    curves: Curves | None = None
    """Thinned outward where there are very many steps."""
    lowest_cells: list[NotableCell] = []
    highest_cells: list[NotableCell] = []
    cells: CellTable | None = None
    """In product order over `variables`, the last changing fastest. Past 100,000, in JSON only on request."""

    _all_steps: Callable[[], measures.Curves] | None = PrivateAttr(None)
