"""The text of a Dakota input file as words, each with the values that follow it, repeats and ranges written out."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from evprop.deck.errors import Position, Problem
from evprop.text.lists import comma_doubt

MAX_VALUES = 200_000  # in the whole file, with every repeat and range written out

_TOKEN = re.compile(
    r"""(?P<blank>[\s=,;]+|\#[^\n]*|\\(?=[^\S\n]*(?:\#|\n|\Z)))
      | (?P<string>'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*")
      | (?P<number>[+-]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?|infinity|inf|nan)(?![\w.+-]))
      | (?P<word>[a-z_]\w*(?![\w./-]))
      | (?P<sign>[*:])
      | (?P<other>[^\s=,;*:\#]+|.)""",
    re.VERBOSE | re.IGNORECASE,
)
_REPAIRS = {
    r"[+-]?[\d.]+[dD][+-]?\d+$": "write the exponent with e",
    r"['\"]": "close the string with the same kind of quote",
    r"[\u2018\u2019\u201c\u201d`]": "use straight quotes",
    r"[\u2212\u2013\u2014]": "write a plain minus sign",
    r"\{": "fill in the template first, as with pyprepro",
    r"//|/$|[%!]": "a comment starts with #",
    r"[\[\]()]|.*[\])]$": "a list is written without brackets",
    r"[+-]?\.?\d": "write a plain decimal number, with blanks between numbers",
    r"[+-]$": "leave no blank between a sign and its number",
    r"[\w.]*[./-]\w": "put text in quotes",
}


class Mistake(Exception):
    """Ends the reading of one part of the file."""

    def __init__(self, message: str, position: Position | None) -> None:
        super().__init__(message)
        self.problem = Problem(message, position)


class Item(NamedTuple):
    value: float | str
    position: Position


@dataclass
class Phrase:
    word: str  # in lower case
    position: Position
    items: list[Item] = field(default_factory=list)
    doubt: str | None = None  # about the commas among the items


class _Token(NamedTuple):
    kind: str
    text: str
    position: Position
    doubt: str | None = None


def read_phrases(text: str) -> list[Phrase]:
    tokens = list(_tokens(text))[::-1]  # a stack, with the next token last
    phrases: list[Phrase] = []
    room = MAX_VALUES
    while tokens:
        if tokens[-1].kind == "word":
            token = tokens.pop()
            phrases.append(Phrase(token.text.lower(), token.position))
        elif not phrases:
            raise Mistake("expected the name of a block, such as 'method'", tokens[-1].position)
        else:
            phrases[-1].doubt = phrases[-1].doubt or tokens[-1].doubt
            items = _items(tokens, room)
            phrases[-1].items += items
            room -= len(items)
    return phrases


def _tokens(text: str) -> Iterator[_Token]:
    starts = [0, *(match.end() for match in re.finditer("\n", text))]
    runaway, keyword = None, ""
    for match in _TOKEN.finditer(text):
        kind, found = match.lastgroup or "", match[0]
        if kind == "blank":
            continue
        line = bisect_right(starts, match.start())
        position = Position(line, match.start() - starts[line - 1] + 1, len(found))
        if kind == "other":
            if runaway:  # a string may span lines, but more often its closing quote was forgotten
                raise Mistake("this string runs past the end of its line; close it with a quote", runaway)
            repair = next((repair for sign, repair in _REPAIRS.items() if re.match(sign, found)), "remove it")
            raise Mistake(f"cannot read {found[:40]!r}; {repair}", position)
        if kind == "string" and "\n" in found:
            runaway = runaway or position
        doubt = comma_doubt(keyword, text, match.start()) if kind == "number" and keyword else None
        if doubt and doubt.certain:
            raise Mistake(doubt.message, position)
        keyword = found.lower() if kind == "word" else ""
        yield _Token(kind, found, position, doubt.message if doubt else None)


def _items(tokens: list[_Token], room: int) -> list[Item]:
    """One value, N*value, L:U, L:S:U or N*L:S:U."""
    first = last = _value(tokens, tokens[-1])
    repeats = 1.0
    if tokens and tokens[-1].text == "*":
        repeats = float(first.text) if first.kind == "number" else 0.0
        if not (repeats >= 1 and repeats.is_integer()):
            raise Mistake("a repeat is written N*value, with a whole number N of at least 1", first.position)
        last = _value(tokens, tokens.pop())
    parts = [last]
    while tokens and tokens[-1].text == ":":
        parts.append(last := _value(tokens, tokens.pop()))
    position = first.position
    if last.position.line == position.line:
        position = position._replace(length=last.position.column + last.position.length - position.column)
    count, values = _range(parts, position) if len(parts) > 1 else (1, iter([_literal(last)]))
    if count * int(repeats) > room:
        raise Mistake(f"written out, the file would pass the limit of {MAX_VALUES:,} values", position)
    return [Item(value, position) for value in values] * int(repeats)


def _value(tokens: list[_Token], blamed: _Token) -> _Token:
    if not tokens or tokens[-1].kind not in ("number", "string"):
        raise Mistake(f"'{blamed.text}' needs a value on each side", blamed.position)
    return tokens.pop()


def _literal(token: _Token) -> float | str:
    if token.kind == "number":
        return float(token.text)
    quote = token.text[0]
    return token.text[1:-1].replace(quote * 2, quote).replace("\\\n", "")


def _range(parts: list[_Token], position: Position) -> tuple[int, Iterator[float]]:
    """Stepped in exact decimals, so that 0:0.1:0.3 ends on 0.3."""
    if len(parts) > 3 or not all(part.kind == "number" and math.isfinite(float(part.text)) for part in parts):
        raise Mistake("a range is written first:last or first:step:last, with finite numbers", position)
    first, *steps, last = (Fraction(repr(float(part.text))) for part in parts)
    step = steps[0] if steps else Fraction(1)
    if step == 0:
        raise Mistake("the step of a range cannot be 0", position)
    count = (last - first) // step + 1
    if count < 1:
        raise Mistake("this range is empty; the step must lead from the first number to the last", position)
    return count, (float(first + i * step) for i in range(count))
