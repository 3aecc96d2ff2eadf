"""The files that a model's own Python code opens, heard from the interpreter's audit events."""

import os
import sys
from contextlib import suppress
from functools import cache
from importlib.util import source_from_cache
from typing import Any

from evprop.models.installation import is_installed

_PATH_ARGUMENT = {"open": 0, "import": 1, "ctypes.dlopen": 0}
_REMEMBERED = 10_000  # a model may make a scratch file for each of millions of points
_listening: list["OpenedFiles"] = []


class OpenedFiles:
    """Listens while entered. What compiled code or another process opens is not heard."""

    def __init__(self) -> None:
        self._written: dict[str, bool] = {}
        self._news: dict[str, bool] = {}

    def __enter__(self) -> None:
        _install()
        _listening.append(self)

    def __exit__(self, *error: object) -> None:
        _listening.remove(self)

    def take(self) -> dict[str, bool]:
        """Those not told before, each with whether it was written."""
        news, self._news = self._news, {}
        return {path: written for path, written in news.items() if os.path.isfile(path)} if news else {}

    def hear(self, path: str, written: bool) -> None:
        if self._written.get(path) in (True, written) or is_installed(path):
            return
        if len(self._written) > _REMEMBERED:
            self._written.clear()
        self._written[path] = self._news[path] = written


@cache
def _install() -> None:
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _PATH_ARGUMENT and _listening:
        with suppress(TypeError, ValueError, OSError, IndexError):  # a descriptor, or no file at all
            path = os.path.abspath(os.fsdecode(arguments[_PATH_ARGUMENT[event]]))
            written = event == "open" and bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
            _listening[-1].hear(source_from_cache(path) if path.endswith(".pyc") else path, written)
