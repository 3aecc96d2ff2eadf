"""The evaluations in a deck's store, for export."""

import json
from dataclasses import dataclass
from pathlib import Path

from evprop.deck.deck import Deck
from evprop.models.errors import SetupError, Value
from evprop.store import folders
from evprop.study.model.building import deck_file, model_inputs


@dataclass(frozen=True)
class StoredTable:
    """A store's points, each once. A row has a value for each name, or None, and then the error, if any."""

    folder: Path
    variables: list[str]
    responses: list[str]
    rows: list[tuple[list[Value | None], str | None]]


def stored_evaluations(deck: Deck) -> StoredTable:
    """Those of the deck's newest store, in the order in which they were asked for."""
    from evprop.store.store import StoredEvaluation

    deck = deck.for_model
    home = folders.home(deck_file(deck))
    folder = folders.newest(home)
    if folder is None:
        repair = "run the deck first" if deck.interface.recorded else "set interface.store to true and run the deck"
        raise SetupError(f"there are no stored evaluations in {home}; {repair}")
    latest: dict[str, StoredEvaluation] = {}
    with folders.connected(folder) as database:
        responses = folders.model_of(database)[0]
        for record in map(StoredEvaluation._make, folders.evaluations(folder, database)):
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
