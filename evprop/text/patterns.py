"""A user's regular expression, cut at its group to tell what it is after and what it would pass over."""

import re
from functools import cache
from typing import NamedTuple

from evprop.text.numbers import SIGN

_TOKEN = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?(?!P<)|[()]", re.DOTALL)
_DEPTH = {"(": 1, "(?": 1, ")": -1}
_BLANK = r"(?:\\[st]|\\? |\[(?: |\\[st])+\])(?:[*+?]|\{[\d,]+\})?\??"
_SIGN_AT_END = re.compile(r"(?:\\?-|\[[+ \\s]*-[+ \\s]*\]|\(\?:[-+|\\]+\))[?*+]?$")
_SPANS_LINES = re.compile(r"\(\?[a-z]*s[a-z]*[:)]|\[\\[sSwWdD]\\[sSwWdD]\]|\.\|\\n|\\n\|\.")
_ANY_FIGURES = rf"(?<![\w.])((?:{SIGN} *)?\.?\d(?:[\w.,'#+-]| (?=\d{{3}}))*)"


class CutRegex(NamedTuple):
    whole: re.Pattern[str]
    label: re.Pattern[str] | None  # what comes before the group, if that has a word in it
    loose: re.Pattern[str] | None  # with any figures in the place of the group
    follows: str  # the expression after the group, less any blanks at its start
    skips_sign: bool  # on purpose, for the magnitude
    listed: bool  # it takes the number for one of several between commas
    spans_lines: bool  # any number of them


@cache
def analysed(regex: str) -> CutRegex:
    whole = re.compile(regex, re.MULTILINE)
    head, group, rest, depth = _cut(regex) if whole.groups else (regex, "", "", 0)
    head, follows = _stripped(head), re.sub(rf"^(?:{_BLANK})+", "", rest)
    label = _stripped(_SIGN_AT_END.sub("", head)) + r"[ \t]*"
    worded = bool(group and re.search(r"[^\W\d]", re.sub(r"\\.|\[.*?\]|\(\?\w*", "", head)))
    listed = head.endswith(",") or bool(re.match(r",(?:\\[dS]|[\[(.])", follows))
    return CutRegex(
        whole,
        _compiled(label + ")" * depth) if worded else None,
        _compiled(label + _ANY_FIGURES + rest) if worded else None,
        follows,
        skips_sign=bool(_SIGN_AT_END.search(head)),
        listed=listed or (not worded and (follows.startswith(",") or "[^," in group)),
        spans_lines=bool(_SPANS_LINES.search(regex)),
    )


def _cut(regex: str) -> tuple[str, str, str, int]:
    """What is before the group, the group, what is after it, and how many brackets are open around it."""
    depth, start, outside = 0, None, 0
    for token in _TOKEN.finditer(regex):
        if token[0] == "(" and start is None:
            start, outside = token.start(), depth
        depth += _DEPTH.get(token[0], 0)
        if start is not None and depth == outside:
            return regex[:start], regex[start : token.end()], regex[token.end() :], outside
    return regex, "", "", 0


def _stripped(regex: str) -> str:
    return re.sub(rf"(?:{_BLANK})+$", "", regex)


def _compiled(regex: str) -> re.Pattern[str] | None:
    try:
        return re.compile(regex, re.MULTILINE)
    except re.error:  # the group stands in a construct that cannot be cut open
        return None
