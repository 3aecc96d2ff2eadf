"""A file or a mapping into a Deck, or into one error that lists all that is wrong with it."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from evprop.deck.blocks.base import adapter, describe
from evprop.deck.blocks.elements import DeckContext
from evprop.deck.blocks.interface import Interface
from evprop.deck.blocks.method import Methods
from evprop.deck.blocks.requirements import Requirement
from evprop.deck.blocks.responses import Responses
from evprop.deck.blocks.root import Blocks
from evprop.deck.blocks.variables import Variables
from evprop.deck.deck import Deck
from evprop.deck.errors import KeyPath, Problem, Source
from evprop.deck.layering import Layering
from evprop.deck.model_arguments import asked_for
from evprop.deck.quantities import Quantities, field_problems, point_by_point, returned
from evprop.deck.references import response_problems, variable_problems
from evprop.deck.yaml_reader import read_yaml
from evprop.text.decoding import FileError, encoding_doubts, read_text

DeckLike = str | os.PathLike[str] | Mapping[str, Any]
DAKOTA_ENDINGS = (".in", ".dak", ".dakota")
T = TypeVar("T")


def load_deck(deck: DeckLike) -> Deck:
    if isinstance(deck, Mapping):
        return build_deck(deck, Source("deck"), Path.cwd())
    path = Path(deck)
    if path.suffix.lower() in DAKOTA_ENDINGS:
        return _load_dakota(path)
    text = read_source(path)
    data, source, problems = read_yaml(str(path), text)
    loaded = build_deck(data, source, path.absolute().parent, problems)
    doubts = encoding_doubts(path.name, text, re.sub("#.*", "", text))
    return replace(loaded, path=path.absolute(), warnings=(*doubts, *loaded.warnings))


def _load_dakota(path: Path) -> Deck:
    """As in Dakota, relative paths start from the launch directory."""
    from evprop.deck.dakota.translation import translate

    found = translate(str(path), read_source(path))
    deck = build_deck(found.data, found.source, Path.cwd())
    deck = replace(deck, notes=found.notes, warnings=found.warnings, typed_limits=tuple(found.typed_limits.items()))
    return replace(deck, path=path.absolute(), from_dakota=True)


def read_source(path: Path) -> str:
    try:
        return read_text(path)
    except FileError as error:
        raise Source(str(path)).error([Problem(str(error))]) from None


def build_deck(data: Any, source: Source, folder: Path, problems: Sequence[Problem] = ()) -> Deck:
    """`problems` are those already found in reading the text; they are reported with the rest."""
    if not isinstance(data, Mapping):
        hint = "a deck is a YAML mapping with the keys method, variables and interface; `evprop init` writes one"
        raise source.error([*problems, Problem(f"{'the file is empty' if data is None else 'not a deck'}: {hint}")])
    variables = data.get("variables")
    normalize = isinstance(variables, Mapping) and _attempt(bool, variables.get("normalize"), DeckContext())
    context = DeckContext(folder, bool(normalize))
    blocks, found = None, []
    try:
        blocks = Blocks.model_validate(data, context=context)
    except ValidationError as error:
        found = [(path, message) for path, message, _ in describe(error)]
    found += _reference_problems(data, blocks, context)
    if problems or found or blocks is None:
        raise source.error([*problems, *(source.problem(path, message) for path, message in found)])

    inputs = blocks.variables.inputs(data["variables"])
    layering = Layering(blocks.responses, _returned(blocks.responses, blocks.interface), blocks.requirements)
    method, names = blocks.method.chosen, [item.name for item in inputs]
    asked = asked_for(names, blocks.interface, folder) if blocks.responses.statistics else names
    top, *beneath = layering.views(inputs, method, asked)
    if top.nesting and method.rank_correlations:
        outer = [entry for entry in method.rank_correlations if entry not in top.nesting.correlations]
        method = method.model_copy(update={"rank_correlations": outer})
    return Deck(
        source=source,
        path=None,
        folder=folder,
        environment=blocks.environment,
        method_name=blocks.method.name,
        method=point_by_point(method, top.quantities),
        inputs=top.inputs,
        held=blocks.variables.held(),
        interface=blocks.interface,
        responses=blocks.responses,
        quantities=top.quantities,
        requirements=tuple(blocks.requirements),
        files=tuple(context.files),
        warnings=tuple(context.warnings),
        nesting=top.nesting,
        beneath=tuple(beneath),
    )


def _returned(responses: Responses, interface: Interface | None) -> Quantities:
    names = responses.descriptors or (interface and interface.response_names()) or list(responses.fields) or ["f"]
    return returned(names, responses.fields)


def _reference_problems(
    data: Mapping[str, Any], blocks: Blocks | None, context: DeckContext
) -> list[tuple[KeyPath, str]]:
    """Checked between whichever blocks are sound, so that one mistake does not hide another."""

    def sound(key: str, shape: type[T]) -> T | None:
        return getattr(blocks, key) if blocks else _attempt(shape, data.get(key), context)

    methods = sound("method", Methods) or Methods()
    responses, interface, variables = (
        sound("responses", Responses),
        sound("interface", Interface),
        sound("variables", Variables),
    )
    inputs = variables.inputs(data["variables"]) if variables else ()
    problems: list[tuple[KeyPath, str]] = []
    names: tuple[str, ...] = ()
    named = interface and (blocks or "responses" in data or interface.response_names())
    if responses and (responses.descriptors or named):
        model = _returned(responses, interface)
        layering = Layering(responses, model)
        quantities = layering.top
        names = (*quantities.scalars, *quantities.arrays)
        problems += field_problems(model, responses.fields)
        problems += layering.problems(inputs, [each.name for each in variables.held()] if variables else [])
        problems += response_problems(methods, sound("requirements", list[Requirement]) or [], quantities)
    if variables:
        problems += variable_problems(methods, inputs, names, nested=bool(responses and responses.statistics))
    return problems


def _attempt(shape: type[T], data: Any, context: DeckContext) -> T | None:
    with suppress(ValidationError):
        value: T = adapter(shape).validate_python(data, context=context)
        return value
    return None
