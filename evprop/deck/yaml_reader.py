"""YAML into lists, mappings and text, with the position of everything.

The tree is built from the parser's events, so that no scalar is given a type by YAML 1.1's rules, duplicate keys
are seen, and the limits hold before anything large is made.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from evprop.deck.blocks.base import Plain
from evprop.deck.errors import KeyPath, Position, Problem, Source
from evprop.text.lists import comma_doubt

MAX_NODES = 500_000  # with every alias written out
MAX_DEPTH = 40

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_BLANKS = r"""(?m)("[^"\n]*"|'[^'\n]*')|^[ \xa0]+|(?<=[:,-])\xa0+|(?<![ \xa0\t])[ \xa0\t]+$"""  # except in quotes
_NULLS = {"", "~", "null", "Null", "NULL"}
_CURLY = "[\u2018-\u201f\xab\xbb]"
_STRAIGHTEN = "a word processor has put curly quotes here; use straight ones, ' or \""
_HINTS = {
    "mapping values are not allowed": "check the indentation, and quote any text that holds ': '",
    "did not find expected key": "check that this line is indented like its neighbours",
    "did not find expected ',' or ']'": "close the list with ], and quote any text that holds { } or ,",
    "did not find expected ',' or '}'": "close the mapping with }, and quote any text that holds { } or ,",
    "could not find expected ':'": "a key needs a colon and a space after it",
    "unknown escape character": "write paths with / or in single quotes",
    "cannot start any token": "quote text that starts with @, % or `",
}


@dataclass
class _YamlNode:
    value: "str | list[_YamlNode] | dict[str, _YamlNode] | None"
    position: Position
    size: int = 1
    depth: int = 0


def read_yaml(name: str, text: str) -> tuple[Any, Source, list[Problem]]:
    """The data, its source, and the problems (duplicate keys) that did not stop the reading."""
    # Text pasted from a web page or a word processor comes with no-break spaces.
    text = re.sub(_BLANKS, lambda found: found[0] if found[1] else " " * len(found[0]), text)
    positions: dict[KeyPath, Position] = {}
    source = Source(name, text, positions)
    try:
        builder = _Builder(yaml.parse(text, _LOADER), source)
        root = builder.document()
    except yaml.YAMLError as error:
        raise source.error([_syntax_problem(error, text)]) from None
    return _unwrap(root, (), positions), source, builder.problems


