"""Finding and loading the user's function."""

import difflib
import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module, invalidate_caches
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from types import ModuleType
from typing import Any

from evprop.models.dependencies import text_of
from evprop.models.errors import Misfit
from evprop.models.installation import is_installed
from evprop.models.python.crashes import crashes_told
from evprop.models.python.guard import fault_from
from evprop.models.python.pickling import function_digest, pickled
from evprop.models.python.scope import Scope
from evprop.models.signature import Signature

Function = Callable[..., Any]

_STARTS_PROGRAMS = re.compile(r"\b(import .*subprocess|from subprocess|os\.system|os\.popen)\b")


class EntryPoint:
    """A function given as `file.py:name`, as `package.module:name`, or as itself. Another process loads it anew."""

    def __init__(self, target: str | Function, folder: Path, scope: Scope) -> None:
        self.target, self.folder, self.scope = target, folder, scope
        self._function = None if isinstance(target, str) else target
        self._module: ModuleType | None = None
        self._file: Path | None = None
        if isinstance(target, str):
            place = target.rpartition(":")[0]
            if place.endswith(".py") or not all(part.isidentifier() for part in place.split(".")):
                self._file = (folder / Path(place).expanduser()).resolve()
                if self._file.parent not in scope.folders:
                    scope.folders.insert(0, self._file.parent)

    def __reduce__(self) -> tuple[Any, ...]:
        return EntryPoint, (self.target, self.folder, self.scope)

    @property
    def name(self) -> str:
        if isinstance(self.target, str):
            return self.target.rpartition(":")[2]
        return getattr(self.target, "__name__", "the function")

    def load(self) -> Function:
        if self._function is None:
            self._function = self._find(*str(self.target).rsplit(":", 1))
        return self._function

    def check_takes_one(self) -> None:
        function = self.load()
        try:
            inspect.signature(function, follow_wrapped=False).bind({})
        except TypeError:
            raise Misfit(((), f"with style: dakota, {self.name} must take one argument, the dictionary")) from None
        except ValueError:  # compiled, with no signature to check
            pass

    def sign(self, signature: Signature, key: str) -> None:
        """The setting `key` becomes the function's name, or else a digest of its code and of what it refers to."""
        target, modules = self.target, [*self.scope.modules.values()]
        modules += filter(None, [self._module or sys.modules.get(getattr(self.load(), "__module__", ""))])
        drawn_on: list[ModuleType] = []
        if isinstance(target, str):
            signature.settings[key] = target
        else:
            try:
                signature.settings[key], drawn_on = function_digest(target)
                signature.former_settings[key] = lambda: _former_digest(target)
            except Misfit as misfit:
                signature.settings[key], signature.obstacle = self.name, misfit.problems[0][1]
        signature.import_path += self.scope.added_folders
        for module in [*modules, *drawn_on]:
            # A script that defines the function and calls evprop changes with every new level.
            file = module.__name__ != "__main__" and getattr(module, "__file__", None)
            if file and module in modules and not any(map(Path(file).is_relative_to, self.scope.added_folders)):
                signature.add_program(Path(file))
            elif file and not is_installed(file):
                signature.add_program(Path(file), "found")
        with suppress(TypeError):
            if self._module and (source := inspect.getsourcefile(inspect.unwrap(self.load()))):
                signature.add_program(Path(source), "found")
        signature.add_opened(self.scope.opened.take())

    def starts_programs(self) -> bool:
        """Whether the source of a named function, or of the modules beside it, shows that it does."""
        modules = [self._module, *self.scope.modules.values()] if self._module else []
        files = filter(None, (getattr(module, "__file__", None) for module in modules))
        return any(_STARTS_PROGRAMS.search(text_of(Path(file))) for file in files)

    def _find(self, place: str, name: str) -> Function:
        if self._file and not self._file.is_file():
            others = [path.name for path in self._file.parent.glob("*.py")]
            raise Misfit(((), f"there is no file {self._file}{_hint(self._file.name, others)}"))
        invalidate_caches()
        self.scope.shadow()
        try:
            with crashes_told(lambda cause: f"error: importing {place} failed: {cause}"), self.scope.active():
                self._module = self._execute(self._file) if self._file else import_module(place)
        except BaseException as error:
            if isinstance(error, ModuleNotFoundError) and not self._file and f"{place}.".startswith(f"{error.name}."):
                text = f"there is no module '{place}' in {self.folder} or installed for {sys.executable}"
                raise Misfit(((), text)) from None
            fault = fault_from(error)
            raise Misfit(((), f"importing {place} failed: {fault.message}\n{fault.output}".rstrip())) from None
        found: Any = self._module
        for part in name.split("."):
            if not hasattr(found, part):
                others = [key for key in dir(found) if callable(getattr(found, key, None)) and key[0] != "_"]
                listed = f"; it has {', '.join(others[:10])}" if others else ""
                raise Misfit(((), f"{place} has no function '{name}'{_hint(part, others) or listed}"))
            found = getattr(found, part)
        if not callable(found):
            raise Misfit(((), f"'{name}' in {place} is not a function but of type {type(found).__name__}"))
        function: Function = found
        return function

    def _execute(self, file: Path) -> ModuleType:
        for module in self.scope.modules.values():
            if getattr(module, "__file__", None) == str(file):
                return module
        taken = file.stem in sys.modules or file.stem in sys.stdlib_module_names or "." in file.stem
        name = f"evprop_model_{len(self.scope.modules)}" if taken else file.stem
        loader = SourceFileLoader(name, str(file))
        spec = spec_from_loader(name, loader)
        assert spec is not None
        module = sys.modules[name] = self.scope.modules[name] = module_from_spec(spec)
        exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))
        return module


def _former_digest(function: Function) -> str | None:
    with suppress(Misfit):
        return hashlib.sha256(pickled(function)).hexdigest()
    return None


def _hint(word: str, choices: list[str]) -> str:
    matches = difflib.get_close_matches(word, choices, n=1)
    return f"; did you mean '{matches[0]}'?" if matches else ""
