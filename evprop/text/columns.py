"""Columns of a table that stands somewhere in a program's output, which may be of any size.

A table ends where its rows do, and goes on under a repeated heading. A row that is in doubt is an error.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from evprop.text.bulk import plain_rows
from evprop.text.decoding import FileError
from evprop.text.gaps import ADVICE, Interruption
from evprop.text.layouts import ByName, Column, Layout
from evprop.text.numbers import Decimals, finite, parse, quoted
from evprop.text.positions import ByPosition
from evprop.text.rows import (
    COMMENT,
    FOOTER,
    MESSAGE,
    NO_RESULT,
    RULE,
    TOTAL,
    RowCells,
    cleaned,
    fitted,
    gist,
    is_numeric,
    numbers_apart,
)
from evprop.text.sections import Section, same_style, whole_lines

Found = list[float] | NDArray[np.float64] | FileError  # a row, many rows, or a row that cannot be read

_FEW_ROWS = 8  # which are read sooner one by one than by NumPy
_COUNT = re.compile(rf"\s*\d+ (?!.*{NO_RESULT})[a-z]+s\b[a-z .]*")  # 20 rows written
_STARS_AND_FIGURES = re.compile(r"[\s*]+[-+.\d][^a-zA-Z]*(?:[eEdD][^a-zA-Z]+)*")


class _End(Exception):
    """The first table under a title is over."""


def column_values(section: Section, columns: Sequence[Column], *, exact: bool, totals: bool = False) -> Iterator[Found]:
    """The rows of the one table that has these columns. `totals` counts a total among rows that all have names."""
    positions = [column for column in columns if isinstance(column, int)]
    finder = ByPosition(positions, section.title is not None) if positions == list(columns) else ByName(columns, exact)
    walk = _Walk(finder, section.title, totals)
    try:
        for number, text in whole_lines(section.pieces):
            yield from walk.through(number, cleaned(text))
    except _End:
        return
    if lost := walk.gap.lost if walk.table else finder.passed_over(None):
        yield lost


class _Walk:
    """Line by line through the text, knowing of the table only its layout and its last row."""

    def __init__(self, finder: ByName | ByPosition, title: str | None, totals: bool) -> None:
        self._finder, self._title, self._totals = finder, title, totals
        self.table: Layout | None = None
        self.gap = Interruption()
        self._decimals = Decimals(".")
        self._key, self._length = "", 0  # the first cell and the length of the last row
        self._apart = False  # a blank line has just gone by
        self._left = False  # another table of the same width has begun

    def through(self, first: int, text: str) -> Iterator[Found]:
        if (self.table is None or self._left) and not self._finder.may_start_in(text):
            return
        lines, tried = text.split("\n")[:-1], False
        for i, line in enumerate(lines):
            if self.table and not (tried or self.gap.lines or self._apart) and len(lines) - i > _FEW_ROWS:
                tried, last = True, fitted(lines[-1], self.table.delimiter, self.table.width)
                if last and (rows := plain_rows(self.table, lines[i:], text, last, self._decimals)) is not None:
                    self._key, self._length = last[0], len(lines[-1])
                    yield rows
                    return
            if RULE.fullmatch(line):
                self._apart |= not line.strip()
                self.gap.paged |= "\f" in line
            else:
                yield from self._line(first + i, line)
                self._apart = False

    def _line(self, number: int, line: str) -> Iterator[Found]:
        table = self.table
        cells = fitted(line, table.delimiter, table.width) if table else None
        is_row = table is not None and not self._left and self._is_row(table, line, cells)
        if (self.gap.lines or not is_row) and (found := self._finder.start(number, line, self._apart)):
            cells = fitted(line, found.delimiter, found.width)
            self._open(table := found, number, cells)
        elif table is None:
            return
        elif not (is_row and self._goes_on(table, number, line, cells)):
            self.gap.add(table, number, line, cells, self._apart)
            return
        yield from filter(None, [self._finder.passed_over(table), self.gap.lost])
        if self.gap.lines or self.gap.paged:
            self.gap = Interruption()
        self._key, self._length = cells[0] if cells else self._key, len(line)
        yield self._numbers(table, number, line, cells)

    def _open(self, found: Layout, number: int, cells: RowCells | None) -> None:
        if self.table is None:
            self._decimals = Decimals(".," if found.delimiter == ";" else ".")
        elif gist(found.above[0]) == gist(self.table.above[0]):
            self._check_page(self.table, number, cells)
        elif self._title is not None:
            raise _End
        else:
            both = f"{quoted(self.table.above[0])} and {quoted(found.above[0])}"
            raise FileError(f"two tables have this column, under {both}; {ADVICE}", number)
        self.table, self._left = found, False

    def _is_row(self, table: Layout, line: str, cells: RowCells | None) -> bool:
        """Sound or broken."""
        if (cells is None or not is_numeric(cells[table.places[0][0]])) and _COUNT.fullmatch(line):
            return False
        if table.shape[0] and cells and cells[0][:1].isdigit():
            return True
        if COMMENT.match(line) or MESSAGE.match(line):
            return False
        if line.lstrip().startswith("***") and not _STARS_AND_FIGURES.fullmatch(line):
            return not line.strip(" *") and (table.width == 1 or len(line) == self._length)  # or else a banner
        first = (cells or numbers_apart(line, table.delimiter) or [""])[0]
        if not table.shape[0]:
            return self._is_named_row(table, line, first, cells)
        failed = table.width == 1 and re.match(f"{NO_RESULT}|#", first) is not None
        return is_numeric(first) or not first or failed

    def _is_named_row(self, table: Layout, line: str, first: str, cells: RowCells | None) -> bool:
        """In a table whose rows start with a name, or a log whose lines start with the same word."""
        shape = tuple(map(is_numeric, cells or ()))
        if TOTAL.match(first) and cells and first != self._key:
            return self._totals
        if first == self._key:
            return bool(table.names) or (cells is not None and sum(shape) >= sum(table.shape) - 1)
        if re.match(rf"(?i)\W*(?:{FOOTER})", line) and not re.search("[:=]", self._key):
            return False
        if any(shape):
            return bool(table.names) or shape == table.shape
        if self._apart or self.gap.text or set(cells or ()) & set(table.names):
            return False
        if table.delimiter:
            return table.delimiter in line
        return bool(re.search(NO_RESULT, line) or (table.names and (cells or is_numeric(line.split()[-1]))))

    def _goes_on(self, table: Layout, number: int, line: str, cells: RowCells | None) -> bool:
        own = cells or numbers_apart(line, table.delimiter)
        if not self.gap.lines:
            if self._apart and not (table.shape[0] or table.delimiter or own[0] == self._key):
                raise FileError(f"{quoted(line)} may not belong to the table above it; {ADVICE}", number)
            return True
        onward = self._is_onward(table, own)
        verdict = self.gap.verdict(table, own, cells is not None, onward)
        if verdict == "repeated":
            self._check_page(table, number, cells)
        if verdict == "same":
            self.gap.lost = self.gap.stray
        if verdict in ("same", "repeated"):
            return True
        if self._title is not None and (verdict == "other" or (self.gap.titled and not onward)):
            raise _End
        if verdict == "doubt":
            before = quoted(self.gap.text or self.gap.lines[-1][0])
            raise FileError(f"{quoted(line)} may or may not belong to the table before {before}; {ADVICE}", number)
        wide = len(own) > max(map(max, table.places)) and (cells is not None or all(map(is_numeric, own)))
        if wide and isinstance(self._finder, ByPosition):
            raise FileError(f"a second table starts with {quoted(line)}; {ADVICE}", number)
        self._left = cells is not None
        return False

    def _is_onward(self, table: Layout, cells: RowCells) -> bool:
        """Whether the first column goes on rising, as steps and times do, or repeats a log's word."""
        if not table.shape[0]:
            return cells[0] == self._key
        before, now = (parse(cell.replace(",", ".")) for cell in (self._key, cells[0]))
        return cells[0] > self._key if before is None or now is None else now > before

    def _check_page(self, table: Layout, number: int, cells: RowCells | None) -> None:
        """Under a title, the same heading under another title starts another block."""
        text = self.gap.text
        if self._title is None or not text or (self.gap.paged and not same_style(text, self._title)):
            return
        if same_style(text, self._title) or not (cells and self._is_onward(table, cells)):
            raise _End
        doubt = f"the table under {quoted(text)} may or may not belong to {quoted(self._title)}"
        raise FileError(f"{doubt}; say where the block ends with 'before'", number)

    def _numbers(self, table: Layout, number: int, line: str, cells: RowCells | None) -> Found:
        if cells is None:
            return FileError(f"{quoted(line)} is a row unlike the others", number)
        if table.delimiter != "," and "," in line and not self._decimals.marks:
            self._decimals.learn(cells)
        try:
            found = [{finite(self._decimals.plain(cells[i], number)) for i in places} for places in table.places]
        except ValueError as error:
            return FileError(f"{error}: {quoted(line)}", number)
        if any(len(values) > 1 for values in found):
            return FileError(f"{quoted(table.above[0])} has this name twice; give the column's position", number)
        return [values.pop() for values in found]