class _Builder:
    def __init__(self, events: Iterator[Any], source: Source) -> None:
        self._events, self._source = events, source
        self._anchors: dict[str, _YamlNode] = {}
        self._count = 0
        self._key = ""  # the last one read
        self._lines = re.split("[\n\x85\u2028\u2029]", source.text)  # as YAML counts them
        self.problems: list[Problem] = []

    def document(self) -> _YamlNode:
        starts = (event for event in self._events if isinstance(event, yaml.DocumentStartEvent))
        documents = (self._node(next(self._events), 0) for _ in starts)
        roots = [root for root in documents if root.value is not None]
        if len(roots) > 1:
            raise self._stop("a second YAML document starts here; keep one to a file", roots[1].position)
        return roots[0] if roots else _YamlNode(None, Position(1))

    def _node(self, event: Any, depth: int) -> _YamlNode:
        start, end = event.start_mark, event.end_mark
        position = Position(
            start.line + 1, start.column + 1, end.column - start.column if end.line == start.line else 1
        )
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._stop(f"the alias *{event.anchor} has no finished &{event.anchor} before it", position)
            node = self._anchors[str(event.anchor)]
            self._grow(node.size, depth + node.depth, position)
            return node
        if event.tag and not re.fullmatch(r"!|tag:yaml\.org,2002:(str|int|float|bool|seq|map)", event.tag):
            raise self._stop(f"the YAML tag {event.tag} is not supported; remove it, or quote the text", position)
        before = self._count
        self._grow(1, depth, position)
        if isinstance(event, yaml.ScalarEvent):
            quoted = event.style or (event.tag or "").endswith("str")
            node = _YamlNode(event.value if quoted else Plain(event.value), position)
            if not quoted and re.match(_CURLY, event.value):
                raise self._stop(_STRAIGHTEN, position)
        else:
            children: list[_YamlNode] = []
            while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
                self._check_commas(event, child, len(children))
                children.append(self._node(child, depth + 1))
            value = children if isinstance(event, yaml.SequenceStartEvent) else self._mapping(children)
            node = _YamlNode(value, position, self._count - before, 1 + max((c.depth for c in children), default=0))
        if event.anchor:
            self._anchors[event.anchor] = node
        return _YamlNode(None, position) if depth == 0 and node.value == "" else node

    def _check_commas(self, parent: Any, child: Any, index: int) -> None:
        """Within brackets, YAML takes 30,000 for two items."""
        if not isinstance(child, yaml.ScalarEvent):
            return
        is_key = isinstance(parent, yaml.MappingStartEvent) and index % 2 == 0
        self._key = child.value if is_key else self._key
        if not parent.flow_style or child.style or not (is_key or index == 0) or not child.value:
            return
        mark: Any = child.start_mark
        line, position = self._lines[mark.line], Position(mark.line + 1, mark.column + 1, len(child.value))
        if not is_key and (doubt := comma_doubt(self._key, line, mark.column)):
            raise self._stop(doubt.message, position)
        cut = is_key and re.search(r"[\d.]*\d,$", line[max(0, mark.column - 30) : mark.column])
        if cut and re.match(r"\d[\d.eE+-]*%?\s*[,}]", line[mark.column : mark.column + 40]):
            repair = "write numbers without thousands separators, and decimals with a point"
            raise self._stop(f"{cut[0]}{child.value} would be cut at its comma; {repair}", position)

    def _mapping(self, children: list[_YamlNode]) -> dict[str, _YamlNode]:
        entries: dict[str, _YamlNode] = {}
        typed: dict[str, Position] = {}
        for key, item in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key.value, str):
                raise self._stop("a key must be plain text; quote any value that starts with { or [", key.position)
            if isinstance(key.value, Plain) and key.value == "<<":
                for merged in item.value if isinstance(item.value, list) else [item]:
                    if not isinstance(merged.value, dict):
                        raise self._stop("<< can only merge a mapping", key.position)
                    entries |= {name: node for name, node in merged.value.items() if name not in entries}
            elif key.value in typed:
                message = f"duplicate key '{key.value}', first given on line {typed[key.value].line}; remove one"
                self.problems.append(Problem(message, key.position))
            else:
                typed[key.value] = key.position
                inline = isinstance(item.value, str) and item.position.line == key.position.line
                length = item.position.column + item.position.length - key.position.column
                position = key.position._replace(length=length) if inline else key.position
                entries[str(key.value)] = _YamlNode(item.value, position)
        return entries

    def _grow(self, size: int, depth: int, position: Position) -> None:
        self._count += size
        if self._count > MAX_NODES:
            raise self._stop(f"with its aliases expanded the file passes the limit of {MAX_NODES:,} values", position)
        if depth > MAX_DEPTH:
            raise self._stop(f"this is nested deeper than the limit of {MAX_DEPTH} levels", position)

    def _stop(self, message: str, position: Position) -> Exception:
        return self._source.error([*self.problems, Problem(message, position)])


def _unwrap(node: _YamlNode, path: KeyPath, positions: dict[KeyPath, Position]) -> Any:
    positions[path] = node.position
    if isinstance(node.value, dict):
        return {key: _unwrap(child, (*path, key), positions) for key, child in node.value.items()}
    if isinstance(node.value, list):
        return [_unwrap(child, (*path, i), positions) for i, child in enumerate(node.value)]
    return None if isinstance(node.value, Plain) and node.value in _NULLS else node.value


def _syntax_problem(error: yaml.YAMLError, text: str) -> Problem:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        odd = re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, odd.start() if odd else 0) + 1
        return Problem("this line holds a control character; delete it", Position(line))
    mark, cause, lines = error.problem_mark, error.problem or "", text.split("\n")
    if error.context_mark and re.search("flow|quoted|simple key", error.context or ""):
        mark = error.context_mark  # what was left open says more than where that was noticed
    hint = next((hint for sign, hint in _HINTS.items() if sign in cause), "")
    for number in (mark.line, error.problem_mark.line):
        if number < len(lines) and re.match(r" *\t", lines[number]):
            return Problem("YAML does not allow tabs for indentation; use spaces", Position(number + 1))
    if mark.line < len(lines) and re.search(_CURLY, lines[mark.line].partition(" #")[0]):
        hint = _STRAIGHTEN
    return Problem(f"not valid YAML: {cause}" + (f"; {hint}" if hint else ""), Position(mark.line + 1, mark.column + 1))
