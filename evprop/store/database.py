"""One store's SQLite database, used in the way that its file system allows."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from evprop.models.errors import SetupError
from evprop.models.signature import Signed
from evprop.store import locking

FORMAT = 1
FILE = "evaluations.sqlite"
LOCK = "evaluations.lock"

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
# The oldest stores lack these tables, and get them when a run resumes them.
_LATER_TABLES = {
    "writers": "run INTEGER PRIMARY KEY, version TEXT NOT NULL",
    "directories": "run INTEGER, eval_id INTEGER, attempt INTEGER, path TEXT, PRIMARY KEY (run, eval_id, attempt)",
}


def initialise(folder: Path, signed: Signed) -> None:
    """In a folder that no other run knows of yet."""
    locks = locking.has_locks(folder)
    with closing(_connect(folder, "mode=rwc" if locks else "mode=rwc&vfs=unix-none")) as connection:
        connection.executescript(f"BEGIN; {_SCHEMA}")
        for name, columns in _LATER_TABLES.items():
            connection.execute(f"CREATE TABLE {name} ({columns})")
        connection.execute("INSERT INTO model VALUES (?, ?, ?, ?)", [json.dumps(part) for part in signed])
        connection.commit()
        if locks and locking.is_local(folder):
            connection.execute("PRAGMA journal_mode = WAL")


class Database:
    """On a local disk, one connection in WAL mode. Anywhere else, a rollback journal and a connection for each
    transaction, under a lock file: a network file system shows another machine's changes only to who opens afresh.
    """

    def __init__(self, folder: Path, *, writing: bool) -> None:
        self.folder, self._writing = folder, writing
        self._connection: sqlite3.Connection | None = None
        self._query = "mode=rw"
        self._durable: bool | None = None

    def open(self) -> None:
        if not self._writing and not os.access(self.folder, os.W_OK):
            # SQLite cannot read a database in WAL mode from a read-only folder unless told that it will not change.
            self._connection = _connect(self.folder, "mode=ro" if self._in_use() else "immutable=1")
        elif not locking.has_locks(self.folder):
            self._query += "&vfs=unix-none"
        elif locking.is_local(self.folder):
            self._connection = _connect(self.folder, self._query)
            with suppress(sqlite3.OperationalError):  # such as a file system that cannot map files into memory
                if self._connection.execute("PRAGMA journal_mode").fetchone() == ("wal",):
                    return self._check()
            self.close()
        return self._check()

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    @contextmanager
    def transaction(self, *, durable: bool = False) -> Iterator[sqlite3.Connection]:
        """A commit survives kill -9. One that is `durable` survives a power cut too, and so do all before it."""
        if connection := self._connection:
            if durable != self._durable:
                connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                self._durable = durable
            with connection:
                yield connection
            return
        with locking.lock_file(self.folder / LOCK), closing(_connect(self.folder, self._query)) as connection:
            # Alone with it, SQLite can open a database in WAL mode without shared memory.
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            with connection:
                yield connection

    def has(self, table: str) -> bool:
        with self.transaction() as connection:
            return bool(connection.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (table,)).fetchone())

    def signed(self) -> Signed:
        with self.transaction() as connection:
            row = connection.execute("SELECT responses, settings, files, mentioned FROM model").fetchone()
        with suppress(TypeError, ValueError):
            signed = Signed(*map(json.loads, row))
            if list(map(type, signed)) == [list, dict, dict, dict] and all(
                isinstance(text, str)
                for text in (*signed.responses, *signed.files.values(), *signed.data_files.values())
            ):
                return signed
        raise sqlite3.DatabaseError("its record of the model is damaged")

    def _in_use(self) -> bool:
        return any((self.folder / f"{FILE}-{ending}").exists() for ending in ("wal", "journal"))

    def _check(self) -> None:
        with self.transaction() as connection:
            kind, version = (
                connection.execute(f"PRAGMA {n}").fetchone()[0] for n in ("application_id", "user_version")
            )
            if kind != _APPLICATION:
                raise sqlite3.DatabaseError("it is not a store of evaluations")
            if version > FORMAT:
                raise SetupError(f"the store {self.folder} has format {version}, which needs a newer evprop")
            if self._writing:
                if not self._connection:
                    connection.execute("PRAGMA journal_mode = DELETE")
                for name, columns in _LATER_TABLES.items():
                    connection.execute(f"CREATE TABLE IF NOT EXISTS {name} ({columns})")


@contextmanager
def opened(folder: Path, *, writing: bool = False) -> Iterator[Database]:
    with closing(Database(folder, writing=writing)) as database:
        with explained(folder):
            database.open()
        yield database


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise SetupError(f"cannot use the store {folder}: {error}. Without --resume, a run starts a new one") from None


def _connect(folder: Path, query: str) -> sqlite3.Connection:
    address = f"{(folder / FILE).absolute().as_uri()}?{query}"
    connection = sqlite3.connect(address, timeout=locking.PATIENCE_SECONDS, uri=True, check_same_thread=False)
    connection.text_factory = lambda data: data.decode(errors="replace")  # damage must not hide the other rows
    return connection
