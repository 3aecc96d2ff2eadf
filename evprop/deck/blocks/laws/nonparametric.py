"""Laws that assume no family: fuzzy numbers, moments and measurements."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from evprop.deck.blocks.base import Number, Positive, refusal
from evprop.deck.blocks.elements import DeckContext, IntervalOrNumber
from evprop.deck.blocks.laws.base import KnownVariables, Sliced, Tailed
from evprop.deck.blocks.laws.families import Normal
from evprop.deck.blocks.sources import MAX_ELEMENTS
from evprop.evidence.combination import Interval
from evprop.evidence.inputs import Input
from evprop.evidence.laws import FuzzyNumber
from evprop.evidence.laws.nonparametric import MomentBounds, SampleBand
from evprop.text.decoding import FileError
from evprop.text.tables import find_table, sheets


class Trapezoid(Sliced):
    """A triangular or trapezoidal possibility distribution."""

    support: IntervalOrNumber
    """[lower, upper]: all that is possible."""
    core: IntervalOrNumber
    """The most possible value, or an interval of them."""

    def law(self, context: DeckContext, known: KnownVariables) -> FuzzyNumber:
        if self.core & self.support != self.core:
            raise refusal([(("core",), "the core must lie inside the support")])
        return FuzzyNumber(self.support, self.core)


class KnownMoments(Tailed):
    """Any distribution with these. Each is a number or an interval, or is left out."""

    synonyms: ClassVar[Mapping[str, str]] = Normal.synonyms

    lower_bound: IntervalOrNumber | None = None
    upper_bound: IntervalOrNumber | None = None
    mean: IntervalOrNumber | None = None
    std_deviation: IntervalOrNumber | None = None

    def law(self, context: DeckContext, known: KnownVariables) -> MomentBounds:
        if self.std_deviation and self.std_deviation.lower < 0:
            raise refusal([(("std_deviation",), f"must be at least 0, found {self.std_deviation.lower:g}")])
        return MomentBounds({key: given for key, given in self if isinstance(given, Interval)}, self.tail_mass)


class Measurements(Sliced):
    """A Kolmogorov-Smirnov band around independent measurements."""

    data: Annotated[list[Number], Field(min_length=1)] | None = None
    """The measurements."""
    file: str | None = None
    """A table that holds them."""
    sheet: str | None = None
    """Its sheet, in a workbook."""
    column: str | None = None
    """The heading of their column in it."""
    confidence: Annotated[Positive, Field(lt=1)] = 0.95
    """The probability that the band holds the whole of the true distribution."""
    lower_bound: Number | None = None
    """The least value possible."""
    upper_bound: Number | None = None
    """The greatest value possible."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.data is None) == (self.file is None) or (self.file is None) != (self.column is None):
            raise ValueError("give the measurements as 'data: [...]', or as 'file' and 'column'")
        return self

    def law(self, context: DeckContext, known: KnownVariables) -> SampleBand:
        data = self.data or self._read(context)
        if self.lower_bound is None or self.upper_bound is None:
            raise ValueError(
                "give lower_bound and upper_bound, the limits of what is possible: the band leaves some probability "
                f"beyond the measurements, which run from {min(data):g} to {max(data):g}"
            )
        if min(data) < self.lower_bound:
            raise refusal([(("lower_bound",), f"the measurement {min(data):g} is below it")])
        if max(data) > self.upper_bound:
            raise refusal([(("upper_bound",), f"the measurement {max(data):g} is above it")])
        return SampleBand(data, self.confidence, Interval(self.lower_bound, self.upper_bound))

    def build(self, context: DeckContext, known: KnownVariables) -> Input:
        """The band is a staircase, which needs no slicing unless the deck asks for it."""
        band = self.law(context, known)
        steps = band.steps()
        return (
            self.sliced(band)
            if "slices" in self.model_fields_set or len(steps) > MAX_ELEMENTS
            else Input(steps, band, exact=True)
        )

    def _read(self, context: DeckContext) -> list[float]:
        file, column = str(self.file), str(self.column)
        context.files.append(context.folder / file)
        try:
            table = find_table(sheets(context.files[-1], self.sheet), [column])
            if not (filled := [row for row, cell in enumerate(table.columns[column]) if cell]):
                raise FileError(f"the column '{column}' is empty")
            return table.only(filled).numbers([column])[column]
        except FileError as error:
            raise refusal([(("file",), f"{file}{f':{error.line}' if error.line else ''}: {error}")]) from None
