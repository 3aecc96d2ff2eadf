"""Whether a deck's evaluations are stored: always, never, or if its function proves slow."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from typing import TYPE_CHECKING

from evprop.deck.deck import Deck
from evprop.models.errors import SetupError
from evprop.models.model import Model
from evprop.models.signature import Signature
from evprop.store.unasked import StoreIfSlow
from evprop.study.model.building import deck_file

if TYPE_CHECKING:
    from evprop.store.resuming import Inspection
    from evprop.store.store import Store


def to_resume(deck: Deck, model: Model, signature: Signature, warn: Callable[[str], None]) -> "Inspection | None":
    from evprop.store.resuming import matching, resumable

    if deck.interface.recorded:
        return resumable(deck_file(deck), model, signature, warn)
    if _stored_if_slow(deck):
        return matching(deck_file(deck), signature, warn)
    warn("--resume has nothing to reuse: this model is not recorded. Set interface.store to true")
    return None


def open_deck_store(
    deck: Deck,
    model: Model,
    signature: Signature,
    search_key: str,
    resumed: "Inspection | None",
    warn: Callable[[str], None],
    stack: ExitStack,
) -> "Store | StoreIfSlow | None":
    def opening() -> AbstractContextManager["Store"]:
        from evprop.store.resuming import open_store

        if signature.obstacle:
            raise SetupError(signature.obstacle)
        return open_store(deck_file(deck), model, signature, search_key, resumed, warn)

    if deck.interface.recorded:
        return stack.enter_context(opening())
    if not _stored_if_slow(deck):
        return None
    store = StoreIfSlow(opening, stack.enter_context(ExitStack()), warn)
    if resumed:
        store.open()
    return store


def _stored_if_slow(deck: Deck) -> bool:
    return deck.interface.store is None and deck.interface.function is not None
