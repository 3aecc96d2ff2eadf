"""One run's use of a store: recording each evaluation as it finishes, and finding those of earlier runs."""

import json
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evprop.models.errors import Failure, SetupError, StaleStoreError, Value, plural
from evprop.models.inputs import Floats
from evprop.models.model import Job, Model, Outcome
from evprop.models.signature import Signature
from evprop.store import folders

_SPARE_BYTES = 1 << 18
_SYNC_SECONDS = 1.0  # a commit survives kill -9 at once, and a power cut once it has been synchronised


class StoredEvaluation(NamedTuple):
    """A row of the table `evaluations`."""

    run: int
    eval_id: int
    attempt: int
    inputs: str
    responses: str | None
    gradients: str | None
    seconds: float
    error: str | None = None
    output: str | None = None
    directory: str | None = None
    timeout: float | None = None
    accepted: bool | None = None


def _key(inputs: Mapping[str, Value]) -> str:
    return json.dumps(dict(sorted(inputs.items())))


class Store:
    def __init__(self, folder: Path, database: sqlite3.Connection, model: Model, signature: Signature) -> None:
        self.folder = folder
        self.finished = 0  # successful evaluations in the store
        self._database, self._model, self._signature = database, model, signature
        self._values: dict[str, StoredEvaluation] = {}
        self._gradients: dict[str, StoredEvaluation] = {}
        self._failures: dict[str, StoredEvaluation] = {}
        self._run = self._first_of_search = 0
        self._synchronised = time.monotonic()
        self._synchronous: bool | None = None
        self._overflow: list[StoredEvaluation] = []

    def begin(self, search_key: str) -> None:
        for record in map(StoredEvaluation._make, folders.evaluations(self.folder, self._database)):
            if record.responses is None:
                self._failures[record.inputs] = record
                continue
            self._values.setdefault(record.inputs, record)
            if record.gradients:
                self._gradients[record.inputs] = record
        self.finished = len(self._values)
        started = datetime.now(UTC).isoformat(timespec="seconds")
        with self._database as database:
            self._run = (
                database.execute("INSERT INTO runs VALUES (NULL, ?, ?, 0)", (started, search_key)).lastrowid or 0
            )
            (self._first_of_search,) = database.execute(
                "SELECT min(run) FROM runs WHERE search = ?", (search_key,)
            ).fetchone()
        with suppress(OSError):
            self._spare.write_bytes(b" " * _SPARE_BYTES)

    def end(self, completed: bool) -> None:
        if not self._overflow:
            self._spare.unlink(missing_ok=True)
        with suppress(sqlite3.Error), self._database as database:
            database.execute("UPDATE runs SET completed = ? WHERE run = ?", (completed, self._run))

    def row(self, inputs: Mapping[str, Value], gradients: bool) -> list[float] | None:
        record = (self._gradients if gradients else self._values).get(_key(inputs)) if self._values else None
        if record is None:
            return None
        row: list[float] = json.loads(record.responses or "")
        if not gradients:
            return row
        stored, along = json.loads(record.gradients or ""), self._model.inputs.continuous
        if any(each.name not in stored for each in along):
            return None
        table = np.array([stored[each.name] for each in along]).reshape(len(along), len(row)).T
        return [*row, *self._model.inputs.spread(table, along).ravel().tolist()]

    def failure(self, inputs: dict[str, Value], timeout: float | None) -> Failure | None:
        """A failure that still stands: one that a run accepted, and that more time would not have cured."""
        record = self._failures.get(_key(inputs)) if self._failures else None
        if not record or not record.accepted or (record.timeout and (timeout is None or timeout > record.timeout)):
            return None
        return Failure(inputs, record.error or "", record.directory, record.output or "")

    def stored_points(self) -> Iterator[list[float]]:
        """Coordinates followed by responses."""
        for key, record in self._values.items():
            if record.run < self._first_of_search and (point := self._model.inputs.point(json.loads(key))):
                yield [*point, *json.loads(record.responses or "")]

    def fits(self) -> bool:
        """Whether any stored point has the deck's variables and held values."""
        return any(self._model.inputs.point(json.loads(key)) for key in self._values)

    def record(self, job: Job, outcome: Outcome, attempt: int, *, accepted: bool) -> None:
        """`accepted`: the run goes on past the faults. A second call for the same job changes nothing."""
        seconds, records = outcome.seconds / len(outcome.rows), []
        for i, inputs in enumerate(self._model.inputs.rows(job.points[: len(outcome.rows)])):
            start = (self._run, int(job.ids[i]), attempt, _key(inputs))
            if fault := outcome.faults.get(i):
                story = (fault.message, fault.output, fault.directory)
                message, output, directory = (text and text.encode(errors="replace").decode() for text in story)
                final = accepted and not fault.signalled
                records.append(
                    StoredEvaluation(*start, None, None, seconds, message, output, directory, fault.timeout, final)
                )
            elif np.isfinite(outcome.rows[i]).all():
                records.append(StoredEvaluation(*start, *self._encode(outcome.rows[i], job.gradients), seconds))
        self._write(records)

    def _encode(self, row: Floats, gradients: bool) -> tuple[str, str | None]:
        count = len(self._model.responses)
        if not gradients:
            return json.dumps(row.tolist()), None
        table = row[count:].reshape(count, -1)
        by_name = {each.name: table[:, each.column].tolist() for each in self._model.inputs.continuous}
        return json.dumps(row[:count].tolist()), json.dumps(by_name)

    def _write(self, records: list[StoredEvaluation]) -> None:
        if self._overflow:
            self._write_spare(records)
            return
        successes = sum(record.responses is not None for record in records)
        due = time.monotonic() - self._synchronised > _SYNC_SECONDS
        try:
            if due != self._synchronous:
                self._database.execute(f"PRAGMA synchronous = {'FULL' if due else 'NORMAL'}")
                self._synchronous = due
            with self._database as database:
                if successes and not self.finished:
                    self._signature.forget_outputs()
                    left = json.dumps(self._signature.files), json.dumps(self._signature.data_files)
                    database.execute("UPDATE model SET files = ?, mentioned = ?", left)
                added = database.executemany(folders.INSERT, records).rowcount
        except sqlite3.Error as error:
            self._write_spare(records)
            repair = "If the disk is full, free some space; --resume then continues from here"
            raise SetupError(f"cannot write to the store {self.folder}: {error}. {repair}") from None
        self.finished += min(successes, added)
        if due:
            self._synchronised = time.monotonic()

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


