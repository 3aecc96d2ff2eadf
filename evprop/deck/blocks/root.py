"""The deck as a whole."""

from typing import Annotated

from pydantic import BeforeValidator, ConfigDict, Field

from evprop.deck.blocks.base import Block
from evprop.deck.blocks.environment import Environment
from evprop.deck.blocks.interface import Interface
from evprop.deck.blocks.method import Methods
from evprop.deck.blocks.requirements import Requirement
from evprop.deck.blocks.responses import Responses
from evprop.deck.blocks.variables import Variables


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
