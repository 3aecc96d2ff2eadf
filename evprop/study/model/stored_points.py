"""The evaluations in a deck's store, for export."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from evprop.deck.deck import Deck
from evprop.models.errors import SetupError, Value
from evprop.store import folders
from evprop.store.database import explained, opened
from evprop.store.resuming import inspect
from evprop.store.rows import StoredEvaluation, scan
from evprop.study.model.building import build_model, deck_file, model_inputs
from evprop.study.model.signing import sign_model


@dataclass(frozen=True)
class StoredTable:
    """A store's points, each once. A row has a value for each name, or None, and then the error, if any."""

    folder: Path
    variables: list[str]
    responses: list[str]
    rows: list[tuple[list[Value | None], str | None]]


def stored_evaluations(deck: Deck, warn: Callable[[str], None]) -> StoredTable:
    """Those of the deck's newest store, in the order in which they were asked for."""
    deck = deck.for_model
    folder = _newest(deck, warn)
    latest: dict[str, StoredEvaluation] = {}
    with explained(folder), opened(folder) as database:
        responses = database.signed().responses
        for _, record in scan(database, warn):
            if record.inputs not in latest or latest[record.inputs].responses is None:
                latest[record.inputs] = record
    points = [json.loads(key) for key in latest]
    stored = dict.fromkeys(name for point in points for name in point)
    order = [each.name for each in model_inputs(deck, [item.variable for item in deck.inputs]).dakota_order]
    names = [name for name in dict.fromkeys([*order, *stored]) if name in stored or not stored]
    rows = [
        ([*map(point.get, names), *json.loads(record.responses or json.dumps([None] * len(responses)))], record.error)
        for point, record in zip(points, latest.values(), strict=True)
    ]
    return StoredTable(folder, names, responses, rows)


def _newest(deck: Deck, warn: Callable[[str], None]) -> Path:
    def matches(store: Path) -> bool:
        model = build_model(deck, [item.variable for item in deck.inputs])
        return not inspect(store, sign_model(deck, model)).changes

    if folder := next(folders.stores(deck_file(deck), matches), None):
        return folder
    if folder := folders.newest_unclaimed(deck_file(deck)):
        warn(f"{folder} was filled by another model: an earlier one of this deck, or that of another deck of this name")
        return folder
    repair = "run the deck first" if deck.interface.recorded else "set interface.store to true and run the deck"
    raise SetupError(f"this deck has no stored evaluations in {folders.home(deck_file(deck))}; {repair}")
