"""Imports from beside a model, kept apart from those of other decks and of the caller."""

import os
import pkgutil
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from evprop.models.installation import is_installed
from evprop.models.python.guard import Guard
from evprop.models.python.opened import OpenedFiles


class Scope:
    """While active, `folders` lead the import path. What is imported from them is visible only then.

    So are the folders that the model adds to the path, and a working directory that it has changed to.
    """

    def __init__(self, folders: list[Path]) -> None:
        self.folders = folders
        self.modules: dict[str, ModuleType] = {}
        self.opened = OpenedFiles()
        self._before: list[str] = []  # added to the path by the model, in front and behind
        self._after: list[str] = []
        self._shadowed: set[str] = set()
        self._directory: str | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Scope, (self.folders,)

    @property
    def added_folders(self) -> list[Path]:
        return [Path(os.path.abspath(entry)) for entry in (*self._before, *self._after)]

    def shadow(self) -> None:
        """Hide the caller's own modules that have a namesake here: they are another deck's, or older than the file."""
        libraries = [sysconfig.get_path("purelib"), sysconfig.get_path("platlib"), site.getusersitepackages()]
        for name, module in list(sys.modules.items()):
            top = name.partition(".")[0]
            if top in sys.stdlib_module_names or top in ("evprop", "__main__") or top not in self._names:
                continue
            file = Path(getattr(module, "__file__", None) or "")
            same_package = any(file.is_relative_to(folder / top) for folder in self.folders)
            if file.suffix == ".py" and not same_package and not any(map(file.is_relative_to, libraries)):
                self._shadowed.add(name)

    @cached_property
    def _names(self) -> set[str]:
        return {module.name for module in pkgutil.iter_modules(map(str, self.folders))}

    @contextmanager
    def active(self) -> Iterator[None]:
        with Guard(), self.opened:
            path, writes = list(map(str, self.folders)), sys.dont_write_bytecode
            hidden = {name: sys.modules.pop(name) for name in {*self.modules, *self._shadowed} if name in sys.modules}
            sys.modules.update(self.modules)
            count = len(sys.modules)
            # Bytecode is matched by size and whole seconds, so a quick edit could run the old code.
            sys.path[:], sys.dont_write_bytecode = [*self._before, *path, *sys.path, *self._after], True
            directory, entered = os.getcwd(), sys.path[:]
            try:
                if self._directory and os.path.isdir(self._directory):
                    os.chdir(self._directory)
                yield
            finally:
                self._return_to(directory)
                if sys.path != entered:
                    self._claim_path(entered)
                if len(sys.modules) > count:
                    self._claim(list(sys.modules)[count:])
                for name in self.modules:
                    sys.modules.pop(name, None)
                sys.modules.update(hidden)
                sys.dont_write_bytecode = writes
                for folder in (*self._before, *path, *self._after):
                    with suppress(ValueError):
                        sys.path.remove(folder)

    def _return_to(self, directory: str) -> None:
        try:
            current = os.getcwd()
        except OSError:  # a temporary directory that is gone
            current = None
        self._directory = None if current == directory else current
        if current != directory:
            os.chdir(directory)

    def _claim_path(self, entered: list[str]) -> None:
        first = next((i for i, entry in enumerate(sys.path) if entry in entered and entry not in self._before), 0)
        own = [(i, entry) for i, entry in enumerate(sys.path) if entry not in entered and not is_installed(entry)]
        self._before[:0] = [entry for i, entry in own if i < first]
        self._after += [entry for i, entry in own if i >= first]

    def _claim(self, new: list[str]) -> None:
        tops = {name for name in new if "." not in name and self._is_local(name)} | self.modules.keys()
        self.modules.update({name: sys.modules[name] for name in new if name.partition(".")[0] in tops})

    def _is_local(self, name: str) -> bool:
        spec = getattr(sys.modules[name], "__spec__", None)
        places = (spec.submodule_search_locations or [spec.origin]) if spec else []
        folders = [*self.folders, *self.added_folders]
        return any(place and Path(os.path.abspath(place)).parent in folders for place in places)
