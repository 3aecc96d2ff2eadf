"""A deck's `interface` block into a model. Each kind of model is imported only when a deck uses it."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from evprop.deck.blocks.base import suggest
from evprop.deck.blocks.command import Command
from evprop.deck.blocks.drivers import Drivers
from evprop.deck.blocks.interface import Batching, Capture, Python
from evprop.deck.blocks.readings import shape_problem
from evprop.deck.blocks.variables import Held
from evprop.deck.deck import Deck
from evprop.deck.errors import KeyPath
from evprop.evidence.inputs import Input
from evprop.evidence.variable import Variable
from evprop.models.errors import Misfit, Problems, plural
from evprop.models.files import matches
from evprop.models.inputs import Argument, Domain, Group, Inputs, set_domain
from evprop.models.model import Model

T = TypeVar("T")


def model_inputs(deck: Deck, variables: Sequence[Variable]) -> Inputs:
    uncertain, typed = [], {item.name: item for item in deck.inputs if deck.interface.command}
    for column, variable in enumerate(variables):
        group: Group = "aleatory" if variable.name in deck.aleatory_names else "epistemic"
        domain: Domain = set_domain(variable.values) if variable.kind == "set" else variable.kind
        intervals = _intervals(typed[variable.name]) if variable.name in typed else ()
        uncertain.append(Argument(variable.name, group, domain, column, variable.values, intervals))
    held = (Argument(h.name, h.group, _domain(h), None, (h.value,)) for h in deck.held)
    inputs = Inputs((*uncertain, *held), tuple(deck.interface.variable_order))
    if inputs.order and sorted(inputs.order) != sorted(inputs.names):
        repair = f"name each of the model's variables once: {', '.join(inputs.names)}"
        raise deck.error((("interface", "variable_order"), repair))
    return inputs


def _intervals(item: Input) -> tuple[tuple[float, float], ...]:
    """Those that the user gave. A law's slices can be as thin as one likes, so it has its span and its middle half."""
    variable = item.variable
    lower, upper = variable.lower.tolist(), variable.upper.tolist()
    if variable.kind == "set":
        return ()
    if variable.kind == "integer":
        lower, upper = list(map(int, lower)), list(map(int, upper))
    if item.law is None:
        return tuple(zip(lower, upper, strict=True))

    def quantile(ends: list[float], share: float) -> float:
        order = np.argsort(ends)
        return ends[int(order[np.searchsorted(variable.mass[order].cumsum(), share * variable.mass.sum())])]

    return (min(lower), max(upper)), (quantile(lower, 0.25), quantile(upper, 0.75))


def _domain(held: Held) -> Domain:
    if held.in_set or isinstance(held.value, str):
        return set_domain([held.value])
    return "integer" if isinstance(held.value, int) else "continuous"


def build_model(deck: Deck, variables: Sequence[Variable]) -> Model:
    """Raises DeckError with everything that can be found wrong without an evaluation."""
    interface, problems = deck.interface, Problems(_disagreements(deck))
    with problems.under("interface", "depends_on"):
        matches(interface.depends_on, deck.folder)
    with problems.under("interface", interface.kind):
        model = _model(deck, model_inputs(deck, variables))
    if problems:
        raise deck.error(*problems)
    if interface.batch:
        model.batch_size = (isinstance(interface.batch, Batching) and interface.batch.size) or sys.maxsize
    return model


def _disagreements(deck: Deck) -> Iterator[tuple[KeyPath, str]]:
    interface, function = deck.interface, deck.interface.function
    capture = interface.failure_capture
    counts = len(deck.response_names), len(deck.quantities.whole)
    if isinstance(capture, Capture) and capture.recover is not None and len(capture.recover) not in counts:
        found = f"{plural(len(capture.recover), 'number')} for {plural(counts[1], 'response')}"
        yield ("interface", "failure_capture", "recover"), f"found {found} ({', '.join(deck.quantities.whole)})"
    for name, reading in ((interface.command and interface.command.responses) or {}).items():
        if name in deck.quantities.whole and (misfit := shape_problem(reading, name in deck.quantities.arrays)):
            yield ("interface", "command", "responses", name, misfit[0]), misfit[1]
    if deck.responses.gradients == "analytic":
        if function and function.style == "keywords" and not function.gradient:
            yield (
                ("responses", "gradients"),
                "name the function that returns them: python: {gradient: model.py:df, ...}",
            )
        elif not (function or interface.drivers):
            yield ("responses", "gradients"), f"'{interface.kind}' returns no gradients; leave this key out"
    elif function and function.gradient and "gradients" not in deck.responses.model_fields_set:
        yield ("interface", "python", "gradient"), "to use it, add responses: {gradients: analytic}"


