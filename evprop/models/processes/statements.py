"""The simple commands of a shell line, and what the shell does with the exit code of each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from evprop.models.processes import shell

# piped: a pipe drops it. checked: the line itself deals with a failure. plain: the next command replaces it.
Fate = Literal["piped", "checked", "background", "plain"]

_TOKEN = re.compile(r"(?P<redirection>\d?[<>]+[&|]?|&>+)|(?P<operator>\|[|&]?|&&?|;;?|[()`\n])|[^\s;&|()`<>]+")
# Arithmetic, ${...}, and bash's [[ ]] and arrays have operators of their own.
_OPAQUE = re.compile(r"\$?\(\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)\)|\$\{[^}]*\}|\[\[ .*? \]\]|=\([^()]*\)")
_CONDITIONS = ("if", "elif", "while", "until", "!")
_OPENERS = (*_CONDITIONS, "then", "else", "do", "{")
_CLOSERS = ("}", "fi", "done", "esac")
_HEADINGS = ("for", "case", "select", "function")


@dataclass(frozen=True)
class Statement:
    """`words` are the places of the program and its arguments, without assignments and redirections."""

    start: int
    end: int
    words: list[tuple[int, int]]
    fate: Fate
    fed: bool  # by a pipe or a here-document


class _Lexeme(NamedTuple):
    start: int
    end: int
    text: str
    kind: str | None


def statements(line: str) -> list[Statement]:
    """Those inside $(...) too."""
    masked = _OPAQUE.sub(lambda match: "q" * len(match[0]), shell.masked(line))
    tokens = (_Lexeme(*match.span(), match[0], match.lastgroup) for match in _TOKEN.finditer(masked))
    found: list[Statement] = []
    _read_list(tokens, found, None)
    return found


def _read_list(tokens: Iterator[_Lexeme], found: list[Statement], closer: str | None) -> int:
    """Up to the end of the line or of a substitution. Returns where that is."""
    parts: list[tuple[list[_Lexeme], str]] = []  # each with the operator that ends it
    part: list[_Lexeme] = []
    depth, end, pattern = 0, 0, False
    for token in tokens:
        end, texts = token.end, [each.text for each in part]
        if pattern and token.text != "esac":
            pattern = token.text != ")"
        elif token.text == closer and not depth:
            break
        elif token.text == "`" or (token.text == "(" and part and part[-1].end == token.start and not _opens(part)):
            inner = _read_list(tokens, found, "`" if token.text == "`" else ")")
            _join(part, _Lexeme(token.start, inner, "q" if inner > token.end + 1 else "()", None))
        elif token.kind == "operator" or (token.text == "in" and texts[-2:-1] == ["case"]):
            depth += (token.text == "(") - (token.text == ")")
            pattern = token.text in ("in", ";;")
            parts.append((part, token.text))
            part = []
        else:
            pattern = False
            _join(part, token)
    parts.append((part, ""))
    found += filter(None, (_statement(parts, i) for i in range(len(parts))))
    return end


def _opens(part: list[_Lexeme]) -> bool:
    return all(token.text in _OPENERS for token in part)


def _join(part: list[_Lexeme], token: _Lexeme) -> None:
    """A substitution and the text that touches it are one word."""
    if part and part[-1].end == token.start and not (part[-1].kind or token.kind):
        part[-1] = _Lexeme(part[-1].start, token.end, part[-1].text + token.text, None)
    else:
        part.append(token)


def _own(part: list[_Lexeme]) -> list[_Lexeme]:
    """Without the keywords before the command and the heading of a function."""
    while part and (part[0].text in _OPENERS or part[0].text.endswith("()")):
        part = part[1:]
    return part


def _statement(parts: list[tuple[list[_Lexeme], str]], i: int) -> Statement | None:
    part, operator = parts[i]
    own = _own(part)
    words = [each for k, each in enumerate(own) if not (each.kind or (k and own[k - 1].kind))]
    while words and re.match(r"\w+=", words[0].text):
        del words[0]
    defines = operator == "(" and words
    if not words or defines or own[0].text in (*_CLOSERS, *_HEADINGS):
        return None
    fate = _fate(parts, i)
    if fate == "plain" and any(token.text in _CONDITIONS for token in part[: -len(own)]):
        fate = "checked"
    before = next((operator for part, operator in reversed(parts[:i]) if part or operator != "\n"), "")
    fed = before in ("|", "|&") or any(token.kind and token.text.startswith("<<") for token in own)
    return Statement(own[0].start, own[-1].end, [(word.start, word.end) for word in words], fate, fed)


def _fate(parts: list[tuple[list[_Lexeme], str]], i: int) -> Fate:
    """Follows an exit code through && and out of the groups that it ends, as in `(a && b) | c`."""
    skipping = False  # the commands after &&, which a failure passes by
    for k in range(i, len(parts)):
        part, operator = parts[k]
        closes = k > i and (parts[k - 1][1] == ")" or (bool(part) and part[0].text in _CLOSERS))
        if k > i and part and not (closes or skipping):
            break
        skipping = operator == "&&" or (skipping and not closes and (not part or operator in ("|", "|&")))
        if operator in ("|", "|&") and not skipping:
            return "piped"
        if operator in ("||", "&"):
            return "checked" if operator == "||" else "background"
    return "plain"
