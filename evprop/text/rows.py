"""One line of a table into its cells, and what kind of line it is."""

import csv
import re
from collections.abc import Iterator

from evprop.text.numbers import NOT_FINITE, SIGN, in_some_locale

RowCells = list[str]
Delimiter = str | None  # None is any run of blanks

DELIMITERS = ";,|\t"

RULE = re.compile(r"[-=_+~`|,;:\s\u2500-\u257f]*")  # or a blank line, or a row of empty cells
COMMENT = re.compile(r"\s*(?:#(?!N/A|NV\b|[A-Z/0]+[!?])|%|//)")  # not a spreadsheet's error value
MESSAGE = re.compile(r"(?i)\W*(?:warn(?:ing)?|note|notice|info|debug|caution)\b")
TOTAL = re.compile(r"(?i)\W*(?:(?:grand |sub-?)?totals?|sum(?:me)?|somme|gesamt|totale|suma|\u03a3)\b")
STATISTIC = re.compile(
    r"(?i)\W*(?:mean|average|avg|median|m(?:in|ax)(?:imum)?|range|count|n|variance|rms|sd|cov|cv"
    r"|st(?:andard|d)?\.? ?(?:dev(?:iation)?)?)\W*"
)
FOOTER = r"elapsed|cpu[ _]?time|wall[ _]?(?:time|clock)|(?:run|exec\w*|clock)[ _]?time|[^\s,;|]+ ?[:=](?:\s|$)"
NO_RESULT = r"(?i:fail(?:s|ed|ure)?|diverge[ds]|overflow|undefined|none|null|n/a)\b"

_NUMERIC = re.compile(rf"(?!1/[^\W\d]){SIGN}?[.,]?\d|(?:{NOT_FINITE})$|\*{{3,}}[-+.\d]")
_FIGURE = rf"(?:{SIGN}?\.?\d[\d.eEdD+-]*|{NOT_FINITE})"
_VECTOR = re.compile(
    rf"(?<![\w.])(?:\(\s*({_FIGURE}(?:[\s,]+{_FIGURE})+)\s*\)|\[\s*({_FIGURE}(?:[\s,]+{_FIGURE})*)\s*\])"
)
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
# A minus sign or stars fill the blank between two fields. Dates have no point, and 1.5-100 is Fortran's 1.5e-100.
_AFTER_EXPONENT = re.compile(r"(?<=[\d.][eEdD][+-]\d\d)(?=[+-]\.?\d)|(?<=[\d.][eEdD][+-]\d{3})(?=[+-]\.?\d)")
_BEFORE_EXPONENT = re.compile(r"(?<=\d)(?=[+-]\d?\.\d+[eEdD][+-]\d)")
_TOUCHING = re.compile(r"(?<=[\d.])(?=[+-]\d*\.\d|\*{3}|[+-]Inf)|(?<=\*{3})(?=[+-]?\.?\d)")
_MAY_TOUCH = re.compile(r"\d[+-]")


def is_numeric(cell: str) -> bool:
    """Whether it stands for a number, readable or not. 1/s is a unit."""
    return _NUMERIC.match(cell) is not None


def split(line: str, delimiter: Delimiter) -> RowCells:
    """Line by line, so that a stray quote in a title cannot swallow the table."""
    if delimiter is None:
        line = _without_gaps(line)
        return [word or inside for inside, word in _WORD.findall(line)] if '"' in line else line.split()
    if delimiter == "|":
        line = line.strip().removeprefix("|") if line.rstrip().endswith("|") else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else None
    except csv.Error:  # a cell longer than any number or name
        cells = None
    return [cell.strip() for cell in cells or line.split(delimiter)]


def _without_gaps(line: str) -> str:
    """A no-break space between thousands parts no cells."""
    return line if line.isascii() else re.sub(r"(?<=\d)[\xa0\u2009\u202f](?=\d{3}(?!\d))", "'", line)


def cleaned(text: str) -> str:
    """Without the characters that only look different, or cannot be seen."""
    return text if text.isascii() else re.sub("[\u2502\u2503]", "|", text.replace("\u200b", ""))


def numbers_apart(line: str, delimiter: Delimiter) -> RowCells:
    """The cells, with vectors out of their brackets and a cut wherever an exponent leaves no doubt of one."""
    if ("(" in line or "[" in line) and '"' not in line:
        count = 1
        while count:
            line, count = _VECTOR.subn(lambda found: _unbracketed(found[1] or found[2], delimiter), line)
    if delimiter is not None:
        return split(line, delimiter)
    if _MAY_TOUCH.search(line):
        line = _BEFORE_EXPONENT.sub(" ", _AFTER_EXPONENT.sub(" ", line))
    return split(re.sub(r"(?<=\d),(?!\S)", "", line) if "," in line else line, None)


def _unbracketed(numbers: str, delimiter: Delimiter) -> str:
    listed = delimiter is None and not re.search(r"\d\s+\S", numbers) and "." in numbers
    return f" {numbers.replace(',', ' ') if listed else numbers} "


def splittings(line: str, delimiter: Delimiter) -> Iterator[RowCells]:
    """The ways to cut a line, from the likeliest. Only the width of its table can choose among them."""
    yield (cells := numbers_apart(line, delimiter))
    if delimiter is None:
        yield [part for cell in cells for part in (_TOUCHING.split(cell) if is_numeric(cell) else [cell])]
        # A vector, or SPICE's complex number, under one name
        yield re.findall(r"\([^()]*\)|\[[^][]*\]|\S+,\s+\S+|\S+", _without_gaps(line))


def fitted(line: str, delimiter: Delimiter, width: int) -> RowCells | None:
    """The line as exactly `width` cells, but for empty ones after them."""
    for cells in splittings(line, delimiter):
        if len(cells) >= width and not any(cells[width:]):
            return cells[:width]
    return None


def is_garbled(cell: str) -> bool:
    """Stars, or figures that have run together: it is not known how many cells they stand for."""
    figures = is_numeric(cell) and re.fullmatch(r"[-+.,'*\deEdD]+", cell)
    date = re.fullmatch(r"\d{1,4}([-.])\d\d?\1\d{1,4}", cell)
    return bool(figures) and not date and ("*" in cell or not in_some_locale(cell))


def gist(line: str) -> str:
    """What a title has in common with that of the next page or step."""
    return " ".join(re.sub(rf"(?<![\w(\[]){_FIGURE}", "0", line).split())
