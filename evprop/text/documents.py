"""JSON as programs write it: one document, one on each line, or either among the lines of a log."""

import json
import re
import reprlib
from collections.abc import Iterable, Iterator
from typing import Any

from evprop.text.decoding import FileError
from evprop.text.numbers import finite, quoted
from evprop.text.sections import Chunk

_START = re.compile(r'(?m)^([ \t]*)(?=\{\s*(?:["\'}]|\Z)|\[\s*(?:[-\d"{\[\]]|NaN|Inf|\Z))')
_HAS_FORTRAN = re.compile(r"\d(?:[dD][+-]?\d|[+-]\d{3})")
_FORTRAN = re.compile(r'"(?:[^"\\\n]|\\.)*"|(-?\d+\.\d*(?:[dD][+-]?\d+|[+-]\d{3})|-?\d+[dD][+-]?\d+)')
_DECODER = json.JSONDecoder()
_ABSENT = object()


def documents(pieces: Iterable[Chunk]) -> Iterator[tuple[int, Any]]:
    """Each with its line. One that is broken is a FileError. Only a single document is ever held whole."""
    pieces, held, line, broken = iter(pieces), "", 0, False
    while True:
        more = _at_least(pieces, len(held))  # doubling, so that a long document is parsed only a few times
        line = line if held or not more else more[0].line
        text, at, counted = held + _quote_fortran("".join(piece.text for piece in more)), 0, 0
        held = ""
        while start := _START.search(text, at):
            line, counted = line + text.count("\n", counted, start.end()), start.end()
            if broken and start[1]:  # within the broken document
                at = start.end() + 1
                continue
            try:
                document, at = _DECODER.raw_decode(text, start.end())
            except (ValueError, RecursionError) as error:
                at = max(getattr(error, "pos", 0), start.end() + 1)
                if more and not (text.endswith("\n") and text[at:].strip()):
                    held = text[start.start() :]
                    break
                first = text[start.end() : start.end() + 200].partition("\n")[0]
                if not re.match(r"\[[^][{]*\]\s*[^\s,]", first):  # a log's [12:00:01] or [3/8]
                    broken = True
                    yield line, FileError(f"not valid JSON ({getattr(error, 'msg', error)}): {quoted(first)}", line)
            else:
                if isinstance(document, dict) or not text[at : at + 80].partition("\n")[0].strip():
                    broken = False
                    yield line, document
        if not more:
            return


def _at_least(pieces: Iterator[Chunk], size: int) -> list[Chunk]:
    more = []
    for piece in pieces:
        more.append(piece)
        if (size := size - len(piece.text)) < 0:
            break
    return more


def _quote_fortran(text: str) -> str:
    return (
        _FORTRAN.sub(lambda found: f'"{found[1]}"' if found[1] else found[0], text)
        if _HAS_FORTRAN.search(text)
        else text
    )


def last_document(text: str) -> Any:
    found = [document for _, document in documents([Chunk(1, text)])]
    if not found or isinstance(found[-1], FileError):
        raise found[-1] if found else FileError(f"not valid JSON: {quoted(text)}")
    return found[-1]


def values_under(pieces: Iterable[Chunk], keys: list[str]) -> Iterator[list[float] | FileError]:
    """One number for each key, from every document that has the first key, or from every item of its lists.

    A later document of the same kind, or one that tells of an error, must have the key too.
    """
    kind: set[str] = set()
    for line, document in documents(pieces):
        if isinstance(document, FileError):
            yield document
            continue
        items = [_follow(document, key) for key in keys]
        names = set(document) if isinstance(document, dict) else set()
        if items[0] is _ABSENT and not (kind and names & {*kind, "error"}):
            continue
        kind = names
        lists = [item if isinstance(item, list) else [item] for item in items]
        if empty := [key for key, each in zip(keys, lists, strict=True) if each in ([], [_ABSENT], [None])]:
            yield FileError(f"there is no value under the key {empty[0]}", line)
        elif len(set(map(len, lists))) > 1:
            yield FileError(f"the lists under {' and '.join(keys)} differ in length", line)
        else:
            yield from (_numbers(row, line) for row in zip(*lists, strict=True))


def _numbers(items: Iterable[Any], line: int) -> list[float] | FileError:
    try:
        return [finite(str(item) if isinstance(item, int | float | str) else reprlib.repr(item)) for item in items]
    except ValueError as error:
        return FileError(str(error), line)


def _follow(item: Any, key: str) -> Any:
    if isinstance(item, dict) and key in item:
        return item[key]
    step, dot, rest = key.partition(".")
    if isinstance(item, list) and step == "*":
        return [None if (found := _follow(each, rest)) is _ABSENT else found for each in item] if dot else item
    if isinstance(item, list) and re.fullmatch(r"-?\d+", step) and -len(item) <= int(step) < len(item):
        item = item[int(step)]
    elif isinstance(item, dict) and step in item:
        item = item[step]
    else:
        return _ABSENT
    return _follow(item, rest) if dot else item
