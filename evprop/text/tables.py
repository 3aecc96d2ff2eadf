"""Tables of numbers in CSV, as spreadsheets of any locale save them."""

import csv
import io
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from evprop.text.decoding import FileError
from evprop.text.numbers import typed_number

_DELIMITERS = ",;\t|"
_HEADER_SEARCH = 50  # lines in which the header must come
_BLANK_GROUPS = re.compile(r"(?<=\d)[\s'\N{RIGHT SINGLE QUOTATION MARK}](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


@dataclass(frozen=True)
class Table:
    """The rows under a header. `headings` and `columns` hold the wanted columns that the header has."""

    headings: dict[str, str]
    columns: dict[str, list[str]]
    lines: list[int]
    delimiter: str

    def numbers(self, names: Collection[str]) -> dict[str, list[float]]:
        """These columns as numbers. Their cells together decide whether the decimal mark is a point or a comma."""
        cells = {name: [_BLANK_GROUPS.sub("", cell) for cell in self.columns[name]] for name in names}
        marks = {_decimal_mark(cell): cell for column in cells.values() for cell in column}
        if "." in marks and "," in marks:
            line = min(self.lines[column.index(marks[","])] for column in cells.values() if marks[","] in column)
            raise FileError(f"decimals are written both as '{marks[',']}' and as '{marks['.']}'; use one mark", line)
        mark = "," if "," in marks else "." if "." in marks or self.delimiter != ";" else None
        return {
            name: [_number(cell, mark, name, line) for cell, line in zip(column, self.lines, strict=True)]
            for name, column in cells.items()
        }


def read_table(
    text: str, required: Collection[str], optional: Collection[str] = (), *, synonyms: Mapping[str, str] | None = None
) -> Table:
    """Find the header that names the required columns, under any title rows, whatever its case and delimiter."""
    wanted = [*required, *optional]
    closest: list[str] = []
    for delimiter in _DELIMITERS:
        rows = _rows(text, delimiter)
        for start, (line, header) in enumerate(rows[:_HEADER_SEARCH]):
            names = [_column_name(heading, wanted, synonyms or {}) for heading in header]
            found = [name for name in required if name in names]
            if len(found) < len(required):
                closest = max(closest, found, key=len)
                continue
            if twice := [name for name in wanted if names.count(name) > 1]:
                raise FileError(f"the header has the column '{twice[0]}' twice", line)
            return _table(header, names, rows[start + 1 :], delimiter)
    missing = ", ".join(name for name in required if name not in closest)
    raise FileError(f"no header row has the columns {', '.join(required)} (not found: {missing})")


def _rows(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.replace("\u200b", "").strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise FileError(f"not valid CSV ({error}); look for an unclosed quote", reader.line_num) from None
    return [(line, row) for line, row in rows if any(row)]


def _column_name(heading: str, wanted: list[str], synonyms: Mapping[str, str]) -> str | None:
    if heading in wanted:
        return heading
    by_key = {_key(name): name for name in wanted} | {_key(k): v for k, v in synonyms.items() if v in wanted}
    without_unit = re.sub(r"\s*(\(.*\)|\[.*\]|%)$", "", heading)
    return by_key.get(_key(heading)) or by_key.get(_key(without_unit))


def _key(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", heading.casefold())


def _table(header: list[str], names: list[str | None], rows: list[tuple[int, list[str]]], delimiter: str) -> Table:
    rows = [(line, row) for line, row in rows if row != header and not (row[0].startswith("#") and not any(row[1:]))]
    if not rows:
        raise FileError("there are no rows under the header")
    width = max(i + 1 for i, heading in enumerate(header) if heading)
    for line, row in rows:
        if any(row[width:]):
            hint = "; if these are decimal commas, save with semicolons between columns" if delimiter == "," else ""
            raise FileError(f"this row has more cells than the header has names{hint}", line)
    places = {name: i for i, name in enumerate(names) if name}
    columns = {name: [row[i] if i < len(row) else "" for _, row in rows] for name, i in places.items()}
    return Table({name: header[i] for name, i in places.items()}, columns, [line for line, _ in rows], delimiter)


def _decimal_mark(cell: str) -> str | None:
    """The mark that this cell proves to be the decimal one."""
    cell = cell.rstrip("% ")
    if _EITHER_WAY.fullmatch(cell) or not re.fullmatch(r"[\d.,eEdD+\N{MINUS SIGN}-]+", cell):
        return None
    if grouped := _GROUPED.fullmatch(cell):
        return "." if grouped[1] == "," else ","
    return "," if "," in cell else "." if "." in cell else None


def _number(cell: str, mark: str | None, name: str, line: int) -> float:
    if not cell:
        raise FileError(f"'{name}' is empty", line)
    if _EITHER_WAY.fullmatch(cell):
        if mark is None or mark not in cell:
            whole, decimal = re.sub("[.,]", "", cell), cell.replace(",", ".")
            raise FileError(f"'{cell}' is ambiguous: {whole} or {decimal}? Save without thousands separators", line)
    elif grouped := _GROUPED.fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    try:
        return typed_number(cell.replace(",", ".") if cell.count(",") == 1 else cell)
    except ValueError as error:
        raise FileError(f"{name}: {error}", line) from None
