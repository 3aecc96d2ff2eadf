"""A distribution's parameter: a number, an interval, evidence, or the name of another variable."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo, WithJsonSchema

from evprop.deck.blocks.base import adapter, nearest
from evprop.deck.blocks.elements import DeckContext, to_interval
from evprop.deck.blocks.laws.base import KnownVariables
from evprop.deck.blocks.sources import EvidenceForms, build_input
from evprop.evidence.combination import Body, Interval
from evprop.evidence.inputs import Input

_NUMBER = re.compile(r"(?i)\W*(nan|inf|infinity|[\W\d_]*([ed][\W\d]+)?)")  # or meant as one


@dataclass(frozen=True)
class NamedVariable:
    name: str


Given = Interval | Input | NamedVariable


def _read(value: object, info: ValidationInfo) -> Given:
    listed = isinstance(value, list | tuple) and any(isinstance(item, Mapping) for item in value)
    if listed or isinstance(value, Mapping):
        given = adapter(EvidenceForms).validate_python(value, context=info.context)
        return build_input(given, "continuous", info.context or DeckContext())
    return NamedVariable(str(value)) if isinstance(value, str) and not _NUMBER.fullmatch(value) else to_interval(value)


# Not a union of the forms: with some fifty parameters, building those would double the time to read a deck.
Parameter = Annotated[Any, PlainValidator(_read), WithJsonSchema({"type": ["number", "string", "array", "object"]})]


def body_of(given: Interval | Input) -> Body:
    return [(given, 1.0)] if isinstance(given, Interval) else [pair for pair in given.intervals if pair[1] > 0]


def resolve(given: Given, known: KnownVariables) -> Interval | Input:
    if not isinstance(given, NamedVariable):
        return given
    if given.name not in known:
        match = nearest(given.name, known)
        repair = f"; did you mean '{match}'?" if match else ""
        raise ValueError(f"expected a number or the name of a variable, found '{given.name}'{repair}")
    found = known[given.name]
    if found is None or (isinstance(found, Input) and found.family):
        raise ValueError(
            f"'{given.name}' is a distribution, but a parameter is fixed and unknown; give '{given.name}' as evidence"
        )
    if isinstance(found, str) or (isinstance(found, Input) and found.variable.categorical):
        raise ValueError(f"'{given.name}' takes names, not numbers")
    if isinstance(found, Input) and found.variable.ignorance:
        raise ValueError(f"'{given.name}' is unbounded; give it a lower_bound and an upper_bound")
    return found if isinstance(found, Input) else Interval(found, found)
