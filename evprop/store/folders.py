"""The stores of a deck on disk: DECK.evprop/1, 2, ..., one for each run that began afresh."""

import json
import os
import shutil
import sqlite3
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from evprop.models.errors import SetupError
from evprop.models.signature import Signature

FORMAT = 1
FILE = "evaluations.sqlite"
ELSEWHERE = "EVPROP_STORE"

_APPLICATION = int.from_bytes(b"evpr")
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
CREATE TABLE model (responses TEXT NOT NULL, settings TEXT NOT NULL, files TEXT NOT NULL, mentioned TEXT NOT NULL);
CREATE TABLE runs (run INTEGER PRIMARY KEY, started TEXT NOT NULL, search TEXT NOT NULL, completed INTEGER NOT NULL);
CREATE TABLE evaluations (
    run INTEGER NOT NULL, eval_id INTEGER NOT NULL, attempt INTEGER NOT NULL,
    inputs TEXT NOT NULL, responses TEXT, gradients TEXT, seconds REAL NOT NULL,
    error TEXT, output TEXT, directory TEXT, timeout REAL, accepted INTEGER,
    PRIMARY KEY (run, eval_id, attempt)
);
"""
INSERT = f"INSERT OR IGNORE INTO evaluations VALUES ({', '.join('?' * 12)})"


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


def newest(folder: Path) -> Path | None:
    stores = [path.parent for path in folder.glob(f"*/{FILE}") if path.parent.name.isdecimal()]
    return max(stores, key=lambda path: int(path.name), default=None)


def create(folder: Path, responses: tuple[str, ...], signature: Signature) -> Path:
    """Built aside and then renamed, so that another run sees a whole store or none, and never takes its number."""
    draft = folder / f"new-{uuid.uuid4().hex}"
    try:
        draft.mkdir()
        with closing(sqlite3.connect(draft / FILE)) as database:
            database.executescript(f"BEGIN; {_SCHEMA}")
            model = [
                json.dumps(part) for part in (responses, signature.settings, signature.files, signature.data_files)
            ]
            database.execute("INSERT INTO model VALUES (?, ?, ?, ?)", model)
            database.commit()
            database.execute("PRAGMA journal_mode = WAL")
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


@contextmanager
def connected(store: Path, *, writing: bool = False) -> Iterator[sqlite3.Connection]:
    """Trouble with the database, here or in the block, becomes a SetupError."""
    # SQLite cannot read a database in WAL mode from a read-only folder unless told that it will not change.
    frozen = not writing and not os.access(store, os.W_OK) and not (store / f"{FILE}-wal").exists()
    address = f"{(store / FILE).absolute().as_uri()}?{'immutable=1' if frozen else 'mode=rw'}"
    try:
        with closing(sqlite3.connect(address, timeout=60, uri=True, check_same_thread=False)) as database:
            kind, version = (database.execute(f"PRAGMA {n}").fetchone()[0] for n in ("application_id", "user_version"))
            if kind != _APPLICATION:
                raise sqlite3.DatabaseError("it is not a store of evaluations")
            if version > FORMAT:
                raise SetupError(f"the store {store} has format {version}, which needs a newer evprop")
            yield database
    except sqlite3.Error as error:
        raise SetupError(f"cannot use the store {store}: {error}. Without --resume, a run starts a new one") from None


def model_of(database: sqlite3.Connection) -> list[Any]:
    """The responses, the settings, the files and the mentioned files."""
    try:
        row = database.execute("SELECT responses, settings, files, mentioned FROM model").fetchone()
        return [json.loads(part) for part in row]
    except (TypeError, ValueError):
        raise sqlite3.DatabaseError("it is damaged") from None


def evaluations(store: Path, database: sqlite3.Connection) -> Iterator[tuple[Any, ...]]:
    """All rows, with those that a full disk kept out of the database last."""
    yield from database.execute("SELECT * FROM evaluations ORDER BY run, eval_id, attempt")
    for spare in sorted(store.glob("spare-*.jsonl")):
        with suppress(OSError):
            for line in spare.read_bytes().splitlines():
                with suppress(ValueError):  # blank, or cut short
                    yield tuple(json.loads(line))
