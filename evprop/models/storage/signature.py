"""What a stored value depends on, so that a changed model is never answered from the store."""

import ast
import hashlib
import json
import os
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

LARGE = 64_000_000  # bytes beyond which a file is known by its size and time
_SCRIPT_LIMIT = 1_000_000
_SCRIPTS = {".py", ".sh", ".bash", ".csh", ".awk", ".sed", ".pl", ".rb", ".tcl", ".r", ".m", ".jl", ".js", ".lua"}
_PARTS = _SCRIPTS | {".template", ".tmpl", ".tpl", ".so", ".jar"}
_WORD = re.compile(r"[\w./+-]+")


def is_program(path: Path) -> bool:
    """Told by name and first bytes, since some file systems mark everything executable."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return path.suffix.lower() in _SCRIPTS or file.read(4).startswith((b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe"))
    except (OSError, ValueError):
        return False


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

    `guessed` files are merely mentioned by the model, which may write them rather than read them. Only a
    `thorough` signature looks into files for more files; the other kind is cheap, and enough for provenance.
    """

    folder: Path
    settings: dict[str, object] = field(default_factory=dict)
    thorough: bool = True
    files: dict[str, str] = field(default_factory=dict)
    guessed: set[str] = field(default_factory=set)

    @property
    def fingerprint(self) -> str:
        return _hash(json.dumps([self.settings, self.files], sort_keys=True).encode())

    def add(self, path: Path, *, guessed: bool = False) -> bool:
        """Whether the file is new here."""
        path = Path(os.path.normpath(path))
        name = str(path.relative_to(self.folder) if path.is_relative_to(self.folder) else path)
        if name in self.files:
            if not guessed:
                self.guessed.discard(name)
            return False
        self.files[name] = digest(path)
        if guessed:
            self.guessed.add(name)
        return True

    def add_program(self, path: Path, *, guessed: bool = False) -> None:
        """With the modules that it imports and the scripts that it names, if they lie beside it or the deck."""
        if not (self.add(path, guessed=guessed) and self.thorough) or (text := _script_text(path)) is None:
            return
        folders = dict.fromkeys([path.resolve().parent, self.folder])
        if path.suffix == ".py" or "python" in text.partition("\n")[0]:
            for module in _imported(text, path.resolve().parent, list(folders)):
                self.add_program(module, guessed=guessed)
        for named in _named(text, path.resolve().parent, self.folder):
            self.add_program(named, guessed=True)

    def add_staged(self, copies: list[Path], links: list[Path]) -> None:
        """A model can write through a link."""
        for path in [*copies, *links]:
            self.add_program(path, guessed=path in links and not is_program(path))

    def forget_outputs(self) -> None:
        """After the first evaluation: a guessed file that has changed is something that the model writes."""
        for name in self.guessed:
            if digest(self.folder / name) != self.files[name]:
                del self.files[name]
        self.guessed.clear()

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


def _script_text(path: Path) -> str | None:
    try:
        data = path.read_bytes() if is_program(path) and path.stat().st_size < _SCRIPT_LIMIT else b"\0"
    except OSError:
        return None
    return None if b"\0" in data else data.decode("utf-8-sig", errors="replace")


def _imported(text: str, package: Path, folders: list[Path]) -> Iterator[Path]:
    """Read from the source, so that imports inside functions count before they have run."""
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError, RecursionError):
        return
    for node in nodes:
        roots, names = folders, []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            roots = list([package, *package.parents][node.level - 1 : node.level]) if node.level else folders
            names = [f"{node.module or ''}.{alias.name}".strip(".") for alias in node.names]
        for place, name in ((root, name) for root in roots for name in names):
            for part in name.replace(".*", "").replace("*", "__init__").split("."):
                files = [place / f"{part}.py", place / part / "__init__.py", *place.glob(f"{part}.*so")]
                yield from filter(os.path.isfile, files)
                place /= part


def _named(text: str, beside: Path, folder: Path) -> Iterator[Path]:
    """Scripts, templates and libraries that a script mentions, also as $HERE/name or $(dirname $0)/name."""
    for word in sorted(set(_WORD.findall(re.sub(r"(?m)^\s*#.*", "", text)))):
        # A bare word would match any program that shares /usr/bin with the script.
        for place in (folder, beside) if "/" in word or "." in word else (folder,):
            for path in (place / word, place / word.partition("/")[2]):
                near = path.is_relative_to(place) and os.path.isfile(path)
                if near and (path.suffix.lower() in _PARTS or is_program(path)):
                    yield path
