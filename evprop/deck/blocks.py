"""The deck as a whole, and its smaller blocks."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from evprop.deck.fields import Block, Name, Number, OneOrMore, Probability, refusal
from evprop.deck.interface import Interface, TabularData
from evprop.deck.method import Methods
from evprop.deck.variables import Variables


class Environment(Block):
    """What is written, beside the tables in the terminal. Paths are relative to the deck."""

    output: OneOrMore[str] = []
    """Result files. The ending picks the format: json, csv, md, xml, html, png, svg or pdf."""
    cells_file: str | None = None
    """A CSV file for every cell's mass, inputs and bounds."""
    curves_file: str | None = None
    """A CSV file for every step of Bel and Pl."""
    all_cells: bool = False
    """Write the cells into JSON even when there are more than 100,000."""
    tabular_data: TabularData | None = None
    """Write every evaluation in Dakota's tabular format."""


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


def _bare_name(given: object) -> object:
    return {given: None} if isinstance(given, str) else given


class Blocks(Block):
    """An evprop deck: a study of how evidence on a model's inputs carries over to its responses."""

    model_config = ConfigDict(title="evprop deck")

    environment: Environment = Field(default_factory=Environment)
    method: Annotated[Methods, BeforeValidator(_bare_name, json_schema_input_type=Methods | str)] = Field(
        default_factory=Methods
    )
    variables: Variables
    interface: Interface
    responses: Responses = Field(default_factory=Responses)
    requirements: Annotated[list[Requirement], BeforeValidator(lambda given: given or [])] = []
