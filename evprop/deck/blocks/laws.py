"""Fuzzy numbers and distributions, with Dakota's parameter names. An interval for a parameter makes a p-box."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from evprop.deck.blocks.base import Block, Count, Positive, refusal
from evprop.deck.blocks.elements import Span
from evprop.deck.blocks.sources import MAX_ELEMENTS
from evprop.evidence.combination import Interval
from evprop.evidence.inputs import Input
from evprop.evidence.laws import FuzzyNumber, PBox


def _positive(interval: Interval) -> Interval:
    if interval.lower <= 0:
        raise ValueError(f"must be above 0, found {interval.lower:g}")
    return interval


PositiveSpan = Annotated[Span, AfterValidator(_positive)]


class Sliced(Block):
    slices: Annotated[Count, Field(le=MAX_ELEMENTS)] = 20
    """The number of focal elements. More give a tighter answer and more cells."""

    def law(self) -> FuzzyNumber | PBox:
        raise NotImplementedError

    def build(self) -> Input:
        law = self.law()
        variable = law.sliced("", self.slices)
        if not np.isfinite([variable.lower, variable.upper]).all():
            raise ValueError("these parameters give quantiles too large to hold; check them")
        return Input(variable, law, default_slices=not self.model_fields_set & {"slices", "tail_mass"})


class Fuzzy(Sliced):
    """A triangular or trapezoidal possibility distribution."""

    support: Span
    """[lower, upper]: all that is possible."""
    core: Span
    """The most possible value, or an interval of them."""

    def law(self) -> FuzzyNumber:
        if self.core & self.support != self.core:
            raise refusal([(("core",), "the core must lie inside the support")])
        return FuzzyNumber(self.support, self.core)


class Distribution(Sliced):
    tail_mass: Annotated[Positive, Field(ge=1e-14)] = 1e-6
    """The mass cut from the unbounded tails. It counts as ignorance."""

    def law(self) -> PBox:
        fields = type(self).model_fields
        parameters = {fields[name].alias or name: value for name, value in self if isinstance(value, Interval)}
        ordered = [name for name in ("lower_bound", "mode", "upper_bound") if name in parameters]
        for end in ("lower", "upper"):
            values = [getattr(parameters[name], end) for name in ordered]
            if any(a > b for a, b in pairwise(values)) or (len(values) > 1 and values[0] == values[-1]):
                raise ValueError(f"{', '.join(ordered)} must rise in that order, found {', '.join(map(str, values))}")
        if self.tail_mass * self.slices >= 1:
            raise refusal([(("tail_mass",), f"must be less than one slice's mass, {1 / self.slices:g}")])
        return PBox(type(self).__name__.lower(), parameters, self.tail_mass)


class Normal(Distribution):
    """A normal distribution, truncated if it has a bound."""

    synonyms: ClassVar[Mapping[str, str]] = {"means": "mean", "std_deviations": "std_deviation"}

    mean: Span
    std_deviation: PositiveSpan
    lower_bound: Span | None = None
    upper_bound: Span | None = None

    @model_validator(mode="after")
    def _truncation(self) -> Self:
        # A truncated normal's quantiles are not monotone in it, so its ends would not give the envelope.
        if (self.lower_bound or self.upper_bound) and self.std_deviation.lower < self.std_deviation.upper:
            raise refusal([(("std_deviation",), "must be one number when the distribution has a bound")])
        return self


class Lognormal(Distribution):
    """Given by mean and std_deviation, by mean and error_factor, or by lambda and zeta."""

    synonyms: ClassVar[Mapping[str, str]] = Normal.synonyms

    mean: PositiveSpan | None = None
    std_deviation: PositiveSpan | None = None
    error_factor: PositiveSpan | None = None
    """The 95th percentile over the median."""
    lambda_: Span | None = Field(None, alias="lambda")
    """The mean of the logarithm."""
    zeta: PositiveSpan | None = None
    """The standard deviation of the logarithm."""

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        given = {name for name, value in self if isinstance(value, Interval)}
        if given not in ({"mean", "std_deviation"}, {"mean", "error_factor"}, {"lambda_", "zeta"}):
            raise ValueError("give mean and std_deviation, or mean and error_factor, or lambda and zeta")
        if self.error_factor and self.error_factor.lower <= 1:
            raise refusal([(("error_factor",), "must be above 1")])
        return self


class Uniform(Distribution):
    """A uniform distribution."""

    synonyms: ClassVar[Mapping[str, str]] = {"lower_bounds": "lower_bound", "upper_bounds": "upper_bound"}

    lower_bound: Span
    upper_bound: Span


class Loguniform(Uniform):
    """A distribution whose logarithm is uniform."""

    lower_bound: PositiveSpan


class Triangular(Uniform):
    """A triangular distribution."""

    mode: Span


class Beta(Uniform):
    """A beta distribution between two bounds, 0 and 1 by default."""

    alpha: PositiveSpan
    beta: PositiveSpan
    lower_bound: Span = Field(default_factory=lambda: Interval(0, 0))
    upper_bound: Span = Field(default_factory=lambda: Interval(1, 1))


class Exponential(Distribution):
    """An exponential distribution."""

    beta: PositiveSpan
    """The mean."""


class Gamma(Distribution):
    """A gamma distribution."""

    alpha: PositiveSpan
    """The shape."""
    beta: PositiveSpan
    """The scale."""


class Weibull(Gamma):
    """F(x) = 1 - exp(-(x / beta) ** alpha)."""


class Gumbel(Distribution):
    """F(x) = exp(-exp(-alpha (x - beta)))."""

    alpha: PositiveSpan
    beta: Span
