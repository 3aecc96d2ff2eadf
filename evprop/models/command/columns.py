"""One column of a table that a program wrote, with commas, semicolons, bars, tabs or blanks between its cells."""

import csv
import re
from collections import Counter

from evprop.models.errors import Fault
from evprop.text.numbers import parse

Row = list[str]

_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # not a spreadsheet's error value
_DECIMAL_COMMA = re.compile(r"[\d+-]+,[\deE+-]+")


def column_cells(text: str, column: int | str) -> list[str]:
    """By heading, or by position from 1. A row that does not fit the table gives an empty cell, which is no number."""
    lines = [line for line in text.split("\n") if not re.fullmatch(r"[-=_+|,;\s]*", line)]
    if isinstance(column, int):
        return _by_position([line for line in lines if not _COMMENT.match(line)], column)
    for delimiter in [*(each for each in ";,|\t" if each in text), None if " " not in column else ","]:
        rows = _rows(lines, delimiter)
        for start, row in enumerate(rows):
            header = [row[0].lstrip("#% "), *row[1:]]
            header = header[1:] if delimiter is None and not header[0] else header
            header = header if column in header else [column if h.lower() == column.lower() else h for h in header]
            if column in header and (len(header) > 1 or delimiter is None or " " in column):
                cells = _under(header, [each for each in rows[start + 1 :] if each != row], column)
                if any(cells) or (cells and delimiter != "\t"):
                    return cells
    return []


def _under(header: Row, rows: list[Row], column: str) -> list[str]:
    cells: list[str] = []
    for i, row in enumerate(rows):
        fits = len(row) == len(header) or (len(row) == len(header) + 1 and not row[-1])
        units = i == 0 and len(header) > 1
        if not _COMMENT.match(row[0]) and (any(_shape(row)) or (fits and not units)):
            cells.append(row[header.index(column)] if fits else "")
    return cells


def _by_position(lines: list[str], column: int) -> list[str]:
    """With no heading to go by, the table is made of the commonest kind of row that has numbers in it."""
    numeric = [line for line in lines if any(map(_is_numeric, re.split(r"[\s,;|\"]+", line)))]
    delimiter = next((each for each in ";,|" if 2 * sum(each in line for line in numeric) > len(numeric)), None)
    rows = [row for row in _rows(lines, delimiter) if any(_shape(row))]
    shapes = Counter(map(_shape, rows))
    usual = max(shapes, key=lambda shape: (shapes[shape], sum(shape)), default=())
    if column > len(usual):
        return []
    start = next(i for i, row in enumerate(rows) if len(row) == len(usual))
    return [row[column - 1] if _shape(row) == usual else "" for row in rows[start:]]


def _shape(row: Row) -> tuple[bool, ...]:
    return tuple(map(_is_numeric, row))


def _is_numeric(cell: str) -> bool:
    """Fortran prints stars for a number that is too wide."""
    return parse(cell) is not None or cell.startswith("***")


def _rows(lines: list[str], delimiter: str | None) -> list[Row]:
    if delimiter is None:
        return [line.split() for line in lines]
    try:
        # Line by line, so that a stray quote in a title cannot swallow the table.
        parsed = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]
    except csv.Error as error:
        raise Fault(f"the table is not valid CSV: {error}") from None
    rows = [[cell.strip() for cell in row] for row in parsed]
    if delimiter == ";":
        return [[cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in row] for row in rows]
    return rows
