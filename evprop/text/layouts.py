"""How the rows of a table in a program's output are made, and how its heading tells that."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from evprop.text.decoding import FileError
from evprop.text.headings import Header, headings, is_units
from evprop.text.numbers import quoted
from evprop.text.rows import (
    COMMENT,
    MESSAGE,
    Delimiter,
    fitted,
    gist,
    is_numeric,
)

Column = int | str  # a position from 1, or a name

_MOST_UNIT_LINES = 2
_MOST_REMEMBERED = 100  # headings whose first row did not fit


@dataclass(frozen=True)
class Layout:
    """`places` has several for a column whose name is there twice. `above` is the heading, as far as it is known."""

    delimiter: Delimiter
    shape: tuple[bool, ...]  # which cells of the first row are numbers
    places: tuple[tuple[int, ...], ...]
    above: tuple[str, ...]
    names: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return len(self.shape)


class ByName:
    """A line with the wanted names is a heading if the next row fits it."""

    def __init__(self, columns: Sequence[Column], exact: bool) -> None:
        self._columns, self._exact = columns, exact
        self._names = [column for column in columns if isinstance(column, str)]
        self._clue = max(re.findall(r"[^\W_]+", self._names[0].casefold()), key=len, default="")
        self._options: list[Header] = []
        self._line, self._unit_lines = "", 0
        self._misfits: dict[str, FileError] = {}

    def may_start_in(self, text: str) -> bool:
        return bool(self._options) or self._clue in text.casefold()

    def start(self, number: int, line: str, apart: bool) -> Layout | None:
        """Is shown every line but a table's later rows. `apart` says that a blank line comes before."""
        if MESSAGE.match(line):
            return None
        comment = bool(COMMENT.match(line))
        if layout := None if comment else self._under_heading(line):
            self._options = []
            return layout
        if self._clue in line.casefold() and not re.search(r"[=:]\s*[-+]?\.?\d", line):
            options = headings(line, self._names, exact=self._exact)
            if found := [option for option in options if len(option.places) == len(self._names)]:
                self._options, self._line, self._unit_lines = found, line, 0
                return None
        if self._options and not self._gives_units(line, apart):
            if is_numeric(line.lstrip(' \t"|([')) and len(self._misfits) < _MOST_REMEMBERED:
                misfit = f"the row {quoted(line)} does not fit the heading {quoted(self._line)}"
                self._misfits.setdefault(gist(self._line), FileError(misfit, number))
            self._options = []
        return None

    def passed_over(self, layout: Layout | None) -> FileError | None:
        """A row that was lost under this heading or, if no table was found, under any."""
        if layout is None and self._exact:  # a looser spelling will be tried, but t is not T if there is a T
            empty = FileError(f"no table has rows under {quoted(self._line)}")
            return next(iter(self._misfits.values()), empty) if self._line and len(self._names[0]) < 3 else None
        if not self._misfits:
            return None
        return self._misfits.pop(gist(layout.above[0]) if layout else next(iter(self._misfits), ""), None)

    def _under_heading(self, line: str) -> Layout | None:
        for option in self._options:
            cells = fitted(line, option.delimiter, option.width)
            places = [option.places[each] if isinstance(each, str) else (each - 1,) for each in self._columns]
            if cells and max(map(max, places)) < len(cells) and not is_units(cells):
                wanted = cells[places[0][0]]
                if is_numeric(cells[0]) or is_numeric(wanted) or option.delimiter:
                    shape = tuple(is_numeric(cell) or not (i or cell) for i, cell in enumerate(cells))
                    return Layout(option.delimiter, shape, tuple(places), (self._line,), option.names)
        return None

    def _gives_units(self, line: str, apart: bool) -> bool:
        """Or is a comment. Another table's heading does not, since it stands apart or shares a name."""
        words = re.split(r"[\s,;|#]+", line.strip())
        if apart or set(words) & {name for option in self._options for name in option.names if name}:
            return False
        self._unit_lines += not COMMENT.match(line)
        return bool(COMMENT.match(line)) or (is_units(words) and self._unit_lines <= _MOST_UNIT_LINES)
