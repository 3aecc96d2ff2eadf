"""The directories of evaluations: making them, filling them and clearing them away."""

import glob
import itertools
import os
import shutil
import stat
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from evprop.models.errors import Misfit, SetupError, tail

_TAIL_BYTES = 16_000
_NEARLY_FULL = 65_536


def fresh_directory(parent: Path, name: str) -> Path:
    """`name`, or else name.2, name.3 and so on: never one that exists."""
    for count in itertools.count(1):
        path = parent / (name if count == 1 else f"{name}.{count}")
        with suppress(FileExistsError):
            path.mkdir(parents=True)
            break
    return path


def matches(patterns: Sequence[str], folder: Path) -> list[Path]:
    """The files and folders that the patterns name. A name that exists is taken literally."""
    found, problems = [], []
    for i, pattern in enumerate(patterns):
        pattern = os.path.expanduser(pattern)
        names = [pattern] if os.path.exists(folder / pattern) else sorted(glob.glob(pattern, root_dir=folder))
        paths = [Path(os.path.abspath(folder / name)) for name in names]
        found += [path for path in paths if path.suffix != ".evprop"]
        if not names:
            problems.append(((i,), f"nothing matches {folder / pattern}"))
    if problems:
        raise Misfit(*problems)
    return found


def copy(source: Path, target: Path) -> None:
    """The copy can be written to even if the original cannot."""
    if not source.is_dir():
        shutil.copy2(source, target)
        target.chmod(target.stat().st_mode | stat.S_IWUSR)
        return
    target.mkdir()
    for entry in source.iterdir():
        if entry.suffix == ".evprop" or target.is_relative_to(entry):
            continue
        if entry.is_symlink() and (entry.is_dir() or not entry.exists()):
            inside = entry.resolve().is_relative_to(source.resolve()) and not entry.readlink().is_absolute()
            (target / entry.name).symlink_to(entry.readlink() if inside else entry.resolve())
        elif entry.is_dir() or entry.is_file():
            copy(entry, target / entry.name)


def stage(directory: Path, copies: Sequence[Path], links: Sequence[Path], *, replace: bool = False) -> None:
    """Each arrives under its base name, copies first. What is there already stays, unless `replace`."""
    placed = set()
    for i, source in enumerate([*copies, *links]):
        target = directory / source.name
        if replace and target not in placed and not source.is_relative_to(target):
            remove(target)
        placed.add(target)
        if os.path.lexists(target):
            continue
        if i < len(copies):
            copy(source, target)
        else:
            target.symlink_to(source)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def unlink(path: str) -> None:
    try:  # noqa: SIM105
        os.unlink(path)
    except FileNotFoundError:
        pass


def read_tail(file: IO[bytes]) -> str:
    file.seek(max(0, os.fstat(file.fileno()).st_size - _TAIL_BYTES))
    return tail(file.read().decode(errors="replace"))


def check_space(directory: Path) -> None:
    """A program that ran out of disk has not shown that the model fails, and may have left half a number."""
    if directory.exists() and (usage := shutil.disk_usage(directory)).total and usage.free < _NEARLY_FULL:
        raise SetupError(f"the disk that holds {directory} is full; free some space, then add --resume")
