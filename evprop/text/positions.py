"""Where a table starts in a program's output when only a column's position is given."""

import math
import re
from collections import Counter, deque
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from evprop.text.decoding import FileError
from evprop.text.headings import as_names, cuts, is_units
from evprop.text.layouts import Layout
from evprop.text.numbers import in_some_locale, parse, quoted
from evprop.text.rows import (
    COMMENT,
    MESSAGE,
    RULE,
    Delimiter,
    RowCells,
    is_garbled,
    is_numeric,
    numbers_apart,
    split,
    splittings,
)

_SAMPLE = 1000  # lines from which the commonest kind of row is taken


class StrayRows(FileError):
    """Rows that may be a table's. That does not matter to an extreme that lies beyond their `span`."""

    def __init__(self, message: str, line: int, value: float | None) -> None:
        super().__init__(message, line)
        self.span = (value, value) if value is not None and math.isfinite(value) else (-math.inf, math.inf)

    def include(self, others: "StrayRows") -> None:
        self.span = min(self.span[0], others.span[0]), max(self.span[1], others.span[1])


class _RowKind(NamedTuple):
    delimiter: Delimiter
    shape: tuple[bool, ...]


_NO_ROWS = _RowKind(None, ())  # the table is too narrow


class ByPosition:
    """With no name to go by, a table is made of the commonest kind of row or, after a title, of the first kind."""

    def __init__(self, columns: Sequence[int], first: bool) -> None:
        self._columns, self._first = columns, first
        self._kind: _RowKind | None = None
        self._above: deque[str] = deque(maxlen=2)
        self._lost: StrayRows | None = None  # before the start
        self._just_above: StrayRows | None = None  # a line with a name in it, which is a title unless rows follow
        self._counts: StrayRows | None = None  # a line of whole numbers, which may only give the table's size
        self._started = False

    def may_start_in(self, text: str) -> bool:
        if self._kind is None:
            above = self._above.copy()
            self._kind = self._choose(text.split("\n"))
            self._above = above if self._kind else self._above
        return self._kind is not None

    def start(self, number: int, line: str, apart: bool) -> Layout | None:
        if self._started or self._kind is None or self._kind == _NO_ROWS or MESSAGE.match(line):
            return None
        delimiter, shape = self._kind
        cells = [] if COMMENT.match(line) else self._cells(line, delimiter)
        garbled = delimiter is None and any(map(is_garbled, cells[: max(self._columns)]))
        if garbled and self._above and is_units(names := self._above[-1].split()):
            garbled = len(names) != len(cells)  # a heading vouches for their number
        just_above, counts, self._just_above, self._counts = self._just_above, self._counts, None, None
        if tuple(map(is_numeric, cells)) == shape and not garbled:
            self._started = True
            self._lose(just_above)
            return self._layout(number, line, self._kind)
        self._lose(counts)
        wide = len(cells) >= max(self._columns)
        if cells and all(map(is_numeric, cells)) and re.search(r"\d", line):
            if garbled:
                self._lose(StrayRows(f"the columns cannot be told apart in {quoted(line)}", number, None))
            elif wide and not all(map(str.isdigit, cells)):
                self._lose(self._stray(number, line, cells))
            elif wide and self._above:
                self._counts = self._stray(number, line, cells)
        elif len(cells) == len(shape) and is_numeric(cells[self._columns[0] - 1]) and not self._first:
            self._just_above = self._stray(number, line, cells)
        else:
            self._above.append(line)
        return None

    def _stray(self, number: int, line: str, cells: RowCells) -> StrayRows:
        message = f"{quoted(line)} is a row unlike the others; say where the table starts with 'after'"
        return StrayRows(message, number, parse(cells[self._columns[0] - 1]))

    def _lose(self, rows: StrayRows | None) -> None:
        if rows and self._lost:
            self._lost.include(rows)
        self._lost = self._lost or rows

    def passed_over(self, layout: Layout | None) -> FileError | None:
        lost, self._lost = self._lost, None
        return lost

    def _layout(self, number: int, line: str, kind: _RowKind) -> Layout:
        above = [each for each in self._above if as_names(each, len(kind.shape), kind.delimiter)]
        above = above if above and above[-1] == self._above[-1] else list(self._above)[-1:]
        listed = above and kind.delimiter == "," and re.fullmatch(r"[^\s,]+(,[^\s,]+)+", above[-1])
        if listed and above[-1].count(",") + 2 < len(kind.shape):  # one more may be R's name for the row
            raise FileError(f"{quoted(line)} has more cells than its heading; are these decimal commas?", number)
        names = as_names(above[0], len(kind.shape), kind.delimiter) if above else None
        places = tuple((column - 1,) for column in self._columns)
        return Layout(kind.delimiter, kind.shape, places, tuple(above), tuple(names or ()))

    def _choose(self, lines: list[str]) -> _RowKind | None:
        kinds: list[tuple[_RowKind, bool]] = []  # each with whether the line has only whole numbers
        for line in lines:
            if len(kinds) > _SAMPLE and any(kinds[-1][0].shape):
                break
            if RULE.fullmatch(line) or MESSAGE.match(line) or re.fullmatch(r"[*\s]+", line):
                continue
            delimiter = _delimiter(line, self._above[-1] if self._above else "")
            cells = [] if COMMENT.match(line) else self._cells(line, delimiter)
            kinds.append((_RowKind(delimiter, tuple(map(is_numeric, cells))), all(map(str.isdigit, cells))))
            if not any(kinds[-1][0].shape):
                self._above.append(line)
        runs = [(kind, [whole for _, whole in run]) for kind, run in groupby(kinds, key=lambda each: each[0])]
        for (kind, whole), (following, _) in zip(runs, [*runs[1:], (_RowKind(None, ()), [])], strict=False):
            counts = whole == [True] and following.shape[:1] == (True,)
            if self._first and any(kind.shape) and (all(kind.shape) or len(whole) > 1) and not counts:
                return kind if len(kind.shape) >= max(self._columns) else _NO_ROWS
        usable = Counter(
            kind for kind, _ in kinds if len(kind.shape) >= max(self._columns) and kind.shape[self._columns[0] - 1]
        )
        if any(kind.shape and all(kind.shape) for kind, _ in kinds):  # then one line of words is only a title
            usable = Counter({kind: count for kind, count in usable.items() if count > 1 or kind.shape[0]})
        return max(usable, key=lambda kind: (usable[kind], all(kind.shape), sum(kind.shape)), default=None)

    def _cells(self, line: str, delimiter: Delimiter) -> RowCells:
        """Figures that touch are cut apart only if a heading has as many names as that gives."""
        cells = numbers_apart(line, delimiter)
        if any(map(is_garbled, cells)) and self._above and delimiter is None:
            widths = [len(names) for names, each in cuts(self._above[-1]) if each == delimiter][:1]
            cells = next((each for each in splittings(line, delimiter) if len(each) in widths), cells)
        while cells and not cells[-1]:
            cells = cells[:-1]
        return cells


def _delimiter(line: str, above: str) -> Delimiter:
    if found := next((each for each in ";|" if each in line), None):
        return found
    if "\t\t" in line and "\t\t" not in above and above.count("\t") == line.count("\t"):
        return "\t"  # there is an empty cell
    between = (cell.split() for cell in numbers_apart(line, ",") if not in_some_locale(cell))
    blanks_too = any(
        len(words) > 1 and all(is_numeric(word) and ":" not in word for word in words) for words in between
    )
    return "," if len(split(line, ",")) > 1 and not blanks_too else None
