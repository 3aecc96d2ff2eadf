"""The entries of `responses.statistics`."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from evprop.deck.blocks.base import Block, Forms, Number

OpenProbability = Annotated[Number, Field(gt=0, lt=1)]


class Single(Block):
    """One statistic of one response, over the distributions."""

    of: str
    """A response of the model, a derived response, or a point of a field."""
    moment: Literal["mean", "std_deviation", "variance"] | None = None
    probability_below: Number | None = None
    """The probability that the response is at most this."""
    probability_above: Number | None = None
    """The probability that the response exceeds this."""
    quantile: OpenProbability | None = None
    """The value that the response stays at or below with this probability."""
    quantile_above: OpenProbability | None = None
    """The value that the response exceeds with this probability."""
    reliability_below: Number | None = None
    """(mean - this) / standard deviation."""
    reliability_above: Number | None = None
    """(this - mean) / standard deviation."""
    gen_reliability_below: Number | None = None
    """The index b for which Phi(-b) is the probability that the response is at most this."""
    gen_reliability_above: Number | None = None
    """The index b for which Phi(-b) is the probability that the response exceeds this."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = [key for key in KINDS if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} are different statistics; give each a name of its own")
        if not given:
            raise ValueError(f"say which statistic: one of {', '.join(KINDS)}")
        return self

    @property
    def kind(self) -> str:
        """The key that was given, or the name of the moment."""
        return self.moment or next(key for key in KINDS if getattr(self, key) is not None)

    @property
    def argument(self) -> float:
        """The level or the probability. A moment has none."""
        return 0.0 if self.moment else float(getattr(self, self.kind))

    @property
    def terms(self) -> list[tuple[float, "Single"]]:
        return [(1.0, self)]


KINDS = tuple(key for key in Single.model_fields if key != "of")


class Weighted(Single):
    """A term of a sum of statistics."""

    weight: Number = 1


class Sum(Block):
    """A linear combination of statistics, such as the mean plus three standard deviations."""

    sum: Annotated[list[Weighted], Field(min_length=1)]

    @property
    def terms(self) -> list[tuple[float, Single]]:
        return [(term.weight, term) for term in self.sum]


Statistic = Annotated[Single | Sum, Forms(lambda v: Sum if isinstance(v, Mapping) and "sum" in v else Single)]
