"""What a file system can do, and a lock that needs nothing of it but to make a file."""

import os
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Any other kind may be shared between machines, which cannot share the memory that SQLite's WAL mode works by.
_LOCAL = {"ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "f2fs", "bcachefs", "tmpfs", "overlay", "apfs", "hfs", "ntfs"}
ABANDONED_SECONDS = 30.0  # no transaction takes so long, so the machine that holds the lock has died
PATIENCE_SECONDS = 60.0
_POLL_SECONDS = 0.005


def is_local(folder: Path) -> bool:
    import psutil

    real = folder.resolve()
    with suppress(OSError, ValueError):
        mounts = [
            mount for mount in reversed(psutil.disk_partitions(all=True)) if real.is_relative_to(mount.mountpoint)
        ]
        return max(mounts, key=lambda mount: len(mount.mountpoint)).fstype.lower() in _LOCAL
    return False


def has_locks(folder: Path) -> bool:
    if os.name != "posix":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


@contextmanager
def lock_file(path: Path) -> Iterator[None]:
    """The file names its holder, so that one left by a killed process stops nobody."""
    machine = socket.gethostname()
    began = unchanged_since = time.monotonic()
    last = None
    while True:
        with suppress(FileExistsError):
            descriptor = os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o666)
            break
        with suppress(FileNotFoundError):
            if (holder := path.read_text(errors="replace").split()) != last:
                last, unchanged_since = holder, time.monotonic()
            if _is_abandoned(holder, machine, time.monotonic() - unchanged_since):
                if path.read_text(errors="replace").split() == holder:
                    path.unlink()
            elif time.monotonic() - began > PATIENCE_SECONDS:
                raise TimeoutError(f"another run holds {path}")
        time.sleep(_POLL_SECONDS)
    try:
        try:
            os.write(descriptor, f"{machine} {os.getpid()} {time.time_ns()}".encode())
        finally:
            os.close(descriptor)
        yield
    finally:
        path.unlink(missing_ok=True)


def _is_abandoned(holder: list[str], machine: str, seconds: float) -> bool:
    import psutil

    if len(holder) == 3 and holder[0] == machine and holder[1].isdecimal():
        try:
            process = psutil.Process(int(holder[1]))
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True
    return seconds > ABANDONED_SECONDS
