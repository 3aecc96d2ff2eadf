"""The files that a script or a command line refers to, found by reading it and without running it."""

import ast
import glob
import os
import re
import shutil
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from evprop.models.installation import is_installed

_TEXT_LIMIT = 1_000_000
_SCRIPTS = {".py", ".sh", ".bash", ".csh", ".awk", ".sed", ".pl", ".rb", ".tcl", ".r", ".m", ".jl", ".js", ".lua"}
_PROSE = {".md", ".rst", ".html"}
_WORD = re.compile(r"[\w./+-]+")
_QUOTED = re.compile(r"""["']([\w./+-]+(?: [\w./+-]+)+)["']""")
_WILDCARD = re.compile(r"\w[\w.+-]*/[\w./+-]*\*[\w.*+-]*")
_CHANGE_DIRECTORY = re.compile(r"\bcd +[\"']?(\w[\w./+-]*)")
_COMMAND = re.compile(r"(?m)(?:^|[;&|(`]|\b(?:then|do|else|exec|time)\s)[ \t]*([A-Za-z_][\w.+-]*)(?!\S*=)")
_REDIRECTION = re.compile(r"""(?:>>?|\btee(?: +-a)? )[ \t]*(?:"[^"\n]*"|[^\s;&|)"])+""")
_WRITING_CALL = re.compile(r"save\w*|to_[a-z]+|write_\w+|dump|touch|basicConfig|FileHandler")
_INCLUDE = re.compile(r"(?im)^[^\w\n]*(?:include\w*|inc|lib|input|import|load|read|source)\b.*")
_MODULES = re.compile(
    r"(?<![\w-])-m\s+([\w.]+)|\bfrom\s+([\w.]+)\s+import\s+([\w, ]*)|\bimport\s+([\w.]+(?: *, *[\w.]+)*)"
)
_TEMPLATE_NAME = re.compile(r"templ|tmpl|\btpl\b", re.IGNORECASE)
_PLACEHOLDER = re.compile(r"\{ ?[A-Za-z_]\w* ?\}|@[A-Za-z_]\w*@")


@dataclass(frozen=True)
class References:
    """Of a script in the folder `beside`. A relative import starts with its dots."""

    beside: Path
    imports: list[str]
    import_path: list[Path]  # folders that it may add to Python's
    named: list[Path]
    written: set[Path]  # named only as something to write

    def modules(self, roots: list[Path]) -> Iterator[Path]:
        """The files that its imports lead to from these folders."""
        for name in self.imports:
            level = len(name) - len(name.lstrip("."))
            yield from _modules(
                [name[level:]], [self.beside, *self.beside.parents][level - 1 : level] if level else roots
            )

    def package_roots(self) -> list[Path]:
        """Where this Python finds its imports outside the installation: PYTHONPATH, or an editable install."""
        roots = []
        for top in sorted({name.partition(".")[0] for name in self.imports} - {"", *sys.stdlib_module_names}):
            with suppress(ImportError, ValueError):
                spec = find_spec(top)
                places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
                roots += [Path(place).absolute().parent for place in places if place and not is_installed(place)]
        return roots


def of_shell(text: str, beside: Path, folder: Path) -> References:
    """Also for the languages that evprop cannot parse."""
    text = re.sub(r"(?m)^\s*#.*", "", text)
    text += f"\n{os.path.expandvars(text).replace('~/', os.path.expanduser('~/'))}"
    reading = _REDIRECTION.sub(" ", text)
    named = _named(reading, _QUOTED.findall(reading), beside, folder)
    found = filter(None, map(shutil.which, sorted(set(_COMMAND.findall(text)))))
    programs = [Path(program).absolute() for program in found if not is_installed(program)]
    path = _named("\n".join(re.findall(r"PYTHONPATH.*", text)), [], beside, folder)
    written = set(_named("\n".join(_REDIRECTION.findall(text)), [], beside, folder)) - set(named)
    return References(beside, _launched(text), list(filter(Path.is_dir, path)), named + programs, written)


def of_python(text: str, beside: Path, folder: Path) -> References:
    """Also what stands inside functions that have not run yet."""
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError, RecursionError):  # a template, or for another Python
        return of_shell(text, beside, folder)
    imports = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            imports += ["." * node.level + f"{node.module or ''}.{alias.name}".strip(".*") for alias in node.names]
    targets = [each for node in nodes for target in _targets(node) for each in ast.walk(target)]
    unread = {*targets, *(node.value for node in nodes if isinstance(node, ast.Expr))}
    strings = _strings(node for node in nodes if node not in unread)
    named = _named(_REDIRECTION.sub(" ", "\n".join(strings)), strings, beside, folder)
    written = set(_named("\n".join(_strings(targets)), [], beside, folder)) - set(named)
    path: list[Path] = []
    if re.search(r"\bsys\.path\b|\baddsitedir\b", text):
        # The path is put together at run time, most often from the script's own and a name or two.
        path = [beside, *beside.parents[:2]]
        for _ in range(2):
            joined = (Path(os.path.normpath(place / part)) for place in path for part in strings if "\0" not in part)
            path = list(dict.fromkeys([*path, *filter(os.path.isdir, joined)]))
    return References(beside, imports + _launched("\n".join(strings)), path, named, written)


