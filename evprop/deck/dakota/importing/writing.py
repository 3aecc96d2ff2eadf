"""A translated deck as YAML, laid out as a person would type it."""

import io
import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any

import yaml

_WIDTH = 120
_TEXT = "tag:yaml.org,2002:str"
_RESOLVER = yaml.resolver.Resolver()
_HELD_FORMS = (["value", "group"], ["value", "in_set"])
_FIRST_KEYS = ("of", "mean", "lambda", "mode", "alpha", "beta", "lower_bound")  # of statistics and distributions
# evprop takes these for numbers unless they are quoted, though YAML 1.1 does not.
_NUMERAL = re.compile(r"(?i)[-+\u2212]{0,2}(?:[\d.][\d._]*(?:[ed][-+]?\d+)?|nan)")


def deck_text(data: dict[str, Any], heading: Sequence[str]) -> str:
    """`heading` has the paragraphs of the opening comment."""
    lines = [line for paragraph in heading for line in textwrap.wrap(_printable(paragraph), _WIDTH - 2) or [""]]
    comment = "".join(f"# {line}".rstrip() + "\n" for line in lines)
    return "\n".join([comment, *(_block_text(name, block) for name, block in data.items())])


def opening_comment(text: str) -> list[str]:
    """The comment with which a Dakota file begins, which usually says what the study is."""
    lines = takewhile(lambda line: line.startswith("#"), map(str.strip, text.lstrip().split("\n")))
    return [line.lstrip("#").strip() for line in lines]


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _block_text(name: str, block: Any) -> str:
    stream = io.StringIO()
    events = [yaml.StreamStartEvent(), yaml.DocumentStartEvent(), *_events({name: block}), yaml.DocumentEndEvent()]
    yaml.emit([*events, yaml.StreamEndEvent()], stream, Dumper=_Dumper, width=_WIDTH, allow_unicode=True)
    return stream.getvalue()


class _Dumper(yaml.SafeDumper):
    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        """Indents a list under its key."""
        super().increase_indent(flow, False)


def _is_short(mapping: dict[str, Any]) -> bool:
    scalars = not any(isinstance(item, dict | list) for item in mapping.values())
    return list(mapping)[:2] in _HELD_FORMS or (scalars and next(iter(mapping), "") in _FIRST_KEYS)


def _events(value: Any, inline: bool = False) -> Iterator[yaml.Event]:
    """A list of scalars, a focal element, a held value, a distribution and a statistic each take one line."""
    if isinstance(value, dict):
        yield yaml.MappingStartEvent(None, None, True, flow_style=inline or _is_short(value))
        for key, item in value.items():
            yield from _events(key)
            yield from _events(item)
        yield yaml.MappingEndEvent()
    elif isinstance(value, list):
        yield yaml.SequenceStartEvent(None, None, True, flow_style=not any(isinstance(item, dict) for item in value))
        for item in value:
            yield from _events(item, inline=True)
        yield yaml.SequenceEndEvent()
    elif isinstance(value, str):
        resolved = _RESOLVER.resolve(yaml.ScalarNode, value, (True, False))  # type: ignore[no-untyped-call]
        plain = resolved == _TEXT and not _NUMERAL.fullmatch(value)
        yield yaml.ScalarEvent(None, None, (plain, True), value, style=None if value.isprintable() else '"')
    else:
        yield yaml.ScalarEvent(None, None, (True, False), str(value).lower())
