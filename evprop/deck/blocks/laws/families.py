"""Distributions, with Dakota's parameter names. An uncertain parameter makes a p-box, or a mixture of p-boxes."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, Self

from pydantic import Field, model_validator

from evprop.deck.blocks.base import refusal
from evprop.deck.blocks.elements import DeckContext
from evprop.deck.blocks.laws.base import KnownVariables, Tailed
from evprop.deck.blocks.laws.parameters import Given, NamedVariable, Parameter, body_of, resolve
from evprop.deck.blocks.sources import MAX_ELEMENTS
from evprop.deck.errors import KeyPath
from evprop.evidence.combination import Body, Interval
from evprop.evidence.inputs import Input
from evprop.evidence.laws import Law, PBox
from evprop.evidence.laws.several import Mixture

_ORDER = ("mean", "std_deviation", "error_factor", "lambda", "zeta", "lower_bound", "upper_bound", "mode")


class Family(Tailed):
    family: ClassVar[str]
    synonyms: ClassVar[Mapping[str, str]] = {"lower_bounds": "lower_bound", "upper_bounds": "upper_bound"}
    floors: ClassVar[Mapping[str, float]] = {"alpha": 0, "beta": 0}  # what these parameters must be above

    lower_bound: Parameter | None = None
    """Truncates the distribution."""
    upper_bound: Parameter | None = None

    @property
    def parameters(self) -> dict[str, Given]:
        """In the order in which results describe them."""
        fields = type(self).model_fields
        given = {fields[name].alias or name: value for name, value in self if isinstance(value, Given)}
        return {key: given[key] for key in _ORDER if key in given} | given

    @property
    def names(self) -> list[str]:
        return [given.name for given in self.parameters.values() if isinstance(given, NamedVariable)]

    def law(self, context: DeckContext, known: KnownVariables) -> Law:
        bodies = self._bodies(known)
        count = math.prod(map(len, bodies.values()))
        if count > MAX_ELEMENTS:
            raise ValueError(f"the parameters' elements make {count:,} p-boxes, and the limit is {MAX_ELEMENTS:,}")
        choices = list(itertools.product(*bodies.values()))
        boxes = [self._box({key: e for key, (e, _) in zip(bodies, choice, strict=True)}) for choice in choices]
        return Mixture(boxes, [math.prod(mass for _, mass in choice) for choice in choices]) if count > 1 else boxes[0]

    def build(self, context: DeckContext, known: KnownVariables) -> Input:
        item = super().build(context, known)
        parameters: dict[str, float | Input | str] = {}
        warnings = []
        for key, given in self.parameters.items():
            found = resolve(given, known)
            if isinstance(found, Interval):
                parameters[key] = found.lower if found.lower == found.upper else Input.of([(found, 1.0)], "continuous")
            elif isinstance(given, NamedVariable):
                parameters[key] = given.name
                warnings += [_UNTIED.format(key=key, name=given.name)] * (len(found.variable) > 1)
            else:
                parameters[key] = found
                warnings += [f"for its {key}, {warning}" for warning in found.warnings]
        return replace(item, family=self.family, parameters=parameters, warnings=tuple(warnings))

    def _bodies(self, known: KnownVariables) -> dict[str, Body]:
        bodies: dict[str, Body] = {}
        problems: list[tuple[KeyPath, str]] = []
        floors = {"scale": 0, **self.floors}
        for key, given in self.parameters.items():
            try:
                bodies[key] = body_of(resolve(given, known))
            except ValueError as error:
                problems.append(((key,), str(error)))
                continue
            least = min(interval.lower for interval, _ in bodies[key])
            if least <= floors.get(key, -math.inf):
                problems.append(((key,), f"must be above {floors[key]:g}, found {least:g}"))
        if problems:
            raise refusal(problems)
        return bodies

    def _box(self, parameters: Mapping[str, Interval]) -> PBox:
        ordered = [name for name in ("lower_bound", "mode", "upper_bound") if name in parameters]
        for end in ("lower", "upper"):
            values = [getattr(parameters[name], end) for name in ordered]
            if any(a > b for a, b in itertools.pairwise(values)) or (len(values) > 1 and values[0] == values[-1]):
                raise ValueError(f"{', '.join(ordered)} must rise in that order, found {', '.join(map(str, values))}")
        return PBox(self.family, parameters, self.tail_mass)


_UNTIED = (
    "its {key} takes the evidence on '{name}' as if independent of any other use of '{name}'; "
    "'statistics' under 'responses' keeps them one value"
)
_MOMENTS = {**Family.synonyms, "means": "mean", "std_deviations": "std_deviation"}


class _Placed(Family):
    location: Parameter | None = None
    """Added to the variable, so that the bounds move along."""
    scale: Parameter | None = None
    """Multiplies the variable, before `location` is added."""


class Normal(_Placed):
    """A normal distribution."""

    family: ClassVar[str] = "normal"
    synonyms: ClassVar[Mapping[str, str]] = _MOMENTS
    floors: ClassVar[Mapping[str, float]] = {"std_deviation": 0}

    mean: Parameter
    std_deviation: Parameter


class Lognormal(Family):
    """Given by mean and std_deviation, by mean and error_factor, or by lambda and zeta."""

    family: ClassVar[str] = "lognormal"
    synonyms: ClassVar[Mapping[str, str]] = _MOMENTS
    floors: ClassVar[Mapping[str, float]] = {"mean": 0, "std_deviation": 0, "error_factor": 1, "zeta": 0}

    mean: Parameter | None = None
    std_deviation: Parameter | None = None
    error_factor: Parameter | None = None
    """The 95th percentile over the median."""
    lambda_: Parameter | None = Field(None, alias="lambda")
    """The mean of the logarithm."""
    zeta: Parameter | None = None
    """The standard deviation of the logarithm."""

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        given = set(self.parameters) - {"lower_bound", "upper_bound"}
        if given not in ({"mean", "std_deviation"}, {"mean", "error_factor"}, {"lambda", "zeta"}):
            raise ValueError("give mean and std_deviation, or mean and error_factor, or lambda and zeta")
        return self


class Uniform(_Placed):
    """A uniform distribution."""

    family: ClassVar[str] = "uniform"

    lower_bound: Parameter
    upper_bound: Parameter


class Loguniform(Family):
    """A distribution whose logarithm is uniform."""

    family: ClassVar[str] = "loguniform"
    floors: ClassVar[Mapping[str, float]] = {"lower_bound": 0}

    lower_bound: Parameter
    upper_bound: Parameter


class Triangular(Uniform):
    """A triangular distribution."""

    family: ClassVar[str] = "triangular"

    mode: Parameter


class Beta(Family):
    """A beta distribution between two bounds, 0 and 1 by default."""

    family: ClassVar[str] = "beta"

    alpha: Parameter
    beta: Parameter
    lower_bound: Parameter = Field(default_factory=lambda: Interval(0, 0))
    upper_bound: Parameter = Field(default_factory=lambda: Interval(1, 1))


class Exponential(Family):
    """An exponential distribution."""

    family: ClassVar[str] = "exponential"

    beta: Parameter
    """The mean."""


class Gamma(Family):
    """A gamma distribution."""

    family: ClassVar[str] = "gamma"

    alpha: Parameter
    """The shape."""
    beta: Parameter
    """The scale."""


class Weibull(Gamma):
    """F(x) = 1 - exp(-(x / beta) ** alpha)."""

    family: ClassVar[str] = "weibull"


class Frechet(Gamma):
    """F(x) = exp(-(beta / x) ** alpha)."""

    family: ClassVar[str] = "frechet"


class Gumbel(Family):
    """F(x) = exp(-exp(-alpha (x - beta)))."""

    family: ClassVar[str] = "gumbel"
    floors: ClassVar[Mapping[str, float]] = {"alpha": 0}

    alpha: Parameter
    beta: Parameter
