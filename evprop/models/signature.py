"""What a stored value depends on, so that a changed model is never answered from the store."""

import json
import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from evprop.models import dependencies
from evprop.models.digests import MISSING, agree, digest, files_under, of_text

# How a file came to count. The deck leads straight to a `declared` one, so one more of those is another model. A
# `found` one may have escaped the evprop that filled the store. A `guessed` one may be an output.
Origin = Literal["declared", "found", "guessed"]
_SUREST_FIRST = ("declared", "found", "guessed")


class Signed(NamedTuple):
    """What a store keeps of its model."""

    responses: list[str]
    settings: dict[str, Any]
    files: dict[str, str]
    data_files: dict[str, str]


@dataclass
class Signature:
    """The interface's settings, and a digest for each file by its name relative to `folder`.

    `data_files` are those that a script names or opens, other than code and templates. Adding is cheap: nothing looks
    into files for more files until `complete`, which may come after the run has begun.
    """

    folder: Path
    settings: dict[str, object] = field(default_factory=dict)
    former_settings: dict[str, Callable[[], object]] = field(default_factory=dict)  # as evprop 0.1.0 spelt them
    obstacle: str | None = None  # why this model cannot be recognised again
    files: dict[str, str] = field(default_factory=dict)
    data_files: dict[str, str] = field(default_factory=dict)
    import_path: list[Path] = field(default_factory=list)  # what the model adds to Python's

    def __post_init__(self) -> None:
        self._began = time.time()
        self._origins: dict[str, Origin] = {}
        self._left_out: set[str] = set()
        self._outputs: set[str] = set()
        self._postponed: deque[Callable[[], None]] = deque()

    @property
    def fingerprint(self) -> str:
        return of_text(json.dumps([self.settings, self.files], sort_keys=True))

    def add(self, path: Path, *, guessed: bool = False) -> None:
        """A file or folder, with what it includes."""
        if self._add(path, "guessed" if guessed else "declared"):
            self._postponed.append(lambda: self._add_included(path))

    def add_program(self, path: Path, origin: Origin = "declared") -> None:
        """With the modules that it imports and the files that it names."""
        if self._add(path, origin):
            self._postponed.append(lambda: self._look_into(path, origin))

    def add_staged(self, copies: list[Path], links: list[Path]) -> None:
        """A model can write through a link."""
        for path in [*copies, *links]:
            self.add_program(path, "guessed" if path in links and not dependencies.is_program(path) else "declared")

    def add_references(self, line: str, beside: Path) -> None:
        """What a command line that runs in the folder `beside` refers to."""
        self._postponed.append(lambda: self._follow(dependencies.of_shell(line, beside, self.folder), "declared"))

    def add_data(self, path: Path) -> None:
        name = self._name(path)
        if not (name in self.files or name in self.data_files or self._is_left_out(name) or self._is_fresh(path)):
            self.data_files[name] = digest(path)
            self._postponed.append(lambda: self._add_included(path))

    def add_opened(self, opened: Mapping[str, bool]) -> bool:
        """The files that Python code was seen to open, each with whether it wrote. Whether that is news."""
        if not opened:
            return False
        before = set(self.data_files)
        for file, written in opened.items():
            if written:
                self._outputs.add(self._name(Path(file)))
                self.data_files.pop(self._name(Path(file)), None)
            elif os.path.isfile(file):
                self.add_data(Path(file))
        return before != set(self.data_files)

    def leave_out(self, path: Path) -> None:
        """A file, or all in a folder."""
        self._left_out.add(self._name(path))
        self.files = {name: old for name, old in self.files.items() if not self._is_left_out(name)}
        self.data_files = {name: old for name, old in self.data_files.items() if not self._is_left_out(name)}

    def complete(self) -> None:
        while self._postponed:
            self._postponed.popleft()()

    def forget_outputs(self) -> None:
        """After a run's first evaluation: a guessed file that has changed is something that the model writes."""
        for name in [name for name in self.files if self._origins[name] == "guessed"]:
            self._origins[name] = "found"
            if self._differs(name, self.files[name]):
                del self.files[name]
        self.data_files = {name: old for name, old in self.data_files.items() if not self._differs(name, old)}

    def edited(self) -> list[str]:
        """The files that have changed since they were added."""
        return [
            name for name, old in self.files.items() if self._origins[name] != "guessed" and self._differs(name, old)
        ]

    def changed_settings(self, signed: Signed) -> list[str]:
        old, now = signed.settings, json.loads(json.dumps(self.settings))
        changed = [key for key in {**old, **now} if old.get(key) != now.get(key)]
        return [
            key for key in changed if key not in self.former_settings or self.former_settings[key]() != old.get(key)
        ]

    def changed_files(self, signed: Signed) -> list[str]:
        edited, gone = [], []
        for name, old in self._standing(signed):
            now = self._successor(name, signed) if name in signed.files else name
            new = self.files.get(now) or self.data_files.get(now) or digest(self.folder / now)
            if new == MISSING != old:
                gone += [name] if name in signed.files else []
            elif not agree(old, new, self.folder / now):
                edited.append(now)
        added = [name for name in self.files if self._origins[name] == "declared" and name not in signed.files]
        return [f"{name} changed" for name in edited] or [
            *(f"{name} is new" for name in added),
            *(f"{name} is gone" for name in gone),
        ]

    def doubts(self, signed: Signed, filled: float) -> Iterator[str]:
        """What may matter to a store that was last `filled` at this time, but is no reason to refuse it."""
        for name, old in self._standing(signed):
            if old not in (MISSING, of_text("")) and name in signed.data_files and not (self.folder / name).exists():
                yield f"{name} is gone"
        for name in self.files:
            unknown = self._origins[name] == "found" and not _is_under(name, signed.files)
            if unknown and _modified(self.folder / name) > filled:
                yield f"{name} is newer than the store, which has no record of it"

    def take_over(self, signed: Signed) -> None:
        """Go on watching the files that earlier runs saw the model use."""
        for name, _ in self._standing(signed):
            if (self.folder / name).is_file() and self._successor(name, signed) == name:
                self.add_data(self.folder / name)

    def kept(self, signed: Signed | None) -> tuple[dict[str, str], dict[str, str]]:
        """The files and the data files. Those that `signed` lacks may be outputs, until `forget_outputs` has told."""
        if signed is None:
            return self.files, self.data_files
        known = {*signed.files, *signed.data_files}
        files = {
            name: new for name, new in self.files.items() if self._origins[name] != "guessed" or _is_under(name, known)
        }
        return files, {name: new for name, new in self.data_files.items() if name in known}

    def _add(self, path: Path, origin: Origin) -> bool:
        """Whether the file is new here."""
        name = self._name(path)
        if name in self.files:
            self._origins[name] = min(self._origins[name], origin, key=_SUREST_FIRST.index)
            return False
        fresh = self._is_fresh(path)
        if self._is_left_out(name) or (fresh and origin == "guessed"):
            return False
        self.files[name], self._origins[name] = "changed during the run" if fresh else digest(path), origin
        self.data_files.pop(name, None)
        for each in files_under(path) if path.is_dir() else ():
            self.add_program(each, _below(origin))
        return True

    def _look_into(self, path: Path, origin: Origin) -> None:
        if not dependencies.is_program(path):
            self._add_included(path)
            return
        read = dependencies.of_python if dependencies.is_python(path) else dependencies.of_shell
        self._follow(read(dependencies.text_of(path), path.resolve().parent, self.folder), origin)

    def _follow(self, references: dependencies.References, origin: Origin) -> None:
        self.import_path += [folder for folder in references.import_path if folder not in self.import_path]
        self._outputs.update(map(self._name, references.written))
        for module in references.modules([references.beside, self.folder]):
            self.add_program(module, origin)
        for module in references.modules([*self.import_path, *references.package_roots()]):
            self.add_program(module, _below(origin))
        # A folder that it names may be one that it changes to.
        for module in references.modules([path for path in references.named if path.is_dir()]):
            self.add_program(module, "guessed")
        for file in filter(Path.is_file, references.named):
            if dependencies.is_part(file, self.folder):
                self.add_program(file, "guessed")
            elif not dependencies.is_prose(file):
                self.add_data(file)

    def _add_included(self, path: Path) -> None:
        for file in dependencies.included(path, self.folder):
            self.add_data(file)

    def _standing(self, signed: Signed) -> Iterator[tuple[str, str]]:
        data = {
            name: old for name, old in signed.data_files.items() if name in self.data_files or name not in self._outputs
        }
        return ((name, old) for name, old in {**data, **signed.files}.items() if not self._is_left_out(name))

    def _successor(self, name: str, signed: Signed) -> str:
        """The file that has taken this one's place, as when a library is now found in another folder."""
        if name in self.files:
            return name
        namesakes = [new for new in self.files if new not in signed.files and Path(new).name == Path(name).name]
        return max(namesakes, key=lambda new: len({*Path(new).parts} & {*Path(name).parts}), default=name)

    def _differs(self, name: str, old: str) -> bool:
        return not agree(old, digest(self.folder / name), self.folder / name)

    def _is_fresh(self, path: Path) -> bool:
        return self._began < _modified(path) <= time.time() and not path.is_dir()

    def _is_left_out(self, name: str) -> bool:
        return _is_under(name, self._left_out)

    def _name(self, path: Path) -> str:
        plain = Path(os.path.normpath(path))
        if ".." in path.parts and plain.resolve() != path.resolve():  # up from a linked folder
            plain = path.resolve()
        return str(plain.relative_to(self.folder) if plain.is_relative_to(self.folder) else plain)


def _below(origin: Origin) -> Origin:
    return "guessed" if origin == "guessed" else "found"


def _is_under(name: str, names: Mapping[str, str] | set[str]) -> bool:
    return name in names or any(str(parent) in names for parent in Path(name).parents)


def _modified(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:
        return 0.0
