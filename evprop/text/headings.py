"""The line that names a table's columns."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from evprop.text.rows import DELIMITERS, Delimiter, RowCells, is_numeric, split

_MARK = re.compile(r"^\s*(?:[#%]+|//)[ ]*")  # NumPy's, Dakota's and gnuplot's, before the first name
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\]|%|(?<=\s)(?:in|/) \S+)$")
_NAME_AND_UNIT = re.compile(r"\S+(?:\s+(?:\([^()]*\)|\[[^][]*\])(?!\S))?")
_LISTED = re.compile(r"(?<=\s)\(([^()]+,[^()]+)\)")  # CalculiX: stresses (elem, integ.pnt.,sxx,syy) for set ...


@dataclass(frozen=True)
class Header:
    """One way to cut a line into names, with the delimiter of the rows and the places of each wanted column."""

    names: tuple[str, ...]
    delimiter: Delimiter
    places: Mapping[str, tuple[int, ...]]

    @property
    def width(self) -> int:
        return len(self.names)


def headings(
    line: str, wanted: Sequence[str], synonyms: Mapping[str, str] | None = None, *, exact: bool = False
) -> Iterator[Header]:
    """Every reading of the line that has a wanted name, from the likeliest. The rows tell which is right."""
    for names, delimiter in cuts(line):
        while names and not names[-1]:
            names = names[:-1]
        if places := _places(names, wanted, synonyms or {}, exact):
            yield Header(tuple(names), delimiter, places)


def cuts(line: str) -> Iterator[tuple[RowCells, Delimiter]]:
    bare = _MARK.sub("", line)
    for text in dict.fromkeys([bare, line]):  # "#" may also be a column's name
        delimited = [(names, each) for each in DELIMITERS if each in text and len(names := split(text, each)) > 1]
        yield from delimited
        yield split(re.sub(r'^\s*\((".*")\)\s*$|(?i:^\s*variables\s*=)', r"\1", text), None), None  # Fluent, Tecplot
        yield _NAME_AND_UNIT.findall(text), None
        yield re.split(r"\s{2,}|\t", text.strip()), None
        yield from ((names, None) for names, _ in delimited)
    if listed := _LISTED.search(line):
        names = split(listed[1], ",")
        yield from ((names, None), (["", *names], None))  # a node's number goes unnamed


def _places(
    names: RowCells, wanted: Sequence[str], synonyms: Mapping[str, str], exact: bool
) -> dict[str, tuple[int, ...]]:
    """A looser match counts only where there is no closer one, so that t and T stay apart."""
    others = {_key(synonym): _key(name) for synonym, name in synonyms.items()}

    def meant(name: str) -> str:
        key = _key(without_unit(name))
        return others.get(_key(name)) or others.get(key) or key

    spellings: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
        (str, str),
        (without_unit, str),
        (_key, _key),
        (lambda name: _key(without_unit(name)), _key),
        (meant, _key),
    ]
    places: dict[str, tuple[int, ...]] = {}
    for as_found, as_wanted in spellings[: 2 if exact else None]:
        taken = {i for found in places.values() for i in found}
        spelt = [None if i in taken else as_found(name) for i, name in enumerate(names)]
        for name in wanted:
            if name not in places and (key := as_wanted(name)) in spelt:
                places[name] = tuple(i for i, each in enumerate(spelt) if each == key)
        if len(places) == len(wanted):
            break
    return places


def without_unit(name: str) -> str:
    return _UNIT.sub("", name)


def _key(name: str) -> str:
    """A leading apostrophe shields text from a spreadsheet."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFC", name).casefold().strip("'*:. "))


def is_units(cells: RowCells) -> bool:
    """Whether a row just under the heading may give the units, such as kN, 1/s or [-]."""
    return not any(map(is_numeric, cells))


def as_names(line: str, width: int, delimiter: Delimiter) -> RowCells | None:
    """The line's names, if it could be the heading of rows like these."""
    fitting = (names for names, each in cuts(line) if each == delimiter and len(names) - (names[-1:] == [""]) == width)
    return next((names for names in fitting if not any(map(is_numeric, names))), None)
