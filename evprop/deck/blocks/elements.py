"""Focal elements as typed in a deck, checked and given masses that sum to 1."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, GetCoreSchemaHandler, PlainValidator, ValidationError, WithJsonSchema, model_validator
from pydantic_core import CoreSchema, core_schema

from evprop.deck.blocks.base import Block, NonNegative, OneOrMore, Scalar, describe, refusal, to_number
from evprop.evidence.combination import Body, Element, Interval
from evprop.evidence.variable import Kind

SUM_TOLERANCE = 1e-8  # a spreadsheet writes a third as 0.333333333


@dataclass
class DeckContext:
    """What validators need to know of the deck around them."""

    folder: Path = Path()
    normalize: bool = False
    files: list[Path] = field(default_factory=list)  # those read, which no output may overwrite
    warnings: list[str] = field(default_factory=list)
    variable: str | None = None  # the one being read
    neighbours: Collection[str] = ()  # the variables of its kind


class EachVariable:
    """Annotates a mapping by variable name, so that whatever builds a value knows whose it is."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_wrap_validator_function(self._validate, handler(source))

    def _validate(self, given: Any, handler: Callable[[Any], Any], info: core_schema.ValidationInfo) -> Any:
        if not (isinstance(given, Mapping) and isinstance(info.context, DeckContext)):
            return handler(given)
        built: dict[str, Any] = {}
        problems = []
        info.context.neighbours = list(map(str, given))
        for name, value in given.items():
            info.context.variable = str(name)
            try:
                built |= handler({name: value})
            except ValidationError as error:
                problems += [(path, text) for path, text, _ in describe(error)]
        info.context.variable = None
        if problems:
            raise refusal(problems)
        return built


def to_interval(value: object) -> Interval:
    """[lower, upper], or one number for a point."""
    ends = list(value) if isinstance(value, list | tuple) else [value]
    if len(ends) not in (1, 2):
        hint = "; write decimals with a point, and no thousands separators" if len(ends) > 2 else ""
        raise ValueError(f"an interval is [lower, upper], but this has {len(ends)} entries{hint}")
    lower, upper = to_number(ends[0]), to_number(ends[-1])
    if lower > upper:
        raise ValueError(f"the lower bound {ends[0]} is above the upper bound {ends[-1]}; swap them")
    if not math.isfinite(upper - lower):
        raise ValueError("the interval is too wide for its width to be a finite number")
    return Interval(lower, upper)


_END = {"type": ["number", "string"]}
IntervalOrNumber = Annotated[
    Interval,
    PlainValidator(to_interval),
    WithJsonSchema({"anyOf": [{"type": "array", "items": _END, "minItems": 1, "maxItems": 2}, _END]}),
]


class FocalElement(Block):
    """An interval or a set of values, with its degree of support."""

    interval: IntervalOrNumber | None = None
    """[lower, upper], both included."""
    values: Annotated[OneOrMore[Scalar], Field(min_length=1)] | None = None
    """The members of a set: numbers or strings."""
    bpa: NonNegative | None = None
    """The mass (basic probability assignment). A fraction such as 1/3 is accepted."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.interval is None) == (self.values is None):
            raise ValueError("give either 'interval: [lower, upper]' or 'values: [a, b]'")
        return self

    @property
    def element(self) -> Element:
        return frozenset(self.values or ()) if self.interval is None else self.interval


def check_kind(element: Element, kind: Kind) -> None:
    if kind == "set":
        if isinstance(element, Interval):
            raise ValueError("expected a set here, as 'values: [a, b]', but found an interval")
    elif not isinstance(element, Interval):
        raise ValueError("expected an interval here, as 'interval: [lower, upper]', but found a set")
    elif kind == "integer" and not all(e.is_integer() and abs(e) < 2**53 for e in (element.lower, element.upper)):
        raise ValueError(f"the bounds of an integer interval must be whole, found [{element.lower}, {element.upper}]")


def with_masses(elements: Sequence[Any], masses: Sequence[float | None], normalize: bool) -> Body:
    """No masses at all means equal ones, as in Dakota."""
    if all(mass is None for mass in masses):
        return [(element, 1 / len(elements)) for element in elements]
    given = [mass for mass in masses if mass is not None]
    if len(given) < len(masses):
        raise ValueError(f"element {list(masses).index(None) + 1} has no 'bpa'; give every element one")
    total = math.fsum(given) if max(given) < 1e300 else math.inf
    if not 0 < total < math.inf:
        raise ValueError(f"the BPAs sum to {total:g}; they must sum to 1")
    if abs(total - 1) > SUM_TOLERANCE and not normalize:
        raise ValueError(
            f"the BPAs sum to {total:.10g}, not 1; correct them (fractions such as 1/3 are accepted), "
            "or rescale them with 'normalize: true' under 'variables'"
        )
    total = 1.0 if abs(total - 1) < 1e-15 else total
    return [(element, mass / total) for element, mass in zip(elements, given, strict=True)]
