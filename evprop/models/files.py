"""The directories of evaluations: making them, filling them and clearing them away."""

import glob
import itertools
import os
import re
import shutil
import stat
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from evprop.models.errors import Misfit, SetupError, tail

Stamps = dict[Path, tuple[int, int]]

OUTPUT, ERRORS = "evprop.stdout", "evprop.stderr"

_TAIL_BYTES = 16_000
_NEARLY_FULL = 65_536
_CLUTTER = re.compile(r"\.(git\w*|hg|svn|DS_Store|venv|ipynb_checkpoints|\w+_cache|_.*|nfs\w+|.*\.sw.)")


def fresh_directory(parent: Path, name: str) -> Path:
    """`name`, or else name.2, name.3 and so on: never one that exists."""
    for count in itertools.count(1):
        path = parent / (name if count == 1 else f"{name}.{count}")
        with suppress(FileExistsError):
            path.mkdir(parents=True)
            break
    return path


def matches(patterns: Sequence[str], folder: Path) -> list[Path]:
    """The files and folders that a deck's patterns name. Each must name some."""
    nothing = [i for i, pattern in enumerate(patterns) if not _named(folder, os.path.expanduser(pattern))]
    if nothing:
        raise Misfit(*(((i,), f"nothing matches {folder / os.path.expanduser(patterns[i])}") for i in nothing))
    return [path for pattern in patterns for path in sources(pattern, folder)]


def _named(folder: Path, pattern: str, *, hidden: bool = False) -> list[Path]:
    """A name that exists is taken literally. With `hidden`, wildcards also match a leading dot, as Dakota's do."""
    if os.path.exists(folder / pattern):
        return [folder / pattern]
    return [folder / name for name in sorted(glob.glob(pattern, root_dir=folder, include_hidden=hidden))]


def sources(pattern: str, folder: Path, *, hidden: bool = False) -> list[Path]:
    """What a deck's pattern names, without stores and without the hidden files of editors and version control."""
    pattern = os.path.expanduser(pattern)
    paths = [Path(os.path.abspath(path)) for path in _named(folder, pattern, hidden=hidden)]
    meant = os.path.basename(os.path.normpath(pattern)).startswith(".")
    return [path for path in paths if path.suffix != ".evprop" and (meant or not _CLUTTER.fullmatch(path.name))]


def stamps(directory: Path, names: Sequence[str]) -> Stamps:
    """The size and time of each file that a program has under these names or patterns."""
    found = {}
    for name in names:
        matching = [name]
        if glob.has_magic(name) and not os.path.exists(directory / name):
            matching = sorted(glob.glob(name, root_dir=directory, recursive=True))
            matching = [each for each in matching if not each.startswith("evprop.")]
        for path in (directory / each for each in matching):
            with suppress(OSError):
                if stat.S_ISREG((status := path.stat()).st_mode):
                    found[path] = status.st_size, status.st_mtime_ns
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


def tail_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return read_tail(file)
    except OSError:
        return ""


def check_space(directory: Path) -> None:
    """A program that ran out of disk has not shown that the model fails, and may have left half a number."""
    if directory.exists() and (usage := shutil.disk_usage(directory)).total and usage.free < _NEARLY_FULL:
        raise SetupError(f"the disk that holds {directory} is full; free some space, then add --resume")
