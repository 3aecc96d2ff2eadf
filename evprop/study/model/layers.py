"""The evaluator that the solver sees, and the earlier evaluations that it starts from."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from evprop.deck.deck import Deck
from evprop.evaluation.evaluator import Evaluator
from evprop.evidence.cells import Cells
from evprop.study.derived.layer import DerivedLayer, check_derived
from evprop.study.fingerprints import search_key
from evprop.study.model.imported_points import read_points
from evprop.study.model.opening import open_evaluator
from evprop.study.model.stack import Stack
from evprop.study.options import Options
from evprop.study.plan import solver_name
from evprop.study.solving import Known
from evprop.study.summary import remarks

# A Python model that takes this long a point, and has taken this long in all, earns the hint.
SLOW_SECONDS, SLOW_TOTAL_SECONDS = 0.01, 1.0


@contextmanager
def open_model(deck: Deck, cells: Cells, options: Options) -> Iterator[tuple[Stack, Known | None]]:
    """The evaluator, and the earlier evaluations that the solver starts from."""
    check_layers(deck)  # before the store is touched
    for warning in remarks.deck_warnings(deck):
        options.warn(warning)
    earlier = [_imported(deck, cells, options)] if deck.method.import_points_file else []
    watched: list[Evaluator] = []

    def on_evaluations(total: int) -> None:
        options.on_evaluations(total)
        if watched and (seconds := watched[0].model_seconds) > max(SLOW_TOTAL_SECONDS, SLOW_SECONDS * total):
            watched.clear()
            options.warn(
                f"The model takes about {seconds / total:.2g} s an evaluation, and 'auto' makes many; "
                "'solver: ego' needs far fewer."
            )

    key = search_key(deck, cells)
    counting = replace(options, on_evaluations=on_evaluations)
    with open_evaluator(deck.for_model, cells.variables, counting, key) as evaluator:
        if solver_name(deck) == "auto":
            watched.append(evaluator)
        if solver_name(deck) in ("ego", "sbgo"):
            earlier.append(_inside(cells, evaluator.stored_points()))
        known = None
        if any(len(points) for points, _ in earlier):
            known = np.concatenate([points for points, _ in earlier]), np.concatenate([values for _, values in earlier])
            evaluator.adopt(*known)
        if not deck.beneath:
            yield Stack(evaluator, evaluator), known
            return
        layer = DerivedLayer(deck, evaluator)
        yield Stack(layer, evaluator, undefined=(layer.undefined,)), known and (known[0], layer.extended(*known))


def check_layers(deck: Deck) -> None:
    """Raises DeckError with everything that can be found wrong in them without an evaluation."""
    if deck.beneath:
        check_derived(deck)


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
