"""Logs that drivers append to in their private copies of the deck's folder, carried over to the folder itself."""

import os
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_LARGEST = 1_000_000  # bytes; until a file is known for a log, it is read whenever it changes


class _Seen(NamedTuple):
    size: int
    modified: int
    checksum: int


class Logs:
    """A log is a file at the top of a copy that an evaluation has added lines to, leaving those that it had.

    The copies share nothing, so mistaking a scratch file for a log cannot mix up two evaluations.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names: set[str] = set()
        self._seen: dict[str, _Seen] = {}
        self._sent: dict[Path, int] = {}

    def watch(self, mirror: Path) -> None:
        """What a new copy starts with is in the folder already."""
        self._sent |= {path: path.lstat().st_size for path in mirror.iterdir()}
        self.collect(mirror)

    def collect(self, mirror: Path) -> None:
        """Call between two evaluations in this copy."""
        with os.scandir(mirror) as entries:
            for entry in entries:
                with suppress(OSError):
                    if entry.is_file(follow_symlinks=False) and (entry.name in self._names or self._has_grown(entry)):
                        self._names.add(entry.name)
                        self._send(Path(entry.path))

    def finish(self, mirror: Path) -> None:
        for path in (mirror / name for name in self._names):
            with suppress(OSError):
                if not path.is_symlink():
                    self._send(path)
                    path.unlink()

    def _has_grown(self, entry: os.DirEntry[str]) -> bool:
        status, old = entry.stat(), self._seen.get(entry.path)
        if status.st_size > _LARGEST or (old and (old.size, old.modified) == (status.st_size, status.st_mtime_ns)):
            return False
        data = Path(entry.path).read_bytes()
        self._seen[entry.path] = _Seen(len(data), status.st_mtime_ns, zlib.crc32(data))
        if old is None or len(data) <= old.size:
            return False
        start = data[: old.size]
        return zlib.crc32(start) == old.checksum and start[-1:] in (b"", b"\n") and data.endswith(b"\n")

    def _send(self, path: Path) -> None:
        with path.open("rb") as source:
            source.seek(self._sent.get(path, 0))
            if lines := source.read():
                with (self._folder / path.name).open("ab", buffering=0) as target:
                    target.write(lines)
                self._sent[path] = source.tell()
