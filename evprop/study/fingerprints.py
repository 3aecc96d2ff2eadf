"""Hashes of what a deck means, blind to comments, layout and spelling."""

import hashlib
import json
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from evprop.deck.deck import Deck
from evprop.evidence.cells import Cells
from evprop.study.plan import solver_name, solver_settings
from evprop.study.size import draws_cells
from evprop.study.summary.describing import describe_input


def deck_hashes(deck: Deck) -> dict[str, str]:
    """Only the blocks that can move a number."""
    nested = {"statistics": _digest([deck.nesting.meaning, deck.responses.derived])} if deck.nesting else {}
    # Only where there are any, so that older hashes stand.
    added = [each for each in (deck.for_model.quantities.arrays, deck.responses.derived) if each]
    names = [name for name in deck.response_names if name not in deck.quantities.joints]
    return nested | {
        "method": _digest([deck.method_name, deck.method.model_copy(update=dict(deck.typed_limits))]),
        "variables": _digest(
            [[(item.name, describe_input(item.as_released())) for item in deck.inputs], sorted(deck.held)]
        ),
        "interface": _digest(deck.interface.model_copy(update={"evaluation_concurrency": 1})),
        "responses": _digest([names, deck.responses.gradients, *added]),
    }


def search_key(deck: Deck, cells: Cells) -> str:
    """The same for two runs whose solver asks for the same points."""
    solver, settings = solver_name(deck), solver_settings(deck)
    geometry: list[object] = [(v.name, v.lower, v.upper, v.values, v.members) for v in cells.variables]
    if deck.beneath:  # other responses lead a search to other points
        geometry += [deck.response_names, deck.responses.derived]
    if deck.nesting:  # its surrogate steers by all that the deck asks
        return _digest([deck_hashes(deck), repr(settings)])
    if draws_cells(deck, solver):  # the draws follow all that the deck asks
        return _digest([solver, deck_hashes(deck)["variables"], deck.method, settings.events, geometry])
    if solver == "sbgo":  # it alone steers by the levels, the masses and the budget
        return _digest(
            [solver, repr(settings), geometry, cells.picks, cells.mass, deck.method.max_function_evaluations]
        )
    return _digest([solver, repr(replace(settings, response_levels=(), quantile_levels=())), geometry, cells.picks])


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, default=_plain, sort_keys=True).encode()).hexdigest()[:16]


def _plain(value: Any) -> object:
    if isinstance(value, BaseModel):
        # Without defaults, so that a key added by a later release changes no hash.
        fields = type(value).model_fields
        return {key: item for key, item in value if item != fields[key].get_default(call_default_factory=True)}
    if isinstance(value, np.ndarray):
        return hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()
    return getattr(value, "__qualname__", type(value).__qualname__)
