"""Text in which {name} or {name:format} stands for a variable's value."""

import difflib
import itertools
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from evprop.models.errors import Fault, Misfit, Value
from evprop.models.inputs import Argument, Inputs

_FORMAT = r"(?:[^{}\n]?[<>=^])?[-+]?z?#?0?(?P<width>\d{1,3})?(?:\.\d{1,3})?[a-zA-Z%]?"
_POWER = re.compile(r" *(\*\*|\^)")
_WORD = r"[^\W\d]\w*"


@dataclass(frozen=True)
class Placeholder:
    """The format is Python's, with D added for Fortran's double precision."""

    name: str
    format: str = ""
    width: int = 0

    def fill(self, values: Mapping[str, Value]) -> str:
        """Without a format, the shortest text that reads back as the same number."""
        text = self.formatted(values[self.name])
        if self.width and len(text) > self.width:
            raise Fault(f"{text} does not fit the {self.width} columns of {{{self.name}:{self.format}}}")
        return text

    def formatted(self, value: Value) -> str:
        if self.format.endswith("D"):
            return format(value, f"{self.format[:-1]}E").replace("E", "D")
        return format(value, self.format)


@dataclass(frozen=True)
class Stray:
    """Braces around a word that is no variable."""

    word: str

    def __str__(self) -> str:
        return f"{{{self.word}}}"

    def meant(self, names: Collection[str]) -> str | None:
        by_case = {name.lower(): name for name in names}
        close = difflib.get_close_matches(self.word.partition(":")[0].lower(), by_case, n=1, cutoff=0.7)
        return by_case[close[0]] if close else None


Piece = str | Placeholder | Stray


def split(text: str, inputs: Inputs, *, escape_any: bool = False) -> list[Piece]:
    """`{{name}}` gives `{name}`; with `escape_any`, also for a word that is no variable. `${name}` is a shell's."""
    names = "|".join(map(re.escape, sorted(inputs.names, key=len, reverse=True)))
    pattern = re.compile(
        rf"\{{(?P<escaped>\{{(?:{names}{f'|{_WORD}' if escape_any else ''})(?::[\w.+-]+)?\}})\}}"
        rf"|(?<!\$)\{{(?P<name>{names})(?::(?P<format>{_FORMAT}))?\}}"
        rf"|(?<!\$)\{{(?P<garbled>(?:{names}):[^\s{{}}]+)\}}"
        rf"|(?<![$%])\{{(?P<stray>{_WORD}(?::[\w.+-]+)?)\}}"
    )
    by_name = dict(zip(inputs.names, inputs.all, strict=True))
    pieces: list[Piece] = []
    problems, end = [], 0
    for match in pattern.finditer(text):
        pieces.append(text[end : match.start()])
        end = match.end()
        if match["name"]:
            pieces.append(placeholder := Placeholder(match["name"], match["format"] or "", int(match["width"] or 0)))
            wrong = not _suits(placeholder, by_name[match["name"]])
        else:
            pieces.append(match["escaped"] or Stray(match["stray"] or match["garbled"]))
            wrong = bool(match["garbled"])
        if wrong:
            line = f"line {text.count(chr(10), 0, end) + 1}: " if "\n" in text.strip() else ""
            problems.append(
                ((), f"{line}the format in {match[0]} does not suit the variable; try 12.5e, 8.3f, 5d or 8s")
            )
    if problems:
        raise Misfit(*problems)
    return [*pieces, text[end:]]


def _suits(placeholder: Placeholder, variable: Argument) -> bool:
    try:
        for value in variable.values or (1 if variable.domain == "integer" else 1.0,):
            placeholder.formatted(value)
    except (ValueError, OverflowError):
        return False
    return True


def fill(pieces: list[Piece], values: Mapping[str, Value]) -> str:
    return "".join(piece.fill(values) if isinstance(piece, Placeholder) else str(piece) for piece in pieces)


def names_in(pieces: list[Piece]) -> set[str]:
    return {piece.name for piece in pieces if isinstance(piece, Placeholder)}


def bases_in(pieces: list[Piece]) -> list[str]:
    """The variables written as {x}**2 or {x}^2, where most languages would apply a minus sign after the power."""
    pairs = itertools.pairwise(pieces)
    return [piece.name for piece, rest in pairs if isinstance(piece, Placeholder) and _POWER.match(str(rest))]
