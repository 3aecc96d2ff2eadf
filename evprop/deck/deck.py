"""A validated deck, whatever it was written in."""

from dataclasses import dataclass
from pathlib import Path

from evprop.deck.blocks.environment import Environment
from evprop.deck.blocks.interface import Interface
from evprop.deck.blocks.method import Method
from evprop.deck.blocks.requirements import Requirement
from evprop.deck.blocks.responses import Responses
from evprop.deck.blocks.variables import Held
from evprop.deck.errors import DeckError, KeyPath, Source
from evprop.evidence.inputs import Input
from evprop.evidence.laws import PBox


@dataclass(frozen=True, eq=False)
class Deck:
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
    response_names: tuple[str, ...]
    requirements: tuple[Requirement, ...]
    files: tuple[Path, ...] = ()  # the evidence files that it read
    from_dakota: bool = False
    notes: tuple[str, ...] = ()  # on how the text was read
    warnings: tuple[str, ...] = ()

    @property
    def uncertain_names(self) -> tuple[str, ...]:
        return tuple(item.name for item in self.inputs)

    @property
    def aleatory_names(self) -> tuple[str, ...]:
        return tuple(item.name for item in self.inputs if isinstance(item.law, PBox))

    @property
    def range_only(self) -> bool:
        return self.method_name.endswith("interval_est")

    def error(self, *problems: tuple[KeyPath, str]) -> DeckError:
        return self.source.error(self.source.problem(path, message) for path, message in problems)

    def method_error(self, key: str, message: str) -> DeckError:
        return self.error((("method", self.method_name, key), message))
