"""The rows that evprop 0.1.0 stored, some of which it got wrong: it wrote numbers too long, and read too trustingly."""

import json
import os
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from evprop.models.command.program import CommandModel
from evprop.models.errors import Fault, plural
from evprop.models.model import Model
from evprop.store.database import Database
from evprop.store.rereading import saved_directories, table_rows
from evprop.store.rows import RowKey, StoredEvaluation, scan

Revisions = dict[RowKey, StoredEvaluation | None]  # what stands in a row's place, if anything

_MISREAD = "may have been misread by evprop 0.1.0"


def revisions(database: Database, model: Model, warn: Callable[[str], None]) -> Revisions:
    """For a command's rows that cannot be reused as they are. The rows themselves stay in the store."""
    recent = {run for run, _ in table_rows(database, "writers")}
    if not isinstance(model, CommandModel) or recent.issuperset(run for run, *_ in table_rows(database, "runs")):
        return {}
    rows = [row for _, row in scan(database)]
    old = [row for row in rows if row.run not in recent and row.responses]
    # Directories are matched to old rows by their numbers, which a later run uses again.
    directories = saved_directories(database, [] if recent else rows, recent)
    _remember(database, directories)
    reasons = {row.key: reason for row in old if (reason := model.outdated(json.loads(row.inputs)))}
    if reasons and not model.cuts_numbers:  # most programs read a number whole, and their runs may be dear
        reason = next(iter(reasons.values()))
        warn(f"{plural(len(reasons), 'stored evaluation')} {reason}; if yours does, run without --resume")
        reasons = {}
    again = {row.key: _read(model, row, directories[row.key]) for row in old if _saved(model, directories.get(row.key))}
    differing = {row.key: again[row.key] for row in old if row.key not in reasons and again.get(row.key, row) != row}
    # If few were saved, they may be what a killed run left half written.
    if differing and 2 * len(again) > len(old):
        unread = (row.key for row in old if not again.get(row.key))
        reasons = dict.fromkeys(unread, _MISREAD) | reasons
    else:
        reasons |= dict.fromkeys(differing, _MISREAD)
    revised: Revisions = differing | dict.fromkeys(reasons)

    replaced = {row.inputs for row in rows if row.run in recent and row.responses}
    for reason, count in Counter(reasons.get(row.key) for row in old if row.inputs not in replaced).items():
        if reason:
            warn(f"{plural(count, 'stored evaluation')} {reason}, and will be run again")
    if count := sum(map(bool, revised.values())):
        warn(f"evprop 0.1.0 misread {plural(count, 'stored evaluation')}; the saved directories were read again")
    if model.doubt and (count := len(old) - len(reasons)):
        warn(f"{plural(count, 'stored evaluation')} {model.doubt}; if so, run without --resume")
    return revised


def _saved(model: CommandModel, directory: Path | None) -> bool:
    """Not if the user has cleared its output away."""
    return directory is not None and model.has_output(directory)


def _read(model: Model, row: StoredEvaluation, directory: Path) -> StoredEvaluation | None:
    try:
        values = model.reread(directory, json.loads(row.inputs)).tolist()
    except Fault:
        return None
    return row if values == json.loads(row.responses or "") else row._replace(responses=json.dumps(values))


def _remember(database: Database, directories: dict[RowKey, Path]) -> None:
    paths = [(*key, os.path.relpath(path, database.folder)) for key, path in directories.items()]
    with database.transaction() as connection:
        connection.executemany("INSERT OR IGNORE INTO directories VALUES (?, ?, ?, ?)", paths)
