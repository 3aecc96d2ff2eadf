"""evprop schema"""

import ast
import inspect
import json
from collections.abc import Iterator
from itertools import pairwise

import click
from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core.core_schema import ModelSchema

from evprop.deck.blocks.root import Blocks
from evprop.deck.combine_file import CombineFile
from evprop.result.run import Result

MODELS: dict[str, type[BaseModel]] = {"deck": Blocks, "result": Result, "combine": CombineFile}


class _Described(GenerateJsonSchema):
    """Describes each field by the string under it. Pydantic can too, but only by reading the source at every start."""

    def model_schema(self, schema: ModelSchema) -> JsonSchemaValue:
        result, model = super().model_schema(schema), schema["cls"]
        for base in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
            for name, text in _field_strings(base):
                if field := model.model_fields.get(name):
                    result["properties"][field.alias or name]["description"] = text
        return result


def _field_strings(model: type) -> Iterator[tuple[str, str]]:
    definition = ast.parse(inspect.getsource(model)).body[0]
    for pair in pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                yield name, inspect.cleandoc(text)


@click.command()
@click.argument("kind", type=click.Choice(list(MODELS)), default="deck")
def schema(kind: str) -> None:
    """Print the JSON Schema of a deck, of a run's result, or of the input of `evprop combine`."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    click.echo(json.dumps(dialect | MODELS[kind].model_json_schema(schema_generator=_Described), indent=1))
