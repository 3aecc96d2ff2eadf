"""A Dakota input file into the mapping that a YAML deck for the same study would hold."""

from dataclasses import dataclass
from typing import Any

from evprop.deck.dakota.blocks.environment import write_environment
from evprop.deck.dakota.blocks.interface import write_interface
from evprop.deck.dakota.blocks.method import write_method
from evprop.deck.dakota.blocks.responses import response_names, write_responses
from evprop.deck.dakota.draft import Draft
from evprop.deck.dakota.nested.study import write_nested
from evprop.deck.dakota.syntax.entries import Entry
from evprop.deck.dakota.syntax.keywords import BLOCKS, METHODS
from evprop.deck.dakota.syntax.parser import parse
from evprop.deck.dakota.syntax.statistical import STATISTICAL_METHODS
from evprop.deck.dakota.variables.active import active_variables, keeps_order, write_held, write_varied
from evprop.deck.dakota.variables.declared import Declared, read_variables
from evprop.deck.dakota.wiring import WiredStudy, wire
from evprop.deck.errors import Problem, Source


@dataclass(frozen=True)
class Translation:
    data: dict[str, Any]
    source: Source  # its positions lead from the keys of `data` to the lines of the Dakota file
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    typed_limits: dict[str, int]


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
    return Translation(data, source, tuple(draft.notes), tuple(draft.warnings), draft.typed_limits)


def _write(study: WiredStudy, draft: Draft) -> None:
    draft.positions.update({(block.name,): block.position for block in reversed(study.blocks)})
    method = study.method.one_of(*METHODS, *STATISTICAL_METHODS)
    if method is None:
        raise study.method.mistake(f"the method block needs one of {', '.join(METHODS)}")
    if method.name in STATISTICAL_METHODS and method.name != "sampling":
        raise method.mistake(f"the method '{method.name}' is not supported, except as the inner one of a nested model")
    if study.environment:
        with draft.part():
            write_environment(study.environment, draft)
    if study.inner:
        write_nested(study, study.inner, method, draft)
    else:
        _write_single(study, method, draft)
    if "normalize" in (written := draft.data.get("variables", {})):
        written["normalize"] = written.pop("normalize")  # last, where it reads best
    draft.warnings += [doubt for block in study.blocks for doubt in block.doubts()]
    if idle := dict.fromkeys(entry.name for block in study.blocks for entry in block.unused()):
        draft.notes.append(f"Dakota keywords that have no effect here: {', '.join(idle)}.")


def _write_single(study: WiredStudy, method: Entry, draft: Draft) -> None:
    known = len(draft.problems)
    variables = read_variables(study.variables, draft)
    complete = len(draft.problems) == known
    responses: list[str] = []
    varied: list[Declared] = []
    with draft.part():
        responses = response_names(study.responses)
    if complete:
        with draft.part():
            varied = active_variables(study, method, variables)
            write_varied(study, method, varied, draft)
            shown = "direct" not in study.interface.children or "environment" in draft.data
            write_held([variable for variable in variables if variable not in varied], shown, draft)
    if responses:
        with draft.part():
            write_method(study, method, responses, varied, draft)
        with draft.part():
            write_responses(study, method, responses, draft)
    if responses and variables and complete:
        with draft.part():
            write_interface(study.interface, variables, responses, draft, keeps_order(variables, varied))