def _model(deck: Deck, inputs: Inputs) -> Model:
    interface = deck.interface
    named = interface.response_names()
    if named and (missing := [name for name in deck.quantities.whole if name not in named]):
        raise Misfit(*(((), f"nothing gives the response '{name}'; {suggest(name, named)}") for name in missing))
    if function := interface.function:
        return _function(deck, inputs, function)
    if interface.command:
        return _command(deck, inputs, interface.command)
    if interface.drivers:
        return _drivers(deck, inputs, interface.drivers)
    from evprop.models.expression.model import ExpressionModel

    quantities = deck.quantities
    texts = {name: (interface.expression or {})[name] for name in quantities.whole}
    axes = {name: series.coordinate_name for name, series in quantities.fields.items()}
    return ExpressionModel(inputs, deck.response_names, texts, quantities.arrays, axes)


def _function(deck: Deck, inputs: Inputs, python: Python) -> Model:
    from evprop.models.python.callback import CallbackModel
    from evprop.models.python.entry_point import EntryPoint
    from evprop.models.python.function import FunctionModel
    from evprop.models.python.scope import Scope

    folder = deck.folder.resolve()
    scope, names = Scope([folder]), deck.response_names
    entry = EntryPoint(python.function, folder, scope)
    if python.style == "dakota":
        components, metadata = python.analysis_components, deck.responses.metadata
        return CallbackModel(inputs, names, entry, arrays=python.numpy, components=components, metadata=metadata)
    gradient = EntryPoint(python.gradient, folder, scope) if python.gradient else None
    arrays = deck.quantities.arrays
    lengths = {name: len(arrays[name]) if name in arrays else None for name in deck.quantities.whole}
    return FunctionModel(inputs, names, entry, gradient, lengths, vectorized=python.vectorized)


def _command(deck: Deck, inputs: Inputs, command: Command) -> Model:
    from evprop.models.command.messages import Message
    from evprop.models.command.program import CommandModel, CommandOptions
    from evprop.models.command.readings import Reading

    templates = [(each, None) if isinstance(each, str) else (each.file, each.to) for each in command.templates]
    readings = {
        name: Reading(regex=each) if isinstance(each, str) else _like(Reading, each)
        for name, each in (command.responses or {}).items()
    }
    texts = {
        key: [Message(each) if isinstance(each, str) else _like(Message, each) for each in getattr(command, key)]
        for key in ("success_text", "failure_text")
    }
    arrays = deck.quantities.arrays
    options = _like(CommandOptions, command, templates=templates, responses=readings or None, arrays=arrays, **texts)
    return CommandModel(inputs, deck.response_names, deck.folder.resolve(), options)


def _drivers(deck: Deck, inputs: Inputs, drivers: Drivers) -> Model:
    from evprop.models.dakota.drivers import DriverModel, DriverOptions
    from evprop.models.dakota.places import Naming, WorkDirectory

    options = _like(DriverOptions, drivers, system=deck.interface.kind == "system", metadata=deck.responses.metadata)
    work = _like(WorkDirectory, drivers.work_directory) if drivers.work_directory else None
    shares = drivers.file_tag and deck.interface.evaluation_concurrency > 1
    naming = _like(Naming, drivers, work_directory=work, shares_folder=shares)
    return DriverModel(inputs, deck.response_names, deck.folder.resolve(), options, naming)


def _like(kind: type[T], block: object, **others: Any) -> T:
    """A model's options from the deck's block that has the same keys."""
    names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: others[name] if name in others else getattr(block, name) for name in names})


def deck_file(deck: Deck) -> Path:
    """What the deck's stores are named after, also when it was given as a mapping."""
    return deck.path or deck.folder / "deck"
