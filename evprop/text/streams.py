"""A file of any size as text, a piece at a time."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path

from evprop.text.decoding import wide_encoding

PIECE = 1 << 17  # bytes: large enough for NumPy to be quick, and small enough to go through row by row
LONGEST_LINE = 1 << 22  # characters


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("evprop.cp1252", _as_windows_1252)


def pieces(path: Path, start: int = 0) -> Iterator[str]:
    """Whole lines from about the byte `start` on, each ending in a newline. Bytes that are not UTF-8 are Windows-1252.

    Only a line of more than LONGEST_LINE characters is cut, so that a piece ends without a newline.
    """
    with path.open("rb") as file:
        wide = wide_encoding(file.read(400))
        file.seek(start - start % 4)
        characters = codecs.getincrementaldecoder(wide or "utf-8")("replace" if wide else "evprop.cp1252")
        decoder = io.IncrementalNewlineDecoder(characters, translate=True)
        held, ended = "", True
        while data := file.read(PIECE):
            text = decoder.decode(data).replace("\ufeff", "")
            lines, newline, rest = text.rpartition("\n")
            if newline:
                yield _uncoloured(held + lines + newline)
                held, ended = rest, True
            elif len(held := held + rest) > LONGEST_LINE:
                yield held
                held, ended = "", False
        held = (held + decoder.decode(b"", final=True)).rstrip("\x1a")
        if held or not ended:
            yield _uncoloured(held.removesuffix("\n") + "\n")


def _uncoloured(text: str) -> str:
    """A terminal's codes have figures in them."""
    return re.sub(r"\x1b\[[\d;?]*[A-Za-z]", "", text) if "\x1b" in text else text


def ending(path: Path) -> tuple[str, bool]:
    """The last lines that are not blank, and whether they are the whole file. A line that is too long is left out."""
    size = path.stat().st_size
    for length in (PIECE, LONGEST_LINE):
        text = "".join(pieces(path, max(0, size - length)))
        text = (text if size <= length else text.partition("\n")[2]).rstrip()
        if text or size <= length:
            break
    return text, size <= length


def excerpt(path: Path, line: int | None, count: int = 8) -> str:
    """The lines that lead up to this one, or else the file's first."""
    kept: list[str] = []
    seen, last = 0, line or count
    for piece in pieces(path):
        lines = piece.split("\n")[:-1]
        kept = [*kept, *(each[:200] for each in lines[: last - seen][-count:])][-count:]
        if (seen := seen + len(lines)) >= last or (not lines and line is None):
            break
    return "\n".join(kept)
