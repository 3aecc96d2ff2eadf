"""What the blocks of all laws share."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from evprop.deck.blocks.base import Block, Count, Positive, refusal
from evprop.deck.blocks.elements import DeckContext
from evprop.deck.blocks.sources import MAX_ELEMENTS
from evprop.evidence.inputs import Input
from evprop.evidence.laws import Law
from evprop.evidence.laws.several import Mixture
from evprop.evidence.variable import Value

SLICING = {"slices", "tail_mass"}
KnownVariables = Mapping[
    str, Input | Value | None
]  # the deck's variables; None for a distribution that is yet to be built


class Sliced(Block):
    slices: Annotated[Count, Field(le=MAX_ELEMENTS)] = 20
    """The number of focal elements. More give a tighter answer and more cells."""

    @property
    def names(self) -> list[str]:
        """The variables that it names, without which it cannot be built."""
        return []

    def law(self, context: DeckContext, known: KnownVariables) -> Law:
        raise NotImplementedError

    def build(self, context: DeckContext, known: KnownVariables) -> Input:
        return self.sliced(self.law(context, known))

    def sliced(self, law: Law) -> Input:
        """A mixture has the slices of all its parts, so by default each has only as many as fit."""
        parts = len(law.parts) if isinstance(law, Mixture) else 1
        slices = self.slices if "slices" in self.model_fields_set else max(1, min(self.slices, MAX_ELEMENTS // parts))
        if parts * slices > MAX_ELEMENTS:
            raise ValueError(
                f"{parts:,} p-boxes of {slices:,} slices are more than the limit of {MAX_ELEMENTS:,} focal elements"
            )
        if law.tail_mass * slices >= 1:
            raise refusal([(("tail_mass",), f"must be less than one slice's mass, {1 / slices:g}")])
        variable = law.sliced("", slices)
        if np.isnan([variable.lower, variable.upper]).any():
            raise ValueError("these parameters leave no probability between the bounds; check them")
        if np.isinf([variable.lower, variable.upper]).any():
            raise ValueError("these parameters give quantiles too large to hold; check them")
        return Input(variable, law, default_slices=not self.model_fields_set & SLICING)


class Tailed(Sliced):
    tail_mass: Annotated[Positive, Field(ge=1e-14)] = 1e-6
    """The mass cut from the unbounded tails. It counts as ignorance."""