@contextmanager
def open_store(
    home: Path, model: Model, signature: Signature, search_key: str, *, resume: bool, warn: Callable[[str], None]
) -> Iterator[Store]:
    """The newest store with `resume`, if the model is still the one that filled it; otherwise a new one."""
    folders.make_home(home)
    folder = folders.newest(home)
    if resume and not (folder and _can_resume(folder, signature)):
        warn(f"--resume found no evaluations in {home}; starting afresh")
        folder = None
    if not (resume and folder):
        last, folder = folder, folders.create(home, model.responses, signature)
        if last and (count := _unfinished(last, signature)):
            way = f"to continue that one instead, stop this one, delete {folder} and add --resume"
            warn(f"an unfinished run has {plural(count, 'evaluation')} in {last}; {way}")
    with folders.connected(folder, writing=True) as database:
        store, completed = Store(folder, database, model, signature), False
        store.begin(search_key)
        try:
            if store.finished and not store.fits():
                warn("the stored evaluations have other variables or other held values, so none is reused")
            if store.finished and (edited := signature.edited_data(folders.model_of(database)[3])):
                doubt = "the stored evaluations are reused all the same. If that affects them, run without --resume"
                warn(f"the model mentions {', '.join(edited)}, which changed; {doubt}")
            yield store
            completed = True
        finally:
            store.end(completed)


def _inspect(folder: Path, signature: Signature) -> tuple[int, list[str], Any]:
    """The successes in a store, how the model has changed since, and whether its last run completed."""
    with folders.connected(folder) as database:
        _, settings, files, _ = folders.model_of(database)
        (count,) = database.execute("SELECT count(responses) FROM evaluations").fetchone()
        count = count or sum(
            StoredEvaluation(*row).responses is not None for row in folders.evaluations(folder, database)
        )
        last = database.execute("SELECT completed FROM runs ORDER BY run DESC").fetchone()
    return count, signature.changes(settings, files), last and last[0]


def _can_resume(folder: Path, signature: Signature) -> bool:
    count, changes, _ = _inspect(folder, signature)
    if changes and count:
        what = f"{plural(count, 'evaluation')} in {folder}"
        repair = "Undo the change, or run without --resume; that store is kept either way"
        raise StaleStoreError(f"cannot resume: {'; '.join(changes)}, so the {what} may be stale. {repair}")
    return not changes


def _unfinished(folder: Path, signature: Signature) -> int:
    try:
        count, changes, completed = _inspect(folder, signature)
    except SetupError:
        return 0
    return 0 if changes or completed else count
