"""The evaluator that the solver sees, and the earlier evaluations that it starts from."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from evprop.bounding import search
from evprop.deck.blocks.environment import Environment
from evprop.deck.deck import Deck
from evprop.deck.layering import derives
from evprop.evaluation.evaluator import Evaluator
from evprop.evidence.cells import Cells
from evprop.study.cost import advisor
from evprop.study.derived.layer import DerivedLayer, check_derived
from evprop.study.fingerprints import search_key
from evprop.study.model.building import model_inputs
from evprop.study.model.imported_points import read_points
from evprop.study.model.opening import open_evaluator, open_tabular
from evprop.study.model.stack import Stack
from evprop.study.options import Options
from evprop.study.plan import solver_name
from evprop.study.solving import Known
from evprop.study.statistics.cost import by_surrogate
from evprop.study.summary import remarks


@contextmanager
def open_model(deck: Deck, cells: Cells, options: Options) -> Iterator[tuple[Stack, Known | None]]:
    """The evaluator, and the earlier evaluations that the solver starts from."""
    check_layers(deck)  # before the store is touched
    for warning in remarks.deck_warnings(deck):
        options.warn(warning)
    model, variables = deck.for_model, cells.variables
    frugal = by_surrogate(deck) if deck.nesting else solver_name(deck) in ("ego", "sbgo")
    if deck.nesting:
        # Millions of cheap runs belong in no store, and the tabular file has the solver's points, as Dakota's has.
        interface = deck.interface if frugal else deck.interface.model_copy(update={"store": False})
        model = replace(model, environment=Environment(), interface=interface)
        variables = tuple(item.variable for item in model.inputs)
    domain = Cells(variables) if deck.nesting else cells
    known_parts = [_imported(deck, domain, options)] if deck.method.import_points_file else []
    watched: list[Evaluator] = []
    advise = advisor(deck, options.warn)

    def on_evaluations(total: int) -> None:
        options.on_evaluations(total)
        for each in watched:
            advise(each.model_seconds, total - each.reused)

    counting = replace(options, on_evaluations=on_evaluations)
    with open_evaluator(model, variables, counting, search_key(deck, cells)) as evaluator, ExitStack() as files:
        if frugal:
            known_parts.append(_inside(domain, evaluator.stored_points()))
        watched.append(evaluator)
        known = None
        if any(len(points) for points, _ in known_parts):
            known = (
                np.concatenate([points for points, _ in known_parts]),
                np.concatenate([values for _, values in known_parts]),
            )
            evaluator.adopt(*known)
        yield _stacked(deck, cells, Stack(evaluator, evaluator), known, files)


def check_layers(deck: Deck) -> None:
    """Raises DeckError with everything that can be found wrong in them without an evaluation."""
    for view in _views(deck):
        if derives(view.quantities):
            check_derived(view)


def _stacked(
    deck: Deck, cells: Cells, stack: Stack, known: Known | None, files: ExitStack
) -> tuple[Stack, Known | None]:
    statistics = None
    for view in _views(deck):
        below: search.Evaluator = stack.top
        if derives(view.quantities):
            derived = DerivedLayer(view, below)
            stack = replace(stack, top=derived, undefined=(*stack.undefined, derived.undefined))
            known = known and (known[0], derived.extended(*known))
            if statistics:
                stack = replace(stack, solved=partial(statistics.solved, extend=derived.unchecked))
            continue
        from evprop.study.statistics.layer import StatisticsLayer

        on_rows = None
        if deck.environment.tabular_data:
            inputs = model_inputs(view, cells.variables)
            on_rows = files.enter_context(open_tabular(view, inputs, view.response_names))
        statistics = StatisticsLayer(view, deck, cells, below, known, on_rows)
        stack, known = replace(stack, top=statistics, solved=statistics.solved), None
    return stack, known


def _views(deck: Deck) -> list[Deck]:
    """The deck as each layer sees it, from the model upwards."""
    return [*_views(deck.below), deck] if deck.beneath else []


def _imported(deck: Deck, cells: Cells, options: Options) -> Known:
    name = str(deck.method.import_points_file)
    listed = read_points(deck.folder / name, deck.for_model, cells.variables, options.warn)
    kept = _inside(cells, listed)
    if outside := len(listed[0]) - len(kept[0]):
        options.warn(f"{name}: {outside:,} of {len(listed[0]):,} points lie outside the cells and are not used.")
    return kept


def _inside(cells: Cells, known: Known) -> Known:
    inside = cells.covers(known[0])
    return known[0][inside], known[1][inside]
