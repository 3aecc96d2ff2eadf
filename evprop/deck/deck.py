"""A validated deck, whatever it was written in."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from evprop.deck.blocks.environment import Environment
from evprop.deck.blocks.interface import Interface
from evprop.deck.blocks.method import Method
from evprop.deck.blocks.requirements import Requirement
from evprop.deck.blocks.responses import Responses
from evprop.deck.blocks.variables import Held
from evprop.deck.errors import DeckError, KeyPath, Source
from evprop.deck.nesting import Nesting
from evprop.deck.quantities import Quantities
from evprop.evidence.inputs import Input


class Beneath(NamedTuple):
    """What a layer asks of the evaluator behind it. Its keys are those of the deck that they replace."""

    inputs: tuple[Input, ...]
    quantities: Quantities
    nesting: Nesting | None = None


@dataclass(frozen=True, eq=False)
class Deck:
    """`inputs` and `quantities` are the solver's. Layers may stand between it and the model."""

    source: Source
    path: Path | None
    folder: Path  # what relative paths start from
    environment: Environment
    method_name: str
    method: Method
    inputs: tuple[Input, ...]
    held: tuple[Held, ...]
    interface: Interface
    responses: Responses
    quantities: Quantities
    requirements: tuple[Requirement, ...]
    files: tuple[Path, ...] = ()  # the evidence files that it read
    from_dakota: bool = False
    typed_limits: tuple[tuple[str, int], ...] = ()  # Dakota's, for one search; those in `method` are for all
    notes: tuple[str, ...] = ()  # on how the text was read
    warnings: tuple[str, ...] = ()
    nesting: Nesting | None = None  # if there are statistics, in the first layer or behind it
    beneath: tuple[Beneath, ...] = ()  # one for each layer, from the solver down to the model

    @property
    def below(self) -> "Deck":
        """The deck as the evaluator behind the first layer sees it."""
        return replace(self, **self.beneath[0]._asdict(), beneath=self.beneath[1:])

    @property
    def for_model(self) -> "Deck":
        """The deck with the model's own arguments and responses."""
        return self.below.for_model if self.beneath else self

    @property
    def response_names(self) -> tuple[str, ...]:
        return self.quantities.names

    @property
    def uncertain_names(self) -> tuple[str, ...]:
        return tuple(item.name for item in self.inputs)

    @property
    def aleatory_names(self) -> tuple[str, ...]:
        return tuple(item.name for item in self.inputs if item.family is not None)

    @property
    def range_only(self) -> bool:
        return self.method_name.endswith("interval_est")

    def error(self, *problems: tuple[KeyPath, str]) -> DeckError:
        return self.source.error(self.source.problem(path, message) for path, message in problems)

    def method_error(self, key: str, message: str) -> DeckError:
        return self.error((("method", self.method_name, key), message))
