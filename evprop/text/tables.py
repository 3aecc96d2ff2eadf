"""A file that is one table, as a spreadsheet of any locale or another tool saves it."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from evprop.text import workbooks
from evprop.text.decoding import MAX_BYTES, FileError, encoding_doubts, read_text
from evprop.text.headings import Header, headings, is_units
from evprop.text.numbers import Decimals, quoted, typed_number
from evprop.text.rows import (
    COMMENT,
    NO_RESULT,
    RULE,
    STATISTIC,
    TOTAL,
    Delimiter,
    RowCells,
    cleaned,
    fitted,
    is_numeric,
    split,
)

_HEADING_SEARCH = 50  # lines in which the heading must come
_QUOTED_CELL = re.compile(r'(?<![^,;\t|\n]) *"[^"]*(?:""[^"]*)*"(?![^,;\t|\n])')
_NO_VALUE = re.compile(rf"{NO_RESULT}|[?<>~\u2248\u2264\u2265]|#\w|(?:NA|na|n\.[ad]\.?)$|(?i:err(?:or)?|missing|tbd)\b")
_SUM_ROUNDING = 1e-6

NumberedLines = list[tuple[int, str]]


class NoHeading(FileError):
    """The text has no table with the columns that are required."""


@dataclass(frozen=True)
class DataTable:
    """The rows under a heading. `columns` holds the wanted columns that the heading has."""

    columns: dict[str, list[str]]
    lines: list[int]
    decimals: Decimals
    text: str = ""

    def only(self, rows: Sequence[int]) -> Self:
        columns = {name: [column[i] for i in rows] for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=[self.lines[i] for i in rows])

    def numbers(self, names: Collection[str]) -> dict[str, list[float]]:
        """These columns as numbers. Their cells together decide whether the decimal mark is a point or a comma."""
        for name in names:
            self.decimals.learn(self.columns[name])
        if len(self.decimals.marks) > 1:  # so that the line named is one with a comma
            for name in names:
                for cell, line in zip(self.columns[name], self.lines, strict=True):
                    self.decimals.plain(cell if cell == self.decimals.marks[","] else "0", line)
        return {
            name: [self._number(name, cell, line) for cell, line in zip(self.columns[name], self.lines, strict=True)]
            for name in names
        }

    def doubts(self, file: str, names: Iterable[str]) -> list[str]:
        """Warnings on the text in these columns."""
        return encoding_doubts(file, self.text, " ".join(c for name in names for c in self.columns.get(name, ())))

    def _number(self, name: str, cell: str, line: int) -> float:
        if not cell:
            raise FileError(f"'{name}' is empty", line)
        plain = self.decimals.plain(cell, line)
        try:
            return typed_number(plain)
        except ValueError as error:
            raise FileError(f"{name}: {error}", line) from None


def sheets(path: Path, sheet: str | None = None, limit: int = MAX_BYTES) -> dict[str, str]:
    """The text of a workbook's sheets by name, or of the one that is asked for. A text file has the one sheet ""."""
    if workbooks.is_workbook(path):
        return workbooks.as_text(path, sheet, limit)
    text = read_text(path, limit)
    if sheet is not None:
        raise FileError("this is a text file, which has no sheets; leave 'sheet' out")
    return {"": text}


def find_table(
    texts: Mapping[str, str],
    required: Sequence[str],
    optional: Sequence[str] = (),
    synonyms: Mapping[str, str] | None = None,
) -> DataTable:
    """The table on the only one of these sheets that has the required columns."""
    having, missing = {}, []
    for name, text in texts.items():
        lines = _lines(text)
        try:
            having[name] = lines, *_find_heading(lines, required, optional, synonyms)
        except NoHeading as error:
            missing.append(error)
    if not having:
        raise min(missing, key=lambda error: len(str(error)))
    if len(having) > 1:
        raise FileError(f"the sheets {', '.join(map(repr, having))} each have such a table; choose one with 'sheet'")
    [(name, (lines, start, heading))] = having.items()
    if twice := [name for name, places in heading.places.items() if len(places) > 1]:
        raise FileError(f"the header has the column '{twice[0]}' twice", lines[start][0])
    rows = [(number, line) for number, line in lines[start + 1 :] if line.split() != lines[start][1].split()]
    return replace(table_under(heading, rows, required), text=texts[name])


