"""The sections of a long output that follow some words."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from evprop.text.rows import gist
from evprop.text.streams import PIECE


class Chunk(NamedTuple):
    line: int  # the number of its first line
    text: str


class Section(NamedTuple):
    """`title` is the line that opens it, if its end is left to the reader to find."""

    pieces: Iterator[Chunk]
    title: str | None = None
    line: int | None = None


def numbered(pieces: Iterable[str]) -> Iterator[Chunk]:
    line = 1
    for text in pieces:
        yield Chunk(line, text)
        line += text.count("\n")


def whole_lines(pieces: Iterable[Chunk]) -> Iterator[Chunk]:
    """Pieces that are long enough to judge a table by, in which only the start is kept of a line of megabytes."""
    first, held, whole = 0, "", True
    for line, text in pieces:
        first = first if held else line
        if whole:
            held += text if text.endswith("\n") else text[:200] + " (and so on)\n"
        else:
            held += text.partition("\n")[2]
        whole = text.endswith("\n")
        if len(held) > PIECE // 2 and whole:
            yield Chunk(first, held)
            held = ""
    if held:
        yield Chunk(first, held)


def sections(pieces: Iterable[Chunk], after: str | None, before: str | None, *, whole_line: bool) -> Iterator[Section]:
    """One from each line that has the words `after`, up to the next or to the words `before`.

    "Step 2" is not found in "Step 20", and its section ends at any other "Step".
    """
    if after is None and before is None:
        yield Section(iter(pieces))
        return
    for (line, title), found in groupby(_cut(pieces, after, before, whole_line), key=lambda each: each[0]):
        yield Section((piece for _, piece in found), None if before else title, line)


def _cut(
    pieces: Iterable[Chunk], after: str | None, before: str | None, whole_line: bool
) -> Iterator[tuple[tuple[int, str], Chunk]]:
    ends = [_words(before)] if before else [_words(after, any_number=True)] if after else []
    marks = re.compile("|".join([f"(?P<opens>{_words(after) if after else '(?!)'})", *ends]))
    clues = [max(re.split(r"[\s\d.]+", words), key=len) for words in (after, before) if words]
    section = None if after else (1, "")
    for line, text in pieces:
        start = 0
        for mark in marks.finditer(text) if any(clue in text for clue in clues) else ():
            first = text.rfind("\n", 0, mark.start()) + 1
            end = max(start, mark.start() if before and not whole_line else first)
            if section and end > start:
                yield section, Chunk(line, text[start:end])
            begin = max(start, first) if whole_line else mark.end()
            line, start, section = line + text.count("\n", start, begin), begin, None
            if mark["opens"]:
                section = line, text[first : mark.end() + 200].partition("\n")[0]
        if section and start < len(text):
            yield section, Chunk(line, text[start:])


def _words(text: str, any_number: bool = False) -> str:
    """A pattern for whole words, with any blanks between them."""
    pattern = r"[^\S\n]+".join(map(re.escape, text.split()))
    if any_number:
        pattern = re.sub(r"\d+(?:\\\.\d+)?(?:[eE]\\[+-]\d+)?", lambda _: r"\d[\d.]*(?:[eE][+-]?\d+)?", pattern)
    first, last = text.strip()[0], text.strip()[-1]
    return r"(?<!\w)" * first.isalnum() + pattern + r"(?!\w)" * last.isalnum() + r"(?!\.\d)" * last.isdigit()


def same_series(line: str, title: str) -> bool:
    """Whether a line starts as the title does, as "Results for the tail" does after "Results for the wing"."""
    mine, theirs = (re.findall(r"[^\W\d]+", text)[:1] for text in (line, title))
    return bool(mine) and mine == theirs and len(gist(line).split()) == len(gist(title).split())


def same_style(line: str, title: str) -> bool:
    """Whether a line is set off as the title is: in capitals, or between the same signs."""

    def style(text: str) -> tuple[str, bool, str]:
        text = text.strip()
        return re.sub(r"\w.*", "", text)[:1], text.isupper(), re.sub(r".*\w", "", text).strip(" .")[-1:]

    return same_series(line, title) or (any(style(title)) and style(line) == style(title))
