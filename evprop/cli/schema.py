"""evprop schema"""

import json

import click
from pydantic import BaseModel

from evprop.deck.blocks import Blocks
from evprop.deck.combine_file import CombineFile
from evprop.result.run import Result

MODELS: dict[str, type[BaseModel]] = {"deck": Blocks, "result": Result, "combine": CombineFile}


@click.command()
@click.argument("kind", type=click.Choice(list(MODELS)), default="deck")
def schema(kind: str) -> None:
    """Print the JSON Schema of a deck, of a run's result, or of the input of `evprop combine`."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    click.echo(json.dumps(dialect | MODELS[kind].model_json_schema(), indent=1))