def table_under(heading: Header, lines: NumberedLines, required: Sequence[str]) -> DataTable:
    """Every line is a row but comments, units and totals."""
    rows: list[tuple[int, RowCells]] = []
    places = {name: found[0] for name, found in heading.places.items()}
    needed = [places[name] for name in required]
    for number, line in lines:
        if _is_comment(line, heading.delimiter):
            continue
        cells = fitted(line, heading.delimiter, heading.width) or split(line, heading.delimiter)
        if not any(cells) or (number == lines[0][0] and _gives_units(cells, needed)):
            continue
        if _is_summary(cells, heading, needed, rows):
            continue
        if any(cells[heading.width :]) or (heading.delimiter is None and len(cells) != heading.width):
            raise FileError(_misfit(line, cells, heading), number)
        rows.append((number, cells + [""] * (heading.width - len(cells))))
    if not rows:
        raise FileError("there are no rows under the header")
    columns = {name: [cells[i] for _, cells in rows] for name, i in places.items()}
    return DataTable(columns, [number for number, _ in rows], Decimals("" if heading.delimiter == ";" else "."))


def filled_lines(text: str) -> NumberedLines:
    return [(n, line) for n, line in enumerate(cleaned(text).split("\n"), 1) if not RULE.fullmatch(line)]


def _lines(text: str) -> NumberedLines:
    """A quoted cell may hold line breaks. They move to the end of its row, which keeps the later lines' numbers."""
    if '"' in text:
        text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\0"), text)
        text = re.sub(r"(?m)^.*\0.*$", lambda row: row[0].replace("\0", " ") + "\n" * row[0].count("\0"), text)
    return filled_lines(text)


def _find_heading(
    lines: NumberedLines, required: Sequence[str], optional: Sequence[str], synonyms: Mapping[str, str] | None
) -> tuple[int, Header]:
    """A title may mention every name too, but it has the heading under it, or rows that do not fit it."""
    closest: list[str] = []
    found: list[tuple[bool, int, Header]] = []
    for start, (_, line) in enumerate(lines[:_HEADING_SEARCH]):
        for heading in headings(line, [*required, *optional], synonyms):
            named = [name for name in required if name in heading.places]
            closest = max(closest, named, key=len)
            if len(named) == len(required):
                rows = (fitted(below, heading.delimiter, heading.width) for _, below in lines[start + 1 : start + 3])
                fits = any(cells and is_numeric(cells[heading.places[required[-1]][0]]) for cells in rows)
                found = [each for each in found if each[1] != start - 1]
                found.append((fits, start, heading))
        if any(fits and at < start for fits, at, _ in found):
            break
    if not found:
        missing = ", ".join(name for name in required if name not in closest)
        raise NoHeading(f"no header row has the columns {', '.join(required)} (not found: {missing})")
    return min(found, key=lambda each: (each[2].delimiter is None, not each[0]))[1:]


def _gives_units(cells: RowCells, needed: list[int]) -> bool:
    """Not if it is a row whose values are all missing. Beside other units, n/a says that a column has none."""
    filled = [cells[i] for i in needed if i < len(cells) and cells[i]]
    return is_units(cells) and not (filled and all(map(_NO_VALUE.match, filled)))


def _is_comment(line: str, delimiter: Delimiter) -> bool:
    """A source may be called #1."""
    return bool(COMMENT.match(line)) and (delimiter is None or is_units(split(line, delimiter)[1:]))


def _is_summary(cells: RowCells, heading: Header, needed: list[int], above: list[tuple[int, RowCells]]) -> bool:
    """A label is not enough if the row could be one of the table's, since a variable may be called `total`."""
    read = {places[0] for places in heading.places.values()}
    labels = (i for i, cell in enumerate(cells) if TOTAL.match(cell) or (i not in read and STATISTIC.fullmatch(cell)))
    label = next(labels, None) if above else None
    if len(needed) == 1:
        return label is not None and label not in needed
    filled = [i for i in needed if i < len(cells) and cells[i] and i != label]
    if label is None:
        return len(filled) == 1 == sum(map(bool, cells)) and _sums_up(cells[filled[0]], filled[0], above)
    if len(filled) == len(needed):
        return bool(TOTAL.match(cells[label])) and len(above) > 1 and all(_sums_up(cells[i], i, above) for i in filled)
    return len(filled) < len(needed) - 1 or all(_sums_up(cells[i], i, above) for i in filled)


def _sums_up(cell: str, place: int, above: list[tuple[int, RowCells]]) -> bool:
    """Whether the cell is the sum of some rows just above it."""
    try:
        rest = total = typed_number(cell.replace(",", "."))
        for _, cells in reversed(above):
            rest -= typed_number(cells[place].replace(",", "."))
            if math.isclose(total - rest, total, rel_tol=_SUM_ROUNDING):
                return True
    except ValueError:
        pass
    return False


def _misfit(line: str, cells: RowCells, heading: Header) -> str:
    more = "more" if len(cells) > heading.width else "fewer"
    hint = "; if these are decimal commas, save with semicolons between columns" * (heading.delimiter == ",")
    return f"this row has {more} cells than the header has names: {quoted(line)}{hint}"
