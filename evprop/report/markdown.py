"""Parts as Markdown, for a pull request or a job summary."""

import re
from collections.abc import Iterable

from evprop.report.parts.layout import Heading, Line, Part, Table

_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}
# An underscore inside a word is harmless, and a bracket is once no ( or : can follow its partner.
_SPECIAL = re.compile(r"[\\`*~|$@#!<>&]|(?<![^\W_])_|_(?![^\W_])|(?<=\])[(:\[]|:(?=//)|(?<=www)\.|^[-+=]|(?<=^\d)[.)] ")


def markdown(title: str, parts: Iterable[Part]) -> str:
    return "\n\n".join([f"# {_escaped(title)}", *map(_block, parts)]) + "\n"


def _block(part: Part) -> str:
    if isinstance(part, Heading):
        return f"## {_escaped(part.text)}" + (f"\n\n{_escaped(part.detail)}" if part.detail else "")
    if isinstance(part, Table):
        rule = [":--" if i in part.text_columns else "--:" for i in range(len(part.header))]
        rows = [map(_inline, part.header), rule, *(map(_inline, row) for row in part.rows)]
        caption = f"**{_escaped(part.title)}**\n\n" if part.title else ""
        return caption + "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return _inline(part)


def _inline(line: str | Line) -> str:
    if isinstance(line, str):
        return _escaped(line)
    return f"**{_escaped(line.text)}**" if line.tone in ("good", "bad", "doubt") else _escaped(line.text)


def _escaped(text: str) -> str:
    text = " ".join(text.split())
    if re.fullmatch(r"[-+]?[\d.]+(e[-+]\d+)?", text):
        return text
    return _SPECIAL.sub(lambda found: _ENTITIES.get(found[0], f"\\{found[0]}"), text)
