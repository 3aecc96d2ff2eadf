"""Short texts that change when a file does."""

import ast
import hashlib
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

from evprop.models.dependencies import is_python, text_of

LARGE = 64_000_000  # bytes beyond which a file is known by its size and time
MISSING = "missing"
_CODE, _NAMES = " code:", "names:"


def digest(path: Path) -> str:
    """Of a folder, only its list of files. Python source has a second part, blind to comments and layout."""
    if os.path.isdir(path):
        return _NAMES + of_text("\0".join(str(each.relative_to(path)) for each in files_under(path)))
    whole = content_digest(path)
    if is_python(path) and (text := text_of(path)) and "\N{REPLACEMENT CHARACTER}" not in text:
        try:
            with warnings.catch_warnings(action="ignore"):
                interpreter = text.partition("\n")[0].strip() if text.startswith("#!") else ""
                return whole + _CODE + of_text(interpreter + ast.unparse(ast.parse(text)))
        except (SyntaxError, ValueError, RecursionError):
            pass
    return whole


def agree(old: str, new: str, path: Path) -> bool:
    """Either part will do: the first outlasts a change of Python, and is all that the oldest stores have."""
    if new.startswith(_NAMES) and not old.startswith(_NAMES):
        return old == content_digest(path)
    return bool(set(old.split(_CODE)) & set(new.split(_CODE)))


def of_text(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()


def files_under(folder: Path, *, through_links: bool = True) -> Iterator[Path]:
    entered = set()
    for parent, folders, files in os.walk(folder, followlinks=through_links):
        if (real := os.path.realpath(parent)) in entered:  # a link may lead in a circle
            folders.clear()
            continue
        entered.add(real)
        folders[:] = sorted(name for name in folders if name != "__pycache__" and not name.endswith(".evprop"))
        yield from (Path(parent, name) for name in sorted(files))


def content_digest(path: Path) -> str:
    """Of the bytes of a file, or of all in a folder."""
    try:
        if path.is_dir():
            files = files_under(path, through_links=False)
            return of_text("".join(f"{each.relative_to(path)}\0{content_digest(each)}" for each in files))
        status = path.stat()
        if status.st_size > LARGE or not path.is_file():
            return f"{status.st_size} bytes at {status.st_mtime_ns}"
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return MISSING
