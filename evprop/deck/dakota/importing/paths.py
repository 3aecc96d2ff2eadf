"""Dakota's paths start from the launch directory and a YAML deck's from its own folder: this leads one to the other."""

import glob
import os
import re
import shlex
from copy import deepcopy
from pathlib import Path
from typing import Any

_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|\\.|[^\s;|&<>()"'\\])+""")
_SCRIPTS = (".py", ".sh", ".bash", ".csh", ".awk", ".sed", ".pl", ".rb", ".tcl", ".r", ".m", ".jl", ".js", ".jar")
_COMMANDS = ("input_filter", "analysis_drivers", "output_filter")


def moved_deck(data: dict[str, Any], launch: Path, beside: Path, folder: Path) -> tuple[dict[str, Any], list[str]]:
    """The deck as it must be written in `folder`, and warnings.

    If nothing that it reads is in `launch`, but something is `beside` the Dakota file, the study is launched there.
    """
    moves = [_Move(data, start.resolve(), folder.resolve()) for start in (launch, beside)]
    move = next((move for move in moves if move.found), moves[0])
    return (data, []) if move.way == os.curdir else (move.data, move.warnings)


class _Move:
    def __init__(self, data: dict[str, Any], start: Path, folder: Path) -> None:
        self.data, self.way, self._start = deepcopy(data), os.path.relpath(start, folder), start
        self.found = False  # whether anything that the deck reads is in `start`
        self.warnings: list[str] = []
        interface = self.data["interface"]
        self._change(self.data.get("environment", {}).get("tabular_data", {}), "tabular_data_file", self._path)
        self._change(next(iter(self.data["method"].values())), "import_points_file", self._input)
        self._change(interface.get("python", {}), "function", self._function)
        for kind in interface.keys() & {"fork", "system"}:
            self._programs(interface[kind], shell=kind == "system")

    def _change(self, block: dict[str, Any], key: str, change: Any) -> None:
        if key in block:
            block[key] = list(map(change, block[key])) if isinstance(block[key], list) else change(block[key])

    def _path(self, path: str) -> str:
        return path if path.startswith("~") else os.path.normpath(os.path.join(self.way, path))

    def _input(self, path: str) -> str:
        self.found |= os.path.isfile(self._start / path)
        return self._path(path)

    def _matches(self, pattern: str) -> list[str]:
        return glob.glob(pattern, root_dir=self._start, include_hidden=True) if "\0" not in pattern else []

    def _pattern(self, pattern: str) -> str:
        self.found |= bool(self._matches(pattern))
        return os.path.normpath(os.path.join(glob.escape(self.way), pattern))

    def _function(self, function: str) -> str:
        module, _, name = function.rpartition(":")
        stem = module.replace(".", os.sep)
        for file in (f"{stem}.py", os.path.join(stem, "__init__.py")):
            if os.path.isfile(self._start / file):
                if os.sep in file:
                    self.warnings.append(f"{module} is now loaded as a file, so it cannot import from its package.")
                return f"{self._input(file)}:{name}"
        return function

    def _programs(self, block: dict[str, Any], shell: bool) -> None:
        work, staged, in_place = block.get("work_directory", {}), set(), "work_directory" not in block
        for key in ("link_files", "copy_files"):
            patterns = work.get(key, [])
            for pattern in patterns if isinstance(patterns, list) else [patterns]:
                staged |= {Path(match).name for match in self._matches(pattern)}
            self._change(work, key, self._pattern)
        if in_place:
            self.warnings.append(
                f"The drivers will start in the deck's folder, not in {self.way}. Paths in their commands were "
                "adjusted where that is safe; check any file that they open by a relative name."
            )
        self._change(work, "named", self._path)
        # Where one step may write a file for the next, an old copy in the launch directory must never be read.
        alone = isinstance(block["analysis_drivers"], str) and len(block.keys() & set(_COMMANDS)) == 1
        data_too = in_place and alone and not shell
        kept = staged | {block[key].split("/")[0] for key in ("parameters_file", "results_file") if block.get(key)}
        for key in _COMMANDS:
            self._change(block, key, lambda line: _WORD.sub(lambda word: self._word(word, kept, data_too), line))

    def _word(self, match: re.Match[str], kept: set[str], data_too: bool) -> str:
        try:
            (word,) = shlex.split(match[0])
        except ValueError:
            return match[0]
        path, first = self._start / word, not match.string[: match.start()].strip()
        if os.path.isabs(word) or not os.path.isfile(path) or word.split("/")[0] in kept:
            return match[0]
        if not (first or data_too or path.suffix.lower() in _SCRIPTS or os.access(path, os.X_OK)):
            return match[0]
        return shlex.quote(self._input(word))
