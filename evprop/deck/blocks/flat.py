"""Interval variables in Dakota's flat spelling: one list per property, variable after variable."""

from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import Annotated, ClassVar

from pydantic import Field

from evprop.deck.blocks.base import Block, Count, Name, NonNegative, Number, OneOrMore, refusal
from evprop.deck.blocks.elements import DeckContext, check_kind, to_interval, with_masses
from evprop.deck.blocks.sources import MAX_ELEMENTS
from evprop.deck.errors import KeyPath
from evprop.evidence.inputs import Input
from evprop.evidence.variable import Kind


class FlatIntervals(Block):
    """Dakota's spelling."""

    synonyms: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ["interval_probs", "range_probabilities", "range_probs"], "interval_probabilities"
    )

    descriptors: Annotated[OneOrMore[Name], Field(min_length=1)]
    num_intervals: OneOrMore[Annotated[Count, Field(le=MAX_ELEMENTS)]] | None = None
    """How many intervals each variable has. By default the lists are split evenly."""
    interval_probabilities: OneOrMore[NonNegative] | None = None
    """The BPAs. By default each variable's are equal."""
    lower_bounds: Annotated[OneOrMore[Number], Field(min_length=1)]
    upper_bounds: OneOrMore[Number]
    normalize: bool = False
    """Rescale each variable's BPAs so that they sum to 1."""

    def build(self, kind: Kind, context: DeckContext) -> dict[str, Input]:
        counts = self._counts()
        problems: list[tuple[KeyPath, str]] = []
        inputs = {}
        for name, (start, end) in zip(self.descriptors, pairwise(accumulate(counts, initial=0)), strict=True):
            at: KeyPath = ()
            try:
                intervals = []
                for i in range(start, end):
                    at = ("lower_bounds", i)
                    intervals.append(to_interval([self.lower_bounds[i], self.upper_bounds[i]]))
                    check_kind(intervals[-1], kind)
                at = ("interval_probabilities", start)
                masses = (
                    self.interval_probabilities[start:end] if self.interval_probabilities else [None] * (end - start)
                )
                inputs[name] = Input.of(with_masses(intervals, masses, self.normalize or context.normalize), kind)
            except ValueError as error:
                problems.append((at, f"{name}: {error}"))
        if problems:
            raise refusal(problems)
        return inputs

    def _counts(self) -> list[int]:
        variables, total = len(self.descriptors), len(self.lower_bounds)
        if twice := [i for i, name in enumerate(self.descriptors) if name in self.descriptors[:i]]:
            raise refusal([(("descriptors", twice[0]), f"'{self.descriptors[twice[0]]}' is named twice")])
        if self.num_intervals is None and total % variables:
            message = f"{total} bounds do not split evenly over {variables} variables; give 'num_intervals'"
            raise refusal([(("lower_bounds",), message)])
        counts = self.num_intervals or [total // variables] * variables
        needed = {"num_intervals": variables}
        needed |= dict.fromkeys(["lower_bounds", "upper_bounds", "interval_probabilities"], sum(counts))
        problems = [
            ((key,), f"expected {size} entries, found {len(given)}")
            for key, size in needed.items()
            if (given := getattr(self, key)) is not None and len(given) != size
        ]
        if problems:
            raise refusal(problems)
        return counts
