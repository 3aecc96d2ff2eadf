"""The `requirements` block."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from evprop.deck.blocks.base import Block, Name, Number, Probability, refusal
from evprop.deck.errors import KeyPath


class Condition(Block):
    """An event: one response on one side of a level, or any or all of several events."""

    response: str = ""
    above: Number | None = None
    """The event is response > this."""
    below: Number | None = None
    """The event is response <= this."""
    any: Annotated[list["Condition"], Field(min_length=1)] | None = None
    """The event is that at least one of these holds."""
    all: Annotated[list["Condition"], Field(min_length=1)] | None = None
    """The event is that all of these hold at once."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if problems := list(self._problems()):
            raise refusal(problems)
        if self.parts:
            # To the rest of the study, a joint event is that a hidden response of this name lies above 0.
            self.response, self.above = self._text(), 0.0
        return self

    def _problems(self) -> Iterator[tuple[KeyPath, str]]:
        if not self.parts:
            if not self.response:
                yield ("response",), "'response' is missing; name one, or join several events with 'any' or 'all'"
            if (self.above is None) == (self.below is None):
                yield (), "give exactly one of 'above' and 'below'"
        elif self.any and self.all:
            yield ("all",), "keep either 'any' or 'all'; one may stand in the list of the other"
        else:
            for key in ("response", "above", "below"):
                if getattr(self, key) not in (None, ""):
                    yield (key,), f"'{key}' belongs to each event under '{'any' if self.any else 'all'}'"

    def _text(self) -> str:
        if not self.parts:
            return f"{self.response} {'<=' if self.above is None else '>'} {self.level:.15g}"
        texts = (f"({part._text()})" if part.parts else part._text() for part in self.parts)
        return (" or " if self.any else " and ").join(texts)

    @property
    def parts(self) -> list["Condition"]:
        return self.any or self.all or []

    @property
    def level(self) -> float:
        return next(z for z in (self.above, self.below) if z is not None)

    def leaves(self, path: KeyPath = ()) -> Iterator[tuple[KeyPath, "Condition"]]:
        """The events on single responses, each with its place."""
        if not self.parts:
            yield path, self
        for i, part in enumerate(self.parts):
            yield from part.leaves((*path, "any" if self.any else "all", i))


class Requirement(Condition):
    """A limit on the plausibility or belief of one event. If it is not met, the exit code is 1."""

    name: Name | None = None
    """A title for reports."""
    max_plausibility: Probability | None = None
    min_belief: Probability | None = None

    def _problems(self) -> Iterator[tuple[KeyPath, str]]:
        yield from super()._problems()
        if (self.max_plausibility is None) == (self.min_belief is None):
            yield (), "give exactly one of 'max_plausibility' and 'min_belief'"

    @property
    def limit(self) -> float:
        return next(p for p in (self.max_plausibility, self.min_belief) if p is not None)
