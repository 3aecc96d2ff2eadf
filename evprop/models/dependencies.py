"""The files that a script or a command line refers to, found by reading it and without running it."""

import ast
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

_TEXT_LIMIT = 1_000_000
_SCRIPTS = {".py", ".sh", ".bash", ".csh", ".awk", ".sed", ".pl", ".rb", ".tcl", ".r", ".m", ".jl", ".js", ".lua"}
_PROSE = {".md", ".rst", ".html", ".log", ".out"}
_WORD = re.compile(r"[\w./+-]+")
_CHANGE_DIRECTORY = re.compile(r"\bcd +[\"']?(\w[\w./+-]*)")
_MODULES = re.compile(
    r"(?<![\w-])-m\s+([\w.]+)|\bfrom\s+([\w.]+)\s+import\s+([\w, ]*)|\bimport\s+([\w.]+(?: *, *[\w.]+)*)"
)
_TEMPLATE_NAME = re.compile(r"templ|tmpl|\btpl\b", re.IGNORECASE)
_PLACEHOLDER = re.compile(r"\{ ?[A-Za-z_]\w* ?\}|@[A-Za-z_]\w*@")


def is_program(path: Path) -> bool:
    """Told by name and first bytes, since some file systems mark everything executable."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return path.suffix.lower() in _SCRIPTS or file.read(4).startswith((b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe"))
    except (OSError, ValueError):
        return False


def is_python(path: Path) -> bool:
    return path.suffix == ".py" or "python" in text_of(path).partition("\n")[0]


def is_part(path: Path, folder: Path) -> bool:
    """A program, a library or a template, as opposed to data, a log or a switch."""
    if is_program(path) or path.suffix.lower() in (".so", ".jar"):
        return True
    if _TEMPLATE_NAME.search(os.path.relpath(path, folder)):
        return True
    return path.suffix.lower() not in _PROSE and bool(_PLACEHOLDER.search(text_of(path)))


def text_of(path: Path) -> str:
    """Empty for a file that is large or binary."""
    try:
        data = path.read_bytes() if path.stat().st_size < _TEXT_LIMIT else b""
    except OSError:
        return ""
    return "" if b"\0" in data else data.decode("utf-8-sig", errors="replace")


def named(text: str, beside: Path, folder: Path) -> Iterator[Path]:
    """Files and folders near the script or the deck, also as $HERE/name or $(dirname $0)/name."""
    text = re.sub(r"(?m)^\s*#.*", "", text)
    entered = [folder / word for word in _CHANGE_DIRECTORY.findall(text)]
    for word in sorted(set(_WORD.findall(text))):
        # A bare word would match any program that shares /usr/bin with the script.
        near = "/" in word or "." in word or beside.is_relative_to(folder)
        for place in dict.fromkeys([folder, *entered, *([beside] if near else [])]):
            paths = (place / word, place / word.partition("/")[2])
            yield from (path for path in paths if path.is_relative_to(place) and os.path.exists(path))


def imported(text: str, package: Path, folders: Iterable[Path]) -> Iterator[Path]:
    """What Python source imports, also inside functions that have not run yet."""
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError, RecursionError):
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from _modules([alias.name for alias in node.names], folders)
        elif isinstance(node, ast.ImportFrom):
            roots = [package, *package.parents][node.level - 1 : node.level] if node.level else folders
            yield from _modules([f"{node.module or ''}.{alias.name}".strip(".*") for alias in node.names], roots)


def launched(text: str, folders: Iterable[Path]) -> Iterator[Path]:
    """The modules that a shell line runs with `python -m` or imports in `python -c`."""
    for module, package, members, plain in _MODULES.findall(text) if "python" in text.lower() else ():
        names = [f"{module}.__main__"] if module else re.findall(r"[\w.]+", plain)
        yield from _modules([*names, *(f"{package}.{name}" for name in re.findall(r"\w+", members) or "_")], folders)


def _modules(names: list[str], roots: Iterable[Path]) -> Iterator[Path]:
    for place, name in ((root, name) for root in roots for name in names if not name.startswith(".")):
        for part in (name or "__init__").split("."):
            files = [place / f"{part}.py", place / part / "__init__.py", *place.glob(f"{part}.*so")]
            yield from filter(os.path.isfile, files)
            place /= part
