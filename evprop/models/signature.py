"""What a stored value depends on, so that a changed model is never answered from the store."""

import hashlib
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from evprop.models import dependencies

LARGE = 64_000_000  # bytes beyond which a file is known by its size and time


def digest(path: Path) -> str:
    try:
        if path.is_dir():
            return _hash("".join(f"{each.relative_to(path)}\0{digest(each)}" for each in _files_under(path)).encode())
        status = path.stat()
        if status.st_size > LARGE or not path.is_file():
            return f"{status.st_size} bytes at {status.st_mtime_ns}"
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "missing"


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _files_under(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if name != "__pycache__" and not name.endswith(".evprop"))
        yield from (Path(parent, name) for name in sorted(files))


@dataclass
class Signature:
    """The interface's settings, and a digest for each file by its name relative to `folder`.

    `guessed` files are merely named by the model, which may write them rather than read them. Those that are
    neither code nor templates are kept apart as `data_files`, since a log or a switch may change without harm. Only a
    `thorough` signature looks into files for more files; the other kind is cheap, and enough for provenance.
    """

    folder: Path
    settings: dict[str, object] = field(default_factory=dict)
    thorough: bool = True
    files: dict[str, str] = field(default_factory=dict)
    guessed: set[str] = field(default_factory=set)
    data_files: dict[str, str] = field(default_factory=dict)

    @property
    def fingerprint(self) -> str:
        return _hash(json.dumps([self.settings, self.files], sort_keys=True).encode())

    def add(self, path: Path, *, guessed: bool = False) -> bool:
        """Whether the file is new here."""
        name = self._name(path)
        if name in self.files:
            if not guessed:
                self.guessed.discard(name)
            return False
        self.files[name] = digest(self.folder / name)
        if guessed:
            self.guessed.add(name)
        return True

    def add_program(self, path: Path, *, guessed: bool = False) -> None:
        """With the modules that it imports and the files that it names, if they lie beside it or the deck."""
        if self.add(path, guessed=guessed) and self.thorough and dependencies.is_program(path):
            beside, python = path.resolve().parent, dependencies.is_python(path)
            self.add_references(dependencies.text_of(path), beside, python=python, guessed=guessed)

    def add_references(self, text: str, beside: Path, *, python: bool = False, guessed: bool = False) -> None:
        """What a script in the folder `beside`, or a command line, refers to."""
        named = list(dependencies.named(text, beside, self.folder))
        # A folder that it names may be one that it changes to, or puts on the import path.
        for folders, unsure in (([beside, self.folder], guessed), (list(filter(Path.is_dir, named)), True)):
            for module in (
                dependencies.imported(text, beside, folders) if python else dependencies.launched(text, folders)
            ):
                self.add_program(module, guessed=unsure)
        for file in filter(Path.is_file, named):
            if dependencies.is_part(file, self.folder):
                self.add_program(file, guessed=True)
            else:
                self.data_files[self._name(file)] = digest(file)

    def leave_out(self, path: Path) -> None:
        self.files.pop(name := self._name(path), None)
        self.data_files.pop(name, None)
        self.guessed.discard(name)

    def _name(self, path: Path) -> str:
        path = Path(os.path.normpath(path))
        return str(path.relative_to(self.folder) if path.is_relative_to(self.folder) else path)

    def add_staged(self, copies: list[Path], links: list[Path]) -> None:
        """A model can write through a link."""
        for path in [*copies, *links]:
            self.add_program(path, guessed=path in links and not dependencies.is_program(path))

    def forget_outputs(self) -> None:
        """After the first evaluation: a guessed file that has changed is something that the model writes."""
        for name in self.guessed:
            if digest(self.folder / name) != self.files[name]:
                del self.files[name]
        self.guessed.clear()
        self.data_files = {name: old for name, old in self.data_files.items() if digest(self.folder / name) == old}

    def edited(self) -> list[str]:
        """The files that have changed since they were added."""
        return [name for name, old in self.files.items() if digest(self.folder / name) != old]

    def changes(self, settings: dict[str, object], files: dict[str, str]) -> list[str]:
        """How the model differs from the one that had these settings and files."""
        now = json.loads(json.dumps(self.settings))
        if changed := [key for key in {**settings, **now} if settings.get(key) != now.get(key)]:
            return [f"{key} changed" for key in changed]
        new = [name for name in self.files if name not in files and name not in self.guessed]
        gone = [name for name in files if name not in self.files]
        edited = [name for name in files if self.files.get(name, files[name]) != files[name]]
        return [f"{name} changed" for name in edited] or [
            *(f"{name} is new" for name in new),
            *(f"{name} is gone or no longer used" for name in gone),
        ]

    def edited_data(self, data_files: dict[str, str]) -> list[str]:
        return [name for name, old in data_files.items() if self.data_files.get(name, old) != old]
