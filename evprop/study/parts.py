"""Responses whose formulas use few of the inputs. The cells of those inputs alone give the same Bel and Pl."""

from dataclasses import replace
from typing import Any

import numpy as np

from evprop.bounding.drawn.views import Restricted
from evprop.bounding.search import Evaluator, SolverError
from evprop.deck.deck import Deck
from evprop.deck.quantities import Quantities
from evprop.evidence.cells import Cells

SPOT_CHECKS = 32  # points at which a function must show that it ignores the inputs that its formula lacks


def may_split(deck: Deck) -> bool:
    """Curves, joint events and statistics tie their responses together."""
    function, quantities = deck.interface.function, deck.quantities
    readable = deck.interface.expression is not None or bool(function and function.vectorized)
    return readable and not (quantities.fields or quantities.joints or deck.nesting)


def split(deck: Deck, evaluator: Evaluator) -> list[Deck]:
    """One deck for each set of inputs that some responses use. The deck itself if the formula cannot be read."""
    used = _inputs_used(deck, evaluator)
    parts = []
    for columns in dict.fromkeys(used):
        names = tuple(name for name, own in zip(deck.response_names, used, strict=True) if own == columns)
        requirements = tuple(each for each in deck.requirements if each.response in names)
        inputs = tuple(deck.inputs[j] for j in columns)
        parts.append(replace(deck, inputs=inputs, quantities=Quantities(names), requirements=requirements))
    return parts if any(len(part.inputs) < len(deck.inputs) for part in parts) else [deck]


def restricted(deck: Deck, part: Deck, evaluator: Evaluator) -> Evaluator:
    if part is deck:
        return evaluator
    rest = np.array([item.midpoint() for item in deck.inputs])
    values = [item.variable.value(x) for item, x in zip(deck.inputs, rest, strict=True)]
    responses = list(map(deck.response_names.index, part.response_names))
    return Restricted(evaluator, responses, list(map(deck.uncertain_names.index, part.uncertain_names)), rest, values)


def _inputs_used(deck: Deck, evaluator: Evaluator) -> list[tuple[int, ...]]:
    from evprop.bounding.interval.tracing import trace

    variables = tuple(item.variable for item in deck.inputs)
    everything = [tuple(range(len(variables)))] * len(deck.response_names)
    try:
        with np.errstate(all="ignore"):
            tape, roots = trace(evaluator, variables)
    except SolverError:
        return everything
    beneath: list[frozenset[int]] = []
    for node in tape.nodes:
        own = [int(node.number)] if node.operation == "variable" else []
        beneath.append(frozenset(own).union(*(beneath[operand] for operand in node.operands)))
    used = [tuple(sorted(beneath[root])) or (0,) for root in roots]
    return used if used == everything or deck.interface.expression or _confirmed(deck, evaluator, used) else everything


def _confirmed(deck: Deck, evaluator: Evaluator, used: list[tuple[int, ...]]) -> bool:
    """A function could take another branch for symbols than for numbers."""
    rng, variables = np.random.default_rng(deck.method.seed), tuple(item.variable for item in deck.inputs)
    picks: Any = np.column_stack([rng.integers(len(variable), size=2 * SPOT_CHECKS) for variable in variables])
    points = Cells(variables, picks).place(np.arange(len(picks)), rng.random(picks.shape))
    first, other = points[:SPOT_CHECKS], points[SPOT_CHECKS:]
    values = evaluator.values(first)
    for columns in dict.fromkeys(used):
        again = evaluator.values(np.where(np.isin(np.arange(len(variables)), columns), first, other))
        own = [each == columns for each in used]
        if len(again) < SPOT_CHECKS or not np.allclose(values[:, own], again[:, own], 1e-12, 0, equal_nan=True):
            return False
    return True
