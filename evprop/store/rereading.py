"""A store made anew for other readings of a program's output, from the directories that its evaluations left."""

import json
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from evprop.models.errors import Fault, StaleStoreError, plural
from evprop.models.model import Model
from evprop.models.signature import Signed
from evprop.store import folders
from evprop.store.database import Database, explained, opened
from evprop.store.rows import INSERT, RowKey, StoredEvaluation, scan

# The settings that say what is taken from a program's output, and have no bearing on the program.
_VERDICTS = ("command.success_text", "command.failure_text")
READING_KEYS = {"the list of responses", "the coordinates of the fields", "command.responses", *_VERDICTS}

# How evprop 0.1.0 said that the program had ended well and its output could not be read.
_UNREAD = re.compile(
    r"cannot read '|the last line of |standard output is empty|the program wrote no file |response '"
    r"|[^`]* is not valid JSON"
)


def read_again(deck: Path, old: Path, model: Model, signed: Signed, warn: Callable[[str], None]) -> Path | None:
    """The new store, or None if nothing can be carried over. The old one stays as it is."""
    if "command.run" not in signed.settings:
        return None
    with explained(old), opened(old) as database:
        rows, before = [row for _, row in scan(database, warn)], database.signed()
        runs, writers = (table_rows(database, name) for name in ("runs", "writers"))
        directories = saved_directories(database, rows, {run for run, _ in writers})
    unchanged, carried, faults = _unchanged(before, signed), [], []
    for row in rows:
        directory = directories.get(row.key)
        stored = dict(zip(before.responses, json.loads(row.responses or "[]"), strict=False))
        kept = {name: stored[name] for name in unchanged if name in stored}
        try:
            if len(kept) == len(model.responses):
                values = [kept[name] for name in model.responses]
            elif directory and directory.is_dir():
                values = model.reread(directory, json.loads(row.inputs)).tolist()
                if any(kept.get(name, value) != value for name, value in zip(model.responses, values, strict=True)):
                    raise Fault("it no longer gives the responses that were stored")
            else:
                carried += [row] if row.responses is None and not directory else []
                continue
        except Fault as fault:
            faults.append(f"{directory}: {fault.message}")
            continue
        carried.append(StoredEvaluation(*row[:4], json.dumps(values), None, row.seconds))
    read = {row.inputs for row in carried if row.responses}
    if not read:
        if faults:
            repair = "Mend the reading, or run without --resume; that store is kept either way"
            raise StaleStoreError(
                f"cannot resume: the new readings fail in every saved directory. {faults[0]}\n{repair}"
            )
        return None
    if lost := len({row.inputs for row in rows if row.responses} - read):
        cause = f"; in {faults[0]}" if faults else ", as their directories were not saved"
        warn(f"the new readings are lacking for {plural(lost, 'stored evaluation')}, which may be run again{cause}")

    def fill(draft: Path) -> None:
        paths = [(*key, os.path.relpath(path, draft)) for key, path in directories.items()]
        with opened(draft, writing=True) as new, new.transaction(durable=True) as connection:
            connection.executemany("INSERT INTO runs VALUES (?, ?, ?, ?)", runs)
            connection.executemany("INSERT INTO writers VALUES (?, ?)", writers)
            connection.executemany("INSERT INTO directories VALUES (?, ?, ?, ?)", paths)
            connection.executemany(INSERT, carried)

    return folders.create(deck, signed, fill)


def _unchanged(before: Signed, now: Signed) -> list[str]:
    """The responses that are read as they were. Without a reading of its own, a response depends on its place."""
    if any(before.settings.get(key) != json.loads(json.dumps(now.settings.get(key))) for key in _VERDICTS):
        return []
    old, new = (json.loads(json.dumps(each.settings.get("command.responses", {}))) for each in (before, now))
    return [name for name in now.responses if name in new and old.get(name) == new[name]]


def table_rows(database: Database, name: str) -> list[tuple[Any, ...]]:
    if not database.has(name):
        return []
    with database.transaction() as connection:
        return connection.execute(f"SELECT * FROM {name}").fetchall()


def saved_directories(database: Database, rows: list[StoredEvaluation], recent: set[int]) -> dict[RowKey, Path]:
    """Those in which the program ended well. Runs that are not `recent` did not record them."""
    folder = database.folder
    found = {key[:3]: Path(os.path.normpath(folder / str(key[3]))) for key in table_rows(database, "directories")}
    failed = {Path(row.directory).name for row in rows if row.directory}
    candidates = defaultdict(list)
    for path in folder.glob("eval-*"):
        if path.name not in failed:
            candidates[path.name.partition(".")[0]].append(path)
    namesakes = Counter(row.eval_id for row in rows if row.responses)
    for row in (row for row in rows if row.run not in recent):
        if row.responses and namesakes[row.eval_id] == len(paths := candidates[f"eval-{row.eval_id}"]) == 1:
            found.setdefault(row.key, paths[0])
        elif row.directory and _UNREAD.match(row.error or ""):
            found.setdefault(row.key, folder / Path(row.directory).name)
    return found
