"""The stores of a deck on disk: DECK.evprop/1, 2, ..., one for each run that began afresh."""

import os
import shutil
import sqlite3
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from evprop.models.errors import SetupError
from evprop.models.signature import Signed
from evprop.store import database

ELSEWHERE = "EVPROP_STORE"
_OWNER = "deck-folder"  # under EVPROP_STORE, decks of one name share a home


def home(deck: Path) -> Path:
    """The folder for a deck's stores and kept directories."""
    return Path(os.path.abspath(os.environ.get(ELSEWHERE) or deck.parent)) / f"{deck.stem}.evprop"


def make_home(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        if not (folder / ".gitignore").exists():
            (folder / ".gitignore").write_text("*\n")
    except OSError as error:
        repair = f"set the environment variable {ELSEWHERE} to a folder that can be written"
        raise SetupError(f"cannot keep evaluations in {folder}: {error.strerror}; {repair}") from None


def stores(deck: Path, matches: Callable[[Path], bool]) -> Iterator[Path]:
    """The deck's own, newest first. Where it is not known whose a store is, `matches` tells by the model."""
    for store in _numbered(home(deck)):
        owner = _owner(store) if os.environ.get(ELSEWHERE) else deck.parent.resolve()
        if owner == deck.parent.resolve():
            yield store
        elif owner is None or not os.path.exists(owner):  # the deck may have been moved
            with suppress(SetupError):
                if matches(store):
                    yield store


def newest_unclaimed(deck: Path) -> Path | None:
    """The oldest stores do not say whose they are."""
    return next((store for store in _numbered(home(deck)) if _owner(store) is None), None)


def create(deck: Path, signed: Signed, fill: Callable[[Path], None] = lambda draft: None) -> Path:
    """Built aside and then renamed, so that another run sees a whole store or none, and never takes its number."""
    folder = home(deck)
    draft = folder / f"new-{uuid.uuid4().hex}"
    try:
        draft.mkdir()
        if os.environ.get(ELSEWHERE):
            (draft / _OWNER).write_bytes(os.fsencode(deck.parent.resolve()))
        database.initialise(draft, signed)
        fill(draft)
        while True:
            number = 1 + max((int(path.name) for path in folder.iterdir() if path.name.isdecimal()), default=0)
            try:
                return draft.rename(folder / str(number))
            except OSError:
                if not (folder / str(number)).exists():
                    raise
    except (OSError, sqlite3.Error) as error:
        repair = f"free some space, or set the environment variable {ELSEWHERE} to another folder"
        raise SetupError(f"cannot make a store in {folder}: {error}; {repair}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _numbered(folder: Path) -> list[Path]:
    found = [path.parent for path in folder.glob(f"*/{database.FILE}") if path.parent.name.isdecimal()]
    return sorted(found, key=lambda path: -int(path.name))


def _owner(store: Path) -> Path | None:
    try:
        return Path(os.fsdecode((store / _OWNER).read_bytes()))
    except OSError:
        return None
