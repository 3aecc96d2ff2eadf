"""Numbers as people type and programs print them, Fortran's 1.5D+02 and 1.5+100 included."""

import math
import re
from collections.abc import Iterable

from evprop.text.decoding import FileError

MINUS = "\N{MINUS SIGN}\N{EN DASH}"
SIGN = rf"[-+{MINUS}]"
DECIMAL = r"[+-]?(?:\d+(?:_\d{3})*(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?"
# NaN and infinity as the C libraries print them, and Fortran's stars for a number too wide for its field.
NOT_FINITE = rf"{SIGN}?(?:(?i:nan[qs]?\b(?:\(\w*\))?|inf(?:inity)?\b|1\.\#[a-z]+\d*(?:e[+-]\d+)?)|\u221e)|\*{{3,}}"
# Fortran drops the letter only to make room for a third digit of the exponent.
NUMBER = re.compile(
    rf"({SIGN}?(?:\d+\.?\d*|\.\d+))([eEdDqQ]{SIGN}?\d+|(?<=[\d.])[+-]\d{{3}}(?![\d.]))?",
    re.ASCII,
)

_NOT_FINITE = re.compile(NOT_FINITE)
_PLAIN_MINUS = str.maketrans(MINUS, "--")
_BLANK_GROUPS = re.compile(r"(?<=\d)[\s'\N{RIGHT SINGLE QUOTATION MARK}](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(rf"{SIGN}?[1-9]\d{{0,2}}([.,])\d{{3}}")
_GROUPED = re.compile(rf"{SIGN}?[1-9]\d{{0,2}}([.,])\d{{3}}(?:\1\d{{3}})*(?:(?!\1)[.,]\d+)?")
_ONE_MARK = re.compile(rf"{SIGN}?(?=.?\d)\d*([.,])\d*(?:[eEdDqQ]?{SIGN}?\d+)?")


def parse(text: str) -> float | None:
    """None unless the whole text is a number. Stars are NaN."""
    text = text.strip()
    match = NUMBER.fullmatch(text)
    if not match:
        if not _NOT_FINITE.fullmatch(text):
            return None
        infinite = re.search("(?i)inf|\u221e", text)
        return math.nan if not infinite else -math.inf if text[0] in f"-{MINUS}" else math.inf
    if match[2] and not match[2][0].isalpha() and "." not in match[1]:
        return None
    text = f"{match[1]}e{match[2].lstrip('eEdDqQ')}" if match[2] else text
    return float(text if text.isascii() else text.translate(_PLAIN_MINUS))


def finite(text: str) -> float:
    """Raises ValueError unless the whole text is a finite number."""
    value = parse(text)
    if value is None or not math.isfinite(value):
        kind = "number" if value is None else "finite number"
        raise ValueError(f"{quoted(text)} is not a {kind}" if text else "the number is missing")
    return value


def typed_number(text: str) -> float:
    """A finite number as people type it: also 1_000, 1/3 or 25%."""
    bare = re.sub(r"(?<=\d)_(?=\d{3}(?!\d))", "", text.strip())
    parts = [bare[:-1], "100"] if bare.endswith("%") else [*bare.split("/", 1), "1"][:2]
    top, bottom = map(parse, parts)
    if re.fullmatch(r"[+-]?\.(nan|inf)", bare, re.IGNORECASE):  # YAML's
        top = math.nan
    if top is None or bottom is None or re.fullmatch(r"\D?\d*\.\d{0,2}-\d+", bare):  # 0.5-100 is a range
        raise ValueError(f"expected a number, found '{text}'{_repair(bare)}")
    if bottom == 0 or not (math.isfinite(bottom) and math.isfinite(top / bottom)):
        raise ValueError(f"'{text}' is not a finite number")
    return top / bottom


def _repair(text: str) -> str:
    if _GROUPED.fullmatch(text) or parse(_BLANK_GROUPS.sub("", text)) is not None:
        return "; write it without thousands separators, and write decimals with a point"
    if re.fullmatch(r"[+-]?\d+,\d+", text):
        return "; write decimals with a point"
    return "; put commas between the numbers" if re.fullmatch(rf"{DECIMAL}(;?\s+{DECIMAL})+", text) else ""


def in_some_locale(text: str) -> bool:
    """Whether the text is one number, with either decimal mark and any thousands separators."""
    text = _BLANK_GROUPS.sub("", text)
    marked = _ONE_MARK.fullmatch(text) and parse(text.replace(",", ".")) is not None
    return bool(marked or _GROUPED.fullmatch(text) or NUMBER.fullmatch(text))


def from_json(item: object) -> float | None:
    """A number, or one written as a string."""
    return parse(str(item)) if isinstance(item, int | float | str) else None


def quoted(text: str, most: int = 160) -> str:
    """For a message: short, and without the control characters that would drive a terminal."""
    text = " ".join(text[: 4 * most].split())
    return repr(text if len(text) <= most else text[:most] + "...")


class Decimals:
    """Whether a table writes its decimals with a point or a comma, as far as its cells have shown.

    1.500 and 1,500 show nothing. They are read if other cells have settled the mark, or if it is among `usual`.
    """

    def __init__(self, usual: str) -> None:
        self._usual = usual
        self.marks: dict[str, str] = {}  # each with a cell that has it

    def learn(self, cells: Iterable[str]) -> None:
        for cell in cells:
            bare = _BLANK_GROUPS.sub("", cell).rstrip("% ")
            if _EITHER_WAY.fullmatch(bare):
                continue
            if grouped := _GROUPED.fullmatch(bare):
                self.marks.setdefault("." if grouped[1] == "," else ",", cell)
            elif found := _ONE_MARK.fullmatch(bare):
                self.marks.setdefault(found[1], cell)

    def plain(self, cell: str, line: int) -> str:
        """The cell with a decimal point and no thousands separators."""
        if cell.isdigit() or ("," not in self.marks and "." in self.marks and NUMBER.fullmatch(cell)):
            return cell
        self.learn([cell])
        cell = _BLANK_GROUPS.sub("", cell)
        if either := _EITHER_WAY.fullmatch(cell.rstrip("% ")):
            if either[1] not in (self.marks or self._usual):
                whole, decimal = re.sub("[.,]", "", cell), cell.replace(",", ".")
                raise FileError(f"'{cell}' is ambiguous: {whole} or {decimal}? Save without thousands separators", line)
            self.marks.setdefault(either[1], cell)
        elif grouped := _GROUPED.fullmatch(cell):
            cell = cell.replace(grouped[1], "")
        if len(self.marks) > 1 and ("," in cell or "." in cell):
            both = f"'{self.marks[',']}' and as '{self.marks['.']}'"
            raise FileError(f"decimals are written both as {both}; use one mark", line)
        return cell.replace(",", ".") if _ONE_MARK.fullmatch(cell.rstrip("% ")) else cell
