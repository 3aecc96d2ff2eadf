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

from evprop.models.python.guard import Guard


class Scope:
    """While active, `folders` lead the import path. What is imported from them is visible only then.

    So is a working directory that the model has changed to.
    """

    def __init__(self, folders: list[Path]) -> None:
        self.folders = folders
        self.modules: dict[str, ModuleType] = {}
        self._shadowed: set[str] = set()
        self._directory: str | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Scope, (self.folders,)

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
        with Guard():
            path, writes = list(map(str, self.folders)), sys.dont_write_bytecode
            hidden = {name: sys.modules.pop(name) for name in {*self.modules, *self._shadowed} if name in sys.modules}
            sys.modules.update(self.modules)
            count = len(sys.modules)
            # Bytecode is matched by size and whole seconds, so a quick edit could run the old code.
            sys.path[:0], sys.dont_write_bytecode = path, True
            directory = os.getcwd()
            try:
                if self._directory and os.path.isdir(self._directory):
                    os.chdir(self._directory)
                yield
            finally:
                self._return_to(directory)
                if len(sys.modules) > count:
                    self._claim(list(sys.modules)[count:])
                for name in self.modules:
                    sys.modules.pop(name, None)
                sys.modules.update(hidden)
                sys.dont_write_bytecode = writes
                for folder in path:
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

    def _claim(self, new: list[str]) -> None:
        tops = {name for name in new if "." not in name and self._is_local(name)} | self.modules.keys()
        self.modules.update({name: sys.modules[name] for name in new if name.partition(".")[0] in tops})

    def _is_local(self, name: str) -> bool:
        spec = getattr(sys.modules[name], "__spec__", None)
        places = (spec.submodule_search_locations or [spec.origin]) if spec else []
        return any(place and Path(place).parent in self.folders for place in places)
