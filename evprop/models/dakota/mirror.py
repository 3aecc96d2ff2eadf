"""Private copies of the deck's folder, for drivers that were written to have it to themselves."""

import math
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from evprop.models import files
from evprop.models.dakota.logs import Logs
from evprop.models.dependencies import is_program, text_of
from evprop.models.errors import SetupError

_COPIED_BYTES = 50_000_000  # the smallest entries are copied up to this total, and the rest are linked
_LEVELS = 2  # of the folders above, in which neighbours are looked for
_FILE_BYTES = 10_000  # what a file counts for at least


class Mirrors:
    """Each copy serves one evaluation after another, as the folder itself does in a serial run."""

    def __init__(self, folder: Path, parent: Path) -> None:
        self._folder, self._parent = folder, parent / f"workers-{uuid.uuid4().hex[:6]}"
        self._above = folder.parents[:_LEVELS]
        self._inner = self._parent / folder.parent.relative_to(self._above[-1]) if self._above else self._parent
        self._free: list[Path] = []
        self._copies: list[Path] = []
        self._links: list[Path] = []
        self._logs = Logs(folder)
        entries = [entry for entry in folder.iterdir() if entry.suffix != ".evprop"]
        total = 0.0
        for size, entry in sorted((_size(entry), entry) for entry in entries):
            total += size
            (self._copies if total <= _COPIED_BYTES else self._links).append(entry)
        self._shared = {path: _stamp(path) for path in self._links if path.is_file()}

    @contextmanager
    def opened(self, warn: Callable[[str], None]) -> Iterator[Self]:
        originals = {path: _stamp(path) for entry in self._copies for path in _files(entry)}
        try:
            self._surround(originals)
            yield self
        finally:
            for mirror in self._free:
                self._logs.finish(mirror)
            for mirror in self._inner.glob("copy*"):  # a cluster's workers have made copies of their own
                self._clear(mirror, originals)
            self._clear(self._parent, {})
            if self._parent.exists():
                where = self._inner if self._inner.exists() else self._parent
                warn(f"each worker had its own copy of {self._folder}; what the drivers wrote is in {where}")

    def _surround(self, originals: Iterable[Path]) -> None:
        """Link the neighbours that the folder's scripts name, so that ../bin/solver is found from a copy too."""
        words = {word for path in filter(is_program, originals) for word in re.findall(r"[\w.+-]+", text_of(path))}
        with suppress(OSError):
            self._inner.mkdir(parents=True)
        for real, stand_in in zip(self._above, [self._inner, *self._inner.parents], strict=False):
            with suppress(OSError):
                named = [entry for entry in real.iterdir() if entry.name in words]
                files.stage(stand_in, [], [entry for entry in named if not self._folder.is_relative_to(entry)])

    @contextmanager
    def borrowed(self) -> Iterator[Path]:
        try:
            mirror = self._free.pop()
        except IndexError:
            mirror = files.fresh_directory(self._inner, "copy")
            for entry in self._copies:
                with suppress(FileNotFoundError, PermissionError):  # another program's, and none of the driver's
                    files.copy(entry, mirror / entry.name)
            files.stage(mirror, [], self._links)
            self._logs.watch(mirror)
        try:
            yield mirror
        finally:
            self._logs.collect(mirror)
            self._free.append(mirror)
        if written := [path for path, stamp in self._shared.items() if _stamp(path) != stamp]:
            repair = "move it away, or give the driver a work_directory"
            raise SetupError(f"{written[0]} is too large to copy, and changed while workers shared it; {repair}")

    def _clear(self, mirror: Path, originals: dict[Path, tuple[int, int] | None]) -> None:
        """Leave only what the drivers wrote."""
        if mirror.is_symlink():
            return
        for parent, folders, names in os.walk(mirror, topdown=False):
            for path in (Path(parent, name) for name in [*folders, *names]):
                if path.is_symlink() or originals.get(self._folder / path.relative_to(mirror), 0) == _stamp(path):
                    path.unlink()
            if not os.listdir(parent):
                shutil.rmtree(parent, ignore_errors=True)


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _files(entry: Path) -> Iterator[Path]:
    if entry.is_file():
        yield entry
    for parent, folders, names in os.walk(entry):
        folders[:] = [name for name in folders if not name.endswith(".evprop")]
        yield from (Path(parent, name) for name in names)


def _size(entry: Path) -> float:
    """Infinite for what is never copied, such as .git."""
    if not (entry.is_file() or (entry.is_dir() and not entry.name.startswith("."))):
        return math.inf
    size = 0
    for path in _files(entry):
        size += max((_stamp(path) or (0,))[0], _FILE_BYTES)
        if size > _COPIED_BYTES:
            break
    return size
