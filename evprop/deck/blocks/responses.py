"""The `responses` block."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from evprop.deck.blocks.base import Block, Name, OneOrMore, refusal


class Responses(Block):
    """What the model returns."""

    descriptors: Annotated[OneOrMore[Name], Field(min_length=1)] | None = None
    """The responses' names, in the model's order. May be left out where the interface names them."""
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
