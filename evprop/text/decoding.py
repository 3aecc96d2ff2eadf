"""Bytes as editors and spreadsheets save them, into text."""

import codecs
import re
from pathlib import Path

MAX_BYTES = 5_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


class FileError(ValueError):
    """A file cannot be read. The message gives the cause but not the file's name."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class _Guessed(str):
    """Text from a file that does not say which code page it is in."""


def encoding_doubts(name: str, text: str, used: str) -> list[str]:
    """A warning if the code page was guessed and it matters to `used`, the part of the text that was taken up."""
    odd = re.search(r"\w*[^\x00-\x7f]\S{0,20}", used) if isinstance(text, _Guessed) else None
    return [f"{name} was read as Windows-1252; if {odd[0]} looks wrong, save the file as UTF-8"] if odd else []


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, if a file that starts with these bytes is in one of them."""
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    head = head[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    return None if abs(even - odd) <= len(head) // 4 else "utf-16-le" if odd > even else "utf-16-be"


def decode(data: bytes) -> str:
    """UTF-8, UTF-16, UTF-32 or else Windows-1252, with every kind of line end as a newline."""
    encoding = wide_encoding(data)
    kind = str
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise FileError(f"the file starts as {encoding.upper()} but is damaged; save it again as UTF-8") from None
        text, kind = data.decode("cp1252", errors="replace"), _Guessed
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        hint = "save the sheet as CSV or .xlsx" if data.startswith((b"PK", b"\xd0\xcf")) else "save it as plain text"
        raise FileError(f"this is not a text file; {hint}")
    return kind(text.replace("\r\n", "\n").replace("\r", "\n"))


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise FileError("there is no such file") from None
    except OSError as error:
        raise FileError(f"cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise FileError(f"the file is larger than the limit of {limit / 1e6:g} MB")
    return decode(data)
