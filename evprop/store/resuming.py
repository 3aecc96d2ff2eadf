"""Which store a run gets: the newest if it resumes and the model is still the one that filled it, or else a new one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from evprop.models.errors import SetupError, StaleStoreError, plural
from evprop.models.model import Model
from evprop.models.signature import Signature, Signed
from evprop.store import folders
from evprop.store.database import FILE, explained, opened
from evprop.store.rereading import READING_KEYS, read_again
from evprop.store.rows import scan
from evprop.store.store import Store

_NAMED = 10  # changes in a message


class Inspection(NamedTuple):
    folder: Path
    signed: Signed
    successes: int
    completed: bool  # its last run
    filled: float  # when it was last written to
    settings: list[str]  # the keys that have changed since
    files: list[str]  # what has happened to which

    @property
    def changes(self) -> list[str]:
        return [*(f"{key} changed" for key in self.settings), *self.files]


def inspect(folder: Path, signature: Signature) -> Inspection:
    signature.complete()
    with explained(folder):
        filled = (folder / FILE).stat().st_mtime
        with opened(folder) as database:
            signed = database.signed()
            with database.transaction() as connection:
                (count,) = connection.execute("SELECT count(responses) FROM evaluations").fetchone()
                last = connection.execute("SELECT completed FROM runs ORDER BY run DESC").fetchone()
            count = count or sum(row.responses is not None for _, row in scan(database))
    changes = signature.changed_settings(signed), signature.changed_files(signed)
    return Inspection(folder, signed, count, bool(last and last[0]), filled, *changes)


def own_stores(deck: Path, signature: Signature) -> Iterator[Path]:
    def matches(store: Path) -> bool:
        found = inspect(store, signature)
        return not found.files and READING_KEYS.issuperset(found.settings)

    return folders.stores(deck, matches)


def resumable(deck: Path, model: Model, signature: Signature, warn: Callable[[str], None]) -> Inspection | None:
    """The newest store, brought up to date with new readings. Raises StaleStoreError if the model has changed."""
    folder = next(own_stores(deck, signature), None) or folders.newest_unclaimed(deck)
    found = inspect(folder, signature) if folder else None
    if found and not found.changes:
        return found
    repair = "Undo the change, or run without --resume; that store is kept either way"
    if found and not found.files and READING_KEYS.issuperset(found.settings):
        signature.take_over(found.signed)
        if renewed := read_again(deck, found.folder, model, _signed(model, signature, found.signed), warn):
            return inspect(renewed, signature)
        if "command.run" in signature.settings:
            repair += ". With directory_save, new readings are taken from the saved directories"
    elif found and not found.settings:
        repair += ". A file that cannot affect the responses may be listed under interface.independent_of"
    if found and found.successes:
        what = f"{plural(found.successes, 'evaluation')} in {folder}"
        raise StaleStoreError(f"cannot resume: {_listed(found.changes)}, so the {what} may be stale. {repair}")
    warn(f"--resume found no evaluations in {folders.home(deck)}; starting afresh")
    return None


def matching(deck: Path, signature: Signature, warn: Callable[[str], None]) -> Inspection | None:
    """For a store that the deck did not ask for, and which must not stop its run: the newest of this very model."""
    reason = f"there is none in {folders.home(deck)}, as a function is stored only if it is slow or store is true"
    for age, folder in enumerate(own_stores(deck, signature)):
        try:
            if not (found := inspect(folder, signature)).changes:
                return found
            reason = reason if age else f"{_listed(found.changes)} since {folder} was filled"
        except SetupError as error:
            reason = reason if age else str(error)
    warn(f"--resume has nothing to reuse from a store: {reason}; starting afresh")
    return None


@contextmanager
def open_store(
    deck: Path,
    model: Model,
    signature: Signature,
    search_key: str,
    resumed: Inspection | None,
    warn: Callable[[str], None],
) -> Iterator[Store]:
    """The store that is resumed, or else a new one."""
    folders.make_home(folders.home(deck))
    signature.complete()
    if resumed:
        folder = resumed.folder
        if resumed.successes and (doubts := list(signature.doubts(resumed.signed, resumed.filled))):
            advice = "The stored evaluations are reused all the same; if that affects them, run without --resume"
            warn(f"{_listed(doubts)}. {advice}")
        signature.take_over(resumed.signed)
    else:
        last = next(own_stores(deck, signature), None)
        folder = folders.create(deck, _signed(model, signature, None))
        with suppress(SetupError):
            if last and (found := inspect(last, signature)).successes and not (found.changes or found.completed):
                way = f"to continue that one instead, stop this one, delete {folder} and add --resume"
                warn(f"an unfinished run has {plural(found.successes, 'evaluation')} in {last}; {way}")
    with opened(folder, writing=True) as database:
        store, completed = Store(database, model, signature), False
        store.begin(search_key, resumed.signed if resumed else None, warn)
        try:
            yield store
            completed = True
        finally:
            store.end(completed)


def _listed(changes: list[str]) -> str:
    return "; ".join(changes[:_NAMED]) + (" and more" if len(changes) > _NAMED else "")


def _signed(model: Model, signature: Signature, before: Signed | None) -> Signed:
    return Signed(list(model.responses), signature.settings, *signature.kept(before))
