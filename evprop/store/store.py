"""One run's use of a store: recording each evaluation as it finishes, and finding those of earlier runs."""

import json
import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import numpy as np

from evprop.models.errors import Failure, SetupError, Value
from evprop.models.inputs import Floats
from evprop.models.model import Job, Model, Outcome
from evprop.models.signature import Signature, Signed
from evprop.store.database import Database, explained
from evprop.store.released import Revisions, revisions
from evprop.store.rows import INSERT, RowFinder, StoredEvaluation, inputs_text, scan

Recalled = list[float] | Failure | None

_SPARE_BYTES = 1 << 18
_SYNC_SECONDS = 1.0  # a commit survives kill -9 at once, and a power cut once it has been synchronised
_POINTS_AT_ONCE = 4096  # as dictionaries and text, points take ten times the room that they do in an array


class Store:
    def __init__(self, database: Database, model: Model, signature: Signature) -> None:
        self.folder = database.folder
        self.finished = 0  # successful evaluations in the store
        self._database, self._model, self._signature = database, model, signature
        self._finder: RowFinder | None = None
        self._revisions: Revisions = {}
        self._run = self._first_of_search = 0
        self._outputs_known = False
        self._synchronised = time.monotonic()
        self._overflow: list[StoredEvaluation] = []

    def begin(self, search_key: str, resumed: Signed | None, warn: Callable[[str], None]) -> None:
        started = datetime.now(UTC).isoformat(timespec="seconds")
        with explained(self.folder):
            if resumed:
                self._revisions = revisions(self._database, self._model, warn)
                self._finder = RowFinder(self._database, self._reviewed(warn))
                self.finished = self._finder.successes
            with self._database.transaction() as connection:
                cursor = connection.execute("INSERT INTO runs VALUES (NULL, ?, ?, 0)", (started, search_key))
                self._run = cursor.lastrowid or 0
                connection.execute("INSERT OR REPLACE INTO writers VALUES (?, ?)", (self._run, version("evprop")))
                query = "SELECT min(run) FROM runs WHERE search = ?"
                (self._first_of_search,) = connection.execute(query, (search_key,)).fetchone()
                self._sign(connection, resumed)
        with suppress(OSError):
            self._spare.write_bytes(b" " * _SPARE_BYTES)

    def end(self, completed: bool) -> None:
        with suppress(sqlite3.Error, OSError):
            if not self._overflow:
                self._spare.unlink(missing_ok=True)
            with self._database.transaction() as connection:
                connection.execute("UPDATE runs SET completed = ? WHERE run = ?", (completed, self._run))

    def recall(self, points: Floats, gradients: bool, timeout: float | None) -> Iterator[tuple[int, Recalled]]:
        """By position among the points: a row, or a failure that still stands."""
        if not self._finder:
            return
        for start in range(0, len(points), _POINTS_AT_ONCE):
            named = self._model.inputs.rows(points[start : start + _POINTS_AT_ONCE])
            with explained(self.folder):
                found = self._finder.find(list(map(inputs_text, named)))
            for place, (inputs, rows) in enumerate(zip(named, found, strict=True), start):
                if rows:
                    yield place, self._row(rows, gradients) or _standing_failure(inputs, rows, timeout)

    def stored_points(self) -> Iterator[list[float]]:
        """Those from before this search first ran: coordinates followed by responses."""
        seen = set()
        with explained(self.folder):
            for _, row in self._rows() if self._finder else ():
                if row.run < self._first_of_search and row.responses and row.inputs not in seen:
                    seen.add(row.inputs)
                    if point := self._model.inputs.point(json.loads(row.inputs)):
                        yield [*point, *json.loads(row.responses)]

    def record(self, job: Job, outcome: Outcome, attempt: int, *, accepted: bool) -> None:
        """`accepted`: the run goes on past the faults. A second call for the same job changes nothing."""
        count, news = len(outcome.rows), self._signature.add_opened(outcome.opened)
        seconds, finite = outcome.seconds / count, np.asarray(np.isfinite(outcome.rows).all(axis=1))
        for first in range(0, count, _POINTS_AT_ONCE):
            records, directories = [], []
            named = self._model.inputs.rows(job.points[first : min(first + _POINTS_AT_ONCE, count)])
            for i, inputs in enumerate(named, first):
                key = (self._run, int(job.ids[i]), attempt)
                start = (*key, inputs_text(inputs))
                if finite[i] and i not in outcome.faults:
                    records.append(StoredEvaluation(*start, *self._encode(outcome.rows[i], job.gradients), seconds))
                    readable = outcome.story.get("directory")
                else:
                    fault = outcome.faults.get(i) or self._model.not_finite(outcome.rows[i])
                    story = (fault.message, fault.output, fault.directory)
                    message, output, directory = (text and _storable(text) for text in story)
                    final = accepted and not fault.signalled
                    records.append(
                        StoredEvaluation(*start, None, None, seconds, message, output, directory, fault.timeout, final)
                    )
                    readable = fault.directory if fault.unread else None
                if readable:
                    directories.append((*key, _storable(os.path.relpath(readable, self.folder))))
            self._write(records, directories, news)

    def _reviewed(self, warn: Callable[[str], None]) -> Iterator[tuple[int, StoredEvaluation]]:
        """The rows that may be reused, with warnings once all have gone by."""
        fits = None
        for rowid, row in self._rows(warn):
            if row.responses:
                fits = fits or self._model.inputs.point(json.loads(row.inputs)) is not None
            yield rowid, row
        if fits is False:
            warn("the stored evaluations have other variables or other held values, so none is reused")

    def _rows(self, warn: Callable[[str], None] = lambda text: None) -> Iterator[tuple[int, StoredEvaluation]]:
        for rowid, row in scan(self._database, warn):
            if revised := self._revisions.get(row.key, row):
                yield rowid if revised is row else 0, revised

    def _row(self, rows: list[StoredEvaluation], gradients: bool) -> list[float] | None:
        usable = [row for row in rows if row.responses and (row.gradients or not gradients)]
        if not usable:
            return None
        record = usable[-1 if gradients else 0]
        row: list[float] = json.loads(record.responses or "")
        if not gradients:
            return row
        stored, along = json.loads(record.gradients or ""), self._model.inputs.continuous
        if any(each.name not in stored for each in along):
            return None
        table = np.array([stored[each.name] for each in along]).reshape(len(along), len(row)).T
        return [*row, *self._model.inputs.spread(table, along).ravel().tolist()]

    def _encode(self, row: Floats, gradients: bool) -> tuple[str, str | None]:
        count = len(self._model.responses)
        if not gradients:
            return json.dumps(row.tolist()), None
        table = row[count:].reshape(count, -1)
        by_name = {each.name: table[:, each.column].tolist() for each in self._model.inputs.continuous}
        return json.dumps(row[:count].tolist()), json.dumps(by_name)

    def _write(self, records: list[StoredEvaluation], directories: list[tuple[int, int, int, str]], news: bool) -> None:
        """`news`: the signature has changed."""
        if self._overflow:
            self._write_spare(records)
            return
        successes = sum(record.responses is not None for record in records)
        if successes and not self._outputs_known:
            self._signature.forget_outputs()
            self._outputs_known = news = True
        due = time.monotonic() - self._synchronised > _SYNC_SECONDS
        try:
            with self._database.transaction(durable=due) as connection:
                if news and self._outputs_known:
                    self._sign(connection, None)
                if directories:
                    connection.executemany("INSERT OR IGNORE INTO directories VALUES (?, ?, ?, ?)", directories)
                added = connection.executemany(INSERT, records).rowcount
        except (sqlite3.Error, OSError) as error:
            self._write_spare(records)
            repair = "If the disk is full, free some space; --resume then continues from here"
            raise SetupError(f"cannot write to the store {self.folder}: {error}. {repair}") from None
        self.finished += min(successes, added)
        if due:
            self._synchronised = time.monotonic()

    def _sign(self, connection: sqlite3.Connection, resumed: Signed | None) -> None:
        parts = self._signature.settings, *self._signature.kept(resumed)
        connection.execute("UPDATE model SET settings = ?, files = ?, mentioned = ?", [json.dumps(p) for p in parts])

    @property
    def _spare(self) -> Path:
        """Space set aside for the evaluations that finish after the disk has filled."""
        return self.folder / f"spare-{self._run}.jsonl"

    def _write_spare(self, records: list[StoredEvaluation]) -> None:
        self._overflow += [record for record in records if record not in self._overflow]
        text = "".join(f"{json.dumps(record)}\n" for record in self._overflow).encode()
        for mode in ("r+b", "wb"):  # a file system that never overwrites in place needs the space given back
            with suppress(OSError), self._spare.open(mode, buffering=0) as file:
                if file.write(text) == len(text):
                    return


def _standing_failure(inputs: dict[str, Value], rows: list[StoredEvaluation], timeout: float | None) -> Failure | None:
    """One that a run accepted, and that more time would not have cured."""
    row = next((row for row in reversed(rows) if row.responses is None), None)
    if not row or not row.accepted or (row.timeout and (timeout is None or timeout > row.timeout)):
        return None
    return Failure(inputs, row.error or "", row.directory, row.output or "")


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode()
