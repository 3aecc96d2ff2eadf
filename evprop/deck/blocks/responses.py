"""The `responses` block."""

from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from evprop.deck.blocks.base import Block, Count, Name, Number, OneOrMore, refusal
from evprop.deck.blocks.statistics import Statistic

MAX_POINTS = 100_000


class FieldAxis(Block):
    """Where the points of a field lie: `coordinates`, or a `length` with or without `from` and `to`."""

    coordinates: Annotated[list[Number], Field(min_length=1, max_length=MAX_POINTS)] | None = None
    """The time, frequency or position of each point, rising or falling."""
    length: Annotated[Count, Field(le=MAX_POINTS)] | None = None
    """The number of points. Alone, it numbers them from 1."""
    start: Number | None = Field(None, alias="from")
    """The first coordinate."""
    stop: Number | None = Field(None, alias="to")
    """The last coordinate."""
    spacing: Literal["linear", "log"] = "linear"
    """How the points lie between `from` and `to`."""
    coordinate_name: Name | None = None
    """The title of the axis. Expressions can use it as a name."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        ends = [end for end in (self.start, self.stop) if end is not None]
        if self.coordinates is not None:
            if ends or "spacing" in self.model_fields_set:
                raise ValueError("give either 'coordinates', or 'from', 'to' and 'length'")
            if self.length not in (None, len(self.coordinates)):
                raise refusal([(("length",), f"there are {len(self.coordinates):,} coordinates, not {self.length:,}")])
        elif self.length is None:
            raise ValueError("give 'coordinates' or 'length', as in {from: 0, to: 10, length: 51}")
        elif len(ends) == 1 or (self.spacing == "log" and not ends):
            raise ValueError("give both 'from' and 'to'")
        elif self.spacing == "log" and min(ends) <= 0:
            raise refusal([(("spacing",), "'from' and 'to' must be above 0")])
        points = self.points
        for i, (a, b) in enumerate(pairwise(points), 1):
            if a == b or (b > a) != (points[1] > points[0]):
                place = ("to",) if self.coordinates is None else ("coordinates", i)
                raise refusal([(place, f"the coordinates must all rise or all fall, but {b:.12g} follows {a:.12g}")])
        return self

    @cached_property
    def points(self) -> tuple[float, ...]:
        if self.coordinates is not None:
            return tuple(self.coordinates)
        length = self.length or 1
        if self.start is None or self.stop is None:
            return tuple(map(float, range(1, length + 1)))
        spaced = (np.geomspace if self.spacing == "log" else np.linspace)(self.start, self.stop, length)
        # 0.3, as a person would type it, and not 0.30000000000000004.
        return tuple(float(f"{x:.15g}") for x in spaced.tolist())


FormulaText = Annotated[str, BeforeValidator(lambda given: str(given) if isinstance(given, int | float) else given)]


class Responses(Block):
    """What the model returns, and what follows from that."""

    descriptors: Annotated[OneOrMore[Name], Field(min_length=1)] | None = None
    """The responses' names, in the model's order. May be left out where the interface names them."""
    fields: dict[Name, FieldAxis] = {}
    """The responses that are a list of numbers."""
    derived: dict[Name, FormulaText] = {}
    """Further responses, as expressions over responses, variables and earlier derived names."""
    statistics: dict[Name, Statistic] = {}
    """Probabilities, moments, quantiles and reliability indices over the distributions, bounded over the evidence."""
    gradients: Literal["numerical", "analytic"] = "numerical"
    """Whether the local solvers use finite differences or ask the model."""
    metadata: OneOrMore[Name] = []
    """Labels of the extra numbers that a Dakota driver writes after the responses."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        names = self.descriptors or []
        if problems := [(("descriptors", i), f"'{n}' is named twice") for i, n in enumerate(names) if n in names[:i]]:
            raise refusal(problems)
        return self
