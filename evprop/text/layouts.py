"""Where a table starts in a program's output, and how its rows are made: by a heading, or else by its rows alone."""

import re
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from evprop.text.decoding import FileError
from evprop.text.headings import Heading, as_names, cuts, headings, is_units
from evprop.text.numbers import in_some_locale, quoted
from evprop.text.rows import (
    COMMENT,
    MESSAGE,
    RULE,
    Delimiter,
    Row,
    fitted,
    gist,
    is_garbled,
    is_numeric,
    numbers_apart,
    split,
    splittings,
)

Column = int | str  # a position from 1, or a name

_MOST_UNIT_LINES = 2
_SAMPLE = 1000  # lines from which the commonest kind of row is taken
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
        self._options: list[Heading] = []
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


class _Kind(NamedTuple):
    delimiter: Delimiter
    shape: tuple[bool, ...]


_NO_ROWS = _Kind(None, ())  # the table is too narrow


class ByPosition:
    """With no name to go by, a table is made of the commonest kind of row or, after a title, of the first kind."""

    def __init__(self, columns: Sequence[int], first: bool) -> None:
        self._columns, self._first = columns, first
        self._kind: _Kind | None = None
        self._above: deque[str] = deque(maxlen=2)
        self._lost: FileError | None = None  # a row before the start
        self._lost_if_next: FileError | None = None
        self._counts: FileError | None = None  # a line of whole numbers, which may only give the table's size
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
        if tuple(map(is_numeric, cells)) == shape and not garbled:
            self._started, self._lost = True, self._lost or self._lost_if_next
            return self._layout(number, line, self._kind)
        unlike = FileError(
            f"{quoted(line)} is a row unlike the others; say where the table starts with 'after'", number
        )
        self._lost, self._counts, self._lost_if_next = self._lost or self._counts, None, None
        if cells and all(map(is_numeric, cells)) and re.search(r"\d", line):
            if garbled:
                self._lost = self._lost or FileError(f"the columns cannot be told apart in {quoted(line)}", number)
            elif len(cells) >= max(self._columns) and not all(map(str.isdigit, cells)):
                self._lost = self._lost or unlike
            elif len(cells) >= max(self._columns) and self._above:
                self._counts = unlike
        elif len(cells) == len(shape) and is_numeric(cells[self._columns[0] - 1]) and not self._first:
            self._lost_if_next = unlike
        else:
            self._above.append(line)
        return None

    def passed_over(self, layout: Layout | None) -> FileError | None:
        lost, self._lost = self._lost, None
        return lost

    def _layout(self, number: int, line: str, kind: _Kind) -> Layout:
        above = [each for each in self._above if as_names(each, len(kind.shape), kind.delimiter)]
        above = above if above and above[-1] == self._above[-1] else list(self._above)[-1:]
        listed = above and kind.delimiter == "," and re.fullmatch(r"[^\s,]+(,[^\s,]+)+", above[-1])
        if listed and above[-1].count(",") + 2 < len(kind.shape):  # one more may be R's name for the row
            raise FileError(f"{quoted(line)} has more cells than its heading; are these decimal commas?", number)
        names = as_names(above[0], len(kind.shape), kind.delimiter) if above else None
        places = tuple((column - 1,) for column in self._columns)
        return Layout(kind.delimiter, kind.shape, places, tuple(above), tuple(names or ()))

    def _choose(self, lines: list[str]) -> _Kind | None:
        kinds: list[tuple[_Kind, bool]] = []  # each with whether the line has only whole numbers
        for line in lines:
            if len(kinds) > _SAMPLE and any(kinds[-1][0].shape):
                break
            if RULE.fullmatch(line) or MESSAGE.match(line) or re.fullmatch(r"[*\s]+", line):
                continue
            delimiter = _delimiter(line, self._above[-1] if self._above else "")
            cells = [] if COMMENT.match(line) else self._cells(line, delimiter)
            kinds.append((_Kind(delimiter, tuple(map(is_numeric, cells))), all(map(str.isdigit, cells))))
            if not any(kinds[-1][0].shape):
                self._above.append(line)
        runs = [(kind, [whole for _, whole in run]) for kind, run in groupby(kinds, key=lambda each: each[0])]
        for (kind, whole), (following, _) in zip(runs, [*runs[1:], (_Kind(None, ()), [])], strict=False):
            counts = whole == [True] and following.shape[:1] == (True,)
            if self._first and any(kind.shape) and (all(kind.shape) or len(whole) > 1) and not counts:
                return kind if len(kind.shape) >= max(self._columns) else _NO_ROWS
        usable = Counter(
            kind for kind, _ in kinds if len(kind.shape) >= max(self._columns) and kind.shape[self._columns[0] - 1]
        )
        if any(kind.shape and all(kind.shape) for kind, _ in kinds):  # then one line of words is only a title
            usable = Counter({kind: count for kind, count in usable.items() if count > 1 or kind.shape[0]})
        return max(usable, key=lambda kind: (usable[kind], all(kind.shape), sum(kind.shape)), default=None)

    def _cells(self, line: str, delimiter: Delimiter) -> Row:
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
