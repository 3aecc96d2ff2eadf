"""Variability apart from ignorance: distributions whose parameters are fixed but unknown."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.combination import Interval, span
from evprop.evidence.distributions import Distribution
from evprop.evidence.inputs import Input
from evprop.evidence.laws import PBox


class ParameterError(ValueError):
    """The input `name` is no distribution for some values of its parameters, or is not of one family."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(message)
        self.name, self.message = name, message


@dataclass(frozen=True, eq=False)
class Aleatory:
    """An input that varies from part to part."""

    name: str
    family: str
    parameters: Mapping[str, float | str]  # a number, or the name of an outer input
    envelope: PBox  # holds every distribution that it may have

    @property
    def depends_on(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(given for given in self.parameters.values() if isinstance(given, str)))

    def given(self, values: Mapping[str, float | Floats]) -> Distribution:
        """At these values of the outer inputs."""
        known = {key: values[given] if isinstance(given, str) else given for key, given in self.parameters.items()}
        return Distribution(self.family, known)


def separate(inputs: Sequence[Input]) -> tuple[tuple[Input, ...], tuple[Aleatory, ...]]:
    """The outer inputs and the distributions. An uncertain parameter becomes an outer input named as in `P.mean`."""
    outer: list[Input] = []
    aleatory: list[Aleatory] = []
    by_name = {item.name: item for item in inputs}
    for item in inputs:
        if item.family is None:
            outer.append(item)
            continue
        if item.parameters is None or item.law is None:
            raise ParameterError(
                item.name,
                "with 'statistics' a variable has one distribution, whose parameters are unknown; "
                "give the 'sources' on its parameters instead",
            )
        parameters: dict[str, float | str] = {}
        for key, given in item.parameters.items():
            if isinstance(given, Input):
                name = f"{item.name}.{key}"
                if by_name.setdefault(name, given) is not given:
                    raise ParameterError(item.name, f"its parameter is called '{name}', as is a variable; rename that")
                outer.append(given.named(name))
            parameters[key] = name if isinstance(given, Input) else given
        hulls = {key: _hull(given, by_name) for key, given in parameters.items()}
        aleatory.append(Aleatory(item.name, item.family, parameters, PBox(item.family, hulls, item.law.tail_mass)))
        _check_corners(aleatory[-1], by_name)
    return tuple(outer), tuple(aleatory)


def _hull(given: float | str, by_name: Mapping[str, Input]) -> Interval:
    if not isinstance(given, str):
        return Interval(given, given)
    hull = span(element for element, _ in by_name[given].intervals)
    assert isinstance(hull, Interval)
    return hull


def _check_corners(item: Aleatory, by_name: Mapping[str, Input]) -> None:
    """A free p-box passes over bounds that cross; a search over the parameters would meet them."""
    hulls = [_hull(name, by_name) for name in item.depends_on]
    for corner in itertools.product(*((hull.lower, hull.upper) for hull in hulls)):
        member = item.given(dict(zip(item.depends_on, corner, strict=True)))
        if np.isnan(member.at_scores(np.zeros(1))).any():
            values = ", ".join(f"{key} {value:g}" for key, value in member.parameters.items())
            raise ParameterError(item.name, f"there is no {item.family} distribution with {values}; narrow these")
