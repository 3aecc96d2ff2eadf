"""The `requirements` block."""

from typing import Self

from pydantic import model_validator

from evprop.deck.blocks.base import Block, Name, Number, Probability, refusal


class Requirement(Block):
    """A limit on the plausibility or belief of one event. If it is not met, the exit code is 1."""

    name: Name | None = None
    """A title for reports."""
    response: str
    above: Number | None = None
    """The event is response > this."""
    below: Number | None = None
    """The event is response <= this."""
    max_plausibility: Probability | None = None
    min_belief: Probability | None = None

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        pairs = ("above", "below"), ("max_plausibility", "min_belief")
        unclear = [(a, b) for a, b in pairs if (getattr(self, a) is None) == (getattr(self, b) is None)]
        if unclear:
            raise refusal(((), f"give exactly one of '{a}' and '{b}'") for a, b in unclear)
        return self

    @property
    def level(self) -> float:
        return next(z for z in (self.above, self.below) if z is not None)

    @property
    def limit(self) -> float:
        return next(p for p in (self.max_plausibility, self.min_belief) if p is not None)
