"""A Dakota input file into the mapping that a YAML deck for the same study would hold."""

from dataclasses import dataclass
from typing import Any

from evprop.deck.dakota.blocks.environment import write_environment
from evprop.deck.dakota.blocks.interface import write_interface
from evprop.deck.dakota.blocks.method import write_method
from evprop.deck.dakota.blocks.responses import response_names, write_responses
from evprop.deck.dakota.draft import Draft
from evprop.deck.dakota.syntax.keywords import BLOCKS, METHODS
from evprop.deck.dakota.syntax.parser import parse
from evprop.deck.dakota.variables.declared import read_variables
from evprop.deck.dakota.variables.views import write_variables
from evprop.deck.dakota.wiring import Study, wire
from evprop.deck.errors import Problem, Source


@dataclass(frozen=True)
class Translation:
    data: dict[str, Any]
    source: Source  # its positions lead from the keys of `data` to the lines of the Dakota file
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def translate(name: str, text: str) -> Translation:
    """Raises DeckError with every mistake found."""
    draft = Draft()
    source = Source(name, text, draft.positions)
    with draft.part():
        blocks = parse(text)
        if not blocks:
            raise source.error([Problem("the file has no blocks: it is empty, or all comments")])
        if study := wire(blocks, draft):
            _write(study, draft)
    if draft.problems:
        raise source.error(draft.problems)
    data = {block: draft.data[block] for block in BLOCKS if block in draft.data}
    return Translation(data, source, tuple(draft.notes), tuple(draft.warnings))


def _write(study: Study, draft: Draft) -> None:
    blocks = [block for block in study if block]
    draft.positions.update({(block.name,): block.position for block in blocks})
    method = study.method.one_of(*METHODS)
    if method is None:
        raise study.method.mistake(f"the method block needs one of {', '.join(METHODS)}")
    variables = read_variables(study.variables, draft)
    complete = not draft.problems
    responses: list[str] = []
    with draft.part():
        responses = response_names(study.responses)
    if study.environment:
        with draft.part():
            write_environment(study.environment, draft)
    if complete:
        with draft.part():
            write_variables(study, method, variables, draft)
    if responses:
        with draft.part():
            write_method(study.method, method, responses, draft)
        with draft.part():
            write_responses(study, method, responses, draft)
    if responses and variables and complete:
        with draft.part():
            write_interface(study.interface, variables, responses, draft)
    if idle := dict.fromkeys(entry.name for block in blocks for entry in block.unused()):
        draft.notes.append(f"Dakota keywords that have no effect here: {', '.join(idle)}.")