def included(path: Path, folder: Path) -> Iterator[Path]:
    """What an input file takes in with a line such as `*INCLUDE, INPUT=steel.inp` or `.lib /opt/models.lib`."""
    lines = "\n".join(_INCLUDE.findall(text_of(path)))
    yield from filter(Path.is_file, _named(lines, _QUOTED.findall(lines), path.resolve().parent, folder))


def whole_paths(line: str) -> list[Path]:
    """The files that a shell line reads by their paths from the root."""
    root = Path(os.devnull)  # nothing lies below it
    return [path for path in of_shell(line, root, root).named if path.is_file() and root not in path.parents]


def launched(text: str, folders: Iterable[Path]) -> Iterator[Path]:
    """The modules that a shell line runs with `python -m` or imports in `python -c`."""
    return _modules(_launched(text), folders)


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
    return path.suffix == ".py" or bool(re.match(r"#!.*python", text_of(path)))


def is_part(path: Path, folder: Path) -> bool:
    """A program, a library or a template, as opposed to data, a log or a switch."""
    if is_program(path) or path.suffix.lower() in (".so", ".jar"):
        return True
    if _TEMPLATE_NAME.search(os.path.relpath(path, folder)):
        return True
    return path.suffix.lower() not in {*_PROSE, ".log", ".out"} and bool(_PLACEHOLDER.search(text_of(path)))


def is_prose(path: Path) -> bool:
    return path.suffix.lower() in _PROSE


def text_of(path: Path) -> str:
    """Empty for a file that is large or binary."""
    try:
        data = path.read_bytes() if path.is_file() and path.stat().st_size < _TEXT_LIMIT else b""
    except OSError:
        return ""
    return "" if b"\0" in data else data.decode("utf-8-sig", errors="replace")


def _named(text: str, phrases: list[str], beside: Path, folder: Path) -> list[Path]:
    """Files and folders by their whole paths, or near the script or the deck, also as $HERE/name."""
    entered, paths = [folder / word for word in _CHANGE_DIRECTORY.findall(text)], []
    for word in sorted({*_WORD.findall(text), *_WILDCARD.findall(text), *filter(None, phrases)}):
        # A bare word would match any program that shares /usr/bin with the script.
        near = "/" in word or "." in word or beside.is_relative_to(folder)
        for place in dict.fromkeys([folder, *entered, *([beside] if near else [])]):
            for name in filter(None, (word, word.partition("/")[2])):
                found = sorted(glob.glob(name, root_dir=place)) if _WILDCARD.fullmatch(name) else [name]
                paths += [place / each for each in found if os.path.exists(os.path.join(place, each))]
    return [path for path in dict.fromkeys(paths) if path.is_relative_to(folder) or not is_installed(path)]


def _strings(nodes: Iterable[ast.AST]) -> list[str]:
    return [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]


def _targets(node: ast.AST) -> list[ast.expr]:
    """The parts of a call that say which file it writes."""
    if not isinstance(node, ast.Call):
        return []
    name = getattr(node.func, "attr", None) or getattr(node.func, "id", "")
    modes = _strings([*node.args, *(keyword.value for keyword in node.keywords)])
    if _WRITING_CALL.fullmatch(name) or (name == "open" and any(re.fullmatch(r"[wax][bt+]*", mode) for mode in modes)):
        if name.startswith("write_"):
            return [node.func]
        owner = [node.func] if name in ("open", "touch") else []
        return [*owner, *node.args[:1], *(keyword.value for keyword in node.keywords)]
    return []


def _launched(text: str) -> list[str]:
    names: list[str] = []
    for module, package, members, plain in _MODULES.findall(text) if "python" in text.lower() else ():
        names += [f"{module}.__main__"] if module else re.findall(r"[\w.]+", plain)
        names += [f"{package}.{name}" for name in re.findall(r"\w+", members) or "_"]
    return [name for name in names if not name.startswith(".")]


def _modules(names: list[str], roots: Iterable[Path]) -> Iterator[Path]:
    for place, name in ((root, name) for root in roots for name in names):
        for part in (name or "__init__").split("."):
            files = [place / f"{part}.py", place / part / "__init__.py", *place.glob(f"{part}.*so")]
            yield from filter(os.path.isfile, files)
            place /= part
