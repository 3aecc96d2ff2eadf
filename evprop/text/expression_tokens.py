"""The text of an expression, cut into numbers, names, quoted text and signs, and the names that it uses."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

_PATTERN = re.compile(
    r"""(?P<space>(?:\s|\\\r?\n|\#[^\n]*)+)
      | (?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<quoted>`[^`]+`)
      | (?P<text>"[^"]*"|'[^']*')
      | (?P<sign>\*\*|//|[<>=!]=|[-+*/%^<>(),])""",
    re.VERBOSE,
)
_REPAIRS = {
    "=": "give only the right-hand side, or compare with `==`",
    "&": "write `and`",
    "|": "write `or`, or abs(x) for a magnitude",
    "!": "write `not`, or gamma(n + 1) for a factorial",
    "?": "write `a if condition else b`",
    ".": "write functions without a prefix, as in sin(x), and put a name with a dot in backticks",
    **dict.fromkeys("[]{}", "group with round brackets, and put an unusual name in backticks"),
    **dict.fromkeys("\"'`", "close the quotation"),
    **dict.fromkeys("\u2018\u2019\u201c\u201d", "use straight quotes"),
    **dict.fromkeys("\u2212\u2013\u2014", "write a plain `-`"),
    **dict.fromkeys("\u00d7\u00b7\u22c5", "write `*`"),
    "÷": "write `/`",
    "²": "write `^2`",
    "³": "write `^3`",
    "≤": "write `<=`",
    "≥": "write `>=`",
}

REDUCTIONS = ("max", "min", "mean", "integral")  # given one argument, these turn a curve into a number


class ExpressionError(ValueError):
    """The message names the offending text and the repair."""


class Token(NamedTuple):
    kind: str  # number, name, quoted (a name in backticks), text, sign or end
    text: str
    start: int


def mistake(source: str, start: int, cause: str) -> ExpressionError:
    left, right = max(0, start - 30), start + 30
    excerpt = ("..." if left else "") + " ".join(source[left:right].split()) + ("..." if right < len(source) else "")
    return ExpressionError(f"{cause} (at character {start + 1} of: {excerpt})")


def tokens(source: str) -> Iterator[Token]:
    at = 0
    while at < len(source):
        if match := _PATTERN.match(source, at):
            kind, end = str(match.lastgroup), match.end()
        elif source[at].isidentifier():
            kind, end = "name", at + 1
            while end < len(source) and ("_" + source[end]).isidentifier():
                end += 1
        else:
            repair = _REPAIRS.get(source[at], "remove it, or put the name that it belongs to in backticks")
            raise mistake(source, at, f"unexpected {source[at]!r}: {repair}")
        if kind != "space":
            yield Token(kind, source[at + 1 : end - 1] if kind in ("quoted", "text") else source[at:end], at)
        at = end
    yield Token("end", "", len(source))


def spellings(name: str, known: Collection[str]) -> list[str]:
    """Look-alikes such as the micro sign and Greek mu stand for each other, unless both are known."""
    if name in known:
        return [name]
    folded = unicodedata.normalize("NFKC", name)
    return [each for each in known if unicodedata.normalize("NFKC", each) == folded]


def names_used(source: str, known: Collection[str]) -> dict[str, bool]:
    """Each known name in the text, and whether it stands somewhere outside all that turns a curve into a number.

    Mistakes are left for the parser to tell.
    """
    used: dict[str, bool] = {}
    calls = [""]  # the top, then for each open bracket the word before it
    standing: list[list[str]] = [[]]  # the names in each of these
    word = ""
    with suppress(ExpressionError):
        for token, following in pairwise(tokens(source)):
            if token.kind in ("name", "quoted"):
                found = spellings(token.text, known)[:1]
                used |= dict.fromkeys(found, False)
                standing[-1] += [] if following[:2] == ("sign", "(") else found
            elif token[:2] == ("sign", "("):
                calls.append(word)
                standing.append([])
            elif token[:2] == ("sign", ",") and calls[-1] in REDUCTIONS:
                calls[-1] = ""
            elif token[:2] == ("sign", ")") and len(calls) > 1:
                inner = standing.pop()
                standing[-1] += [] if calls.pop() in (*REDUCTIONS, "at") else inner
            word = token.text if token.kind == "name" else ""
    return used | {name: True for names in standing for name in names}
