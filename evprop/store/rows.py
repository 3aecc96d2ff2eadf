"""The rows of the table `evaluations`: reading them past damage, and finding them again in little memory."""

import json
import math
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from evprop.models.errors import Value, plural
from evprop.store.database import Database

INSERT = f"INSERT OR IGNORE INTO evaluations VALUES ({', '.join('?' * 12)})"
_PAGE = 900  # rows in one reading, during which other runs may have to wait; and below any SQLite's limit on arguments

RowKey = tuple[int, int, int]


class StoredEvaluation(NamedTuple):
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

    @property
    def key(self) -> RowKey:
        return self.run, self.eval_id, self.attempt


def inputs_text(inputs: Mapping[str, Value]) -> str:
    return json.dumps(inputs, sort_keys=True)


def scan(database: Database, warn: Callable[[str], None] = lambda text: None) -> Iterator[tuple[int, StoredEvaluation]]:
    """The sound rows in order, with their row ids. Those that a full disk kept out of the database are last, with 0."""
    count, damaged, first = len(database.signed().responses), 0, None
    for rowid, *fields in _all_rows(database):
        row = StoredEvaluation(*fields)
        if _is_sound(row, count):
            yield rowid, row
        else:
            damaged, first = damaged + 1, first or row
    if first:
        where = f"{'the first is ' if damaged > 1 else ''}evaluation {first.eval_id} of run {first.run}"
        warn(f"left out {plural(damaged, 'damaged row')} of the store {database.folder} ({where})")


def _all_rows(database: Database) -> Iterator[Sequence[Any]]:
    key = "run, eval_id, attempt"
    page: list[Any] = [(0, -1, -1, -1)]
    while page:
        with database.transaction() as connection:
            query = f"SELECT rowid, * FROM evaluations WHERE ({key}) > (?, ?, ?) ORDER BY {key} LIMIT {_PAGE}"
            page = connection.execute(query, page[-1][1:4]).fetchall()
        yield from page
        if len(page) < _PAGE:
            break
    for spare in sorted(database.folder.glob("spare-*.jsonl")):
        with suppress(OSError):
            for line in spare.read_bytes().splitlines():
                with suppress(ValueError, TypeError):  # blank, or cut short
                    yield (0, *StoredEvaluation(*json.loads(line)))


def _is_sound(row: StoredEvaluation, count: int) -> bool:
    def is_numbers(items: Any) -> bool:
        return len(items) == count and all(type(item) in (int, float) and math.isfinite(item) for item in items)

    try:
        texts = (row.inputs, row.responses, row.gradients, row.error, row.output, row.directory)
        return (
            all(isinstance(number, int) for number in row[:3])
            and all(isinstance(text, str | None) for text in texts)
            and isinstance(row.timeout, float | int | None)
            and {int, float, str}.issuperset(map(type, json.loads(row.inputs).values()))
            and (row.error is not None if row.responses is None else is_numbers(json.loads(row.responses)))
            and (row.gradients is None or all(map(is_numbers, json.loads(row.gradients).values())))
        )
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        return False


class RowFinder:
    """Rows by their inputs. It holds two numbers for each and leaves the rest on disk, as there may be millions."""

    def __init__(self, database: Database, rows: Iterator[tuple[int, StoredEvaluation]]) -> None:
        self._database = database
        self._spares: dict[int, StoredEvaluation] = {}
        hashes, ids, successes = array("q"), array("q"), array("q")
        for rowid, row in rows:
            if not rowid:
                rowid = -1 - len(self._spares)
                self._spares[rowid] = row
            hashes.append(hash(row.inputs))
            ids.append(rowid)
            if row.responses is not None:
                successes.append(hashes[-1])
        order = np.argsort(hashes, kind="stable")
        self._hashes, self._ids = np.asarray(hashes)[order], np.asarray(ids)[order]
        self.successes = len(np.unique(successes))

    def __len__(self) -> int:
        return len(self._ids)

    def find(self, texts: Sequence[str]) -> list[list[StoredEvaluation]]:
        """For each text of inputs, its rows in order."""
        wanted = np.array([hash(text) for text in texts], dtype=np.int64)
        starts, ends = (np.searchsorted(self._hashes, wanted, side).tolist() for side in ("left", "right"))
        groups = [self._ids[start:end].tolist() for start, end in zip(starts, ends, strict=True)]
        ids, rows = [rowid for group in groups for rowid in group], dict(self._spares)
        for page in (ids[start : start + _PAGE] for start in range(0, len(ids), _PAGE)):
            with self._database.transaction() as connection:
                query = f"SELECT rowid, * FROM evaluations WHERE rowid IN ({', '.join('?' * len(page))})"
                rows.update((rowid, StoredEvaluation(*fields)) for rowid, *fields in connection.execute(query, page))
        return [
            [rows[rowid] for rowid in group if rowid in rows and rows[rowid].inputs == text]
            for text, group in zip(texts, groups, strict=True)
        ]
