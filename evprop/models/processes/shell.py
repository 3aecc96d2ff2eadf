"""Just enough of the shell's grammar to find the words of a command line and how each character is quoted."""

import os
import re
import shlex
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from evprop.models.errors import Misfit

Quoting = Literal["none", "single", "double", "document", "verbatim"]

BUILT_IN = re.compile(
    r"[:.\[{}!]|alias|break|case|cd|command|continue|do|done|echo|elif|else|esac|eval|exec|exit|export|false|fi|for"
    r"|getopts|if|kill|local|printf|pwd|read|readonly|return|set|shift|source|test|then|time|times|trap|true|type"
    r"|ulimit|umask|unset|until|wait|while"
)
_BEFORE_PROGRAM = ("do", "then", "else", "elif", "if", "while", "until", "exec", "time", "!", "{")
_DOCUMENT = re.compile(r"<<-?[ \t]*(['\"\\]?)([\w.-]+)['\"]?")
_EXPANDS = re.compile(r"[$`*?\[]")


@dataclass(frozen=True)
class Word:
    """`text` is the word without its quotes, or None if the shell would expand it."""

    start: int
    end: int
    text: str | None
    role: Literal["program", "argument", "output"]


def quoting(line: str) -> list[Quoting]:
    """For each character. A here-document is `document`; a comment or a quoted here-document is `verbatim`."""
    found: list[Quoting] = []
    nesting: list[str] = []
    documents: list[re.Match[str]] = []
    while (i := len(found)) < len(line):
        inside, character = nesting[-1] if nesting else "", line[i]
        state: Quoting = "single" if inside == "'" else "double" if inside == '"' else "none"
        length = 1
        if inside in ("'", '"', "`") and character == inside:
            nesting.pop()
        elif state == "single":
            pass
        elif character == "\\":
            found += ["single" if state == "none" else state] * 2
            continue
        elif line.startswith("$(", i) or character == "`":
            state, length = "none", 2 if character == "$" else 1
            nesting.append(line[i + length - 1])
        elif state == "double":
            pass
        elif character in "'\"(":
            nesting.append(character)
            state = "single" if character == "'" else "double" if character == '"' else state
        elif character == ")" and inside == "(":
            nesting.pop()
        elif character == "#" and line[i - 1 : i] in ("", " ", "\t", "\n", ";"):
            state, length = "verbatim", len(line[i:].partition("\n")[0])
        elif document := _DOCUMENT.match(line, i):
            documents.append(document)
            length = len(document[0])
        elif character == "\n" and documents:
            document = documents.pop(0)
            end = re.compile(rf"^\t*{re.escape(document[2])}$|\Z", re.MULTILINE).search(line, i + 1)
            state, length = "verbatim" if document[1] else "document", (end.end() if end else len(line)) - i
        found += [state] * length
    return found[: len(line)]


def masked(line: str) -> str:
    """With each quoted character masked, so that only the shell's own separators are left to split on."""
    masks = {"single": "q", "double": "q", "document": " ", "verbatim": " "}
    text = "".join(masks.get(state, character) for state, character in zip(quoting(line), line, strict=True))
    for match in re.finditer(r"(?<=\s)\\\n", line):  # a line that goes on is no word
        if text[match.start() - 1].isspace():
            text = f"{text[: match.start()]}  {text[match.end() :]}"
    return text


def stripped(word: str) -> str:
    """Without its quotes. What the shell would expand stays as typed."""
    try:
        return " ".join(shlex.split(word))
    except ValueError:
        return word


def words(line: str) -> list[Word]:
    found = []
    starts_command, redirection = True, ""
    for match in re.finditer(r"\d?[<>]+[&|]?|[;&|()`\n]|[^\s;&|()`<>]+", masked(line)):
        if match[0] in ";&|()`\n":
            starts_command = match[0] != ")"
        elif re.match(r"\d?[<>]", match[0]):
            redirection = match[0]
        else:
            typed = line[match.start() : match.end()]
            role: Literal["program", "argument", "output"] = "output" if ">" in redirection else "argument"
            if starts_command and not redirection and not re.match(r"\w+=", typed):
                role, starts_command = "program", typed in _BEFORE_PROGRAM
            found.append(Word(match.start(), match.end(), _unquoted(typed), role))
            redirection = ""
    return found


def _unquoted(typed: str) -> str | None:
    try:
        parts = [] if _EXPANDS.search(typed) else shlex.split(typed)
    except ValueError:
        return None
    return None if len(parts) != 1 else os.path.expanduser(parts[0]) if typed[0] == "~" else parts[0]


def find_program(name: str, places: Sequence[Path]) -> Path:
    """In `places`, then on PATH. Raises Misfit with what was searched, or with why the file cannot run."""
    candidates = [place / name for place in places]
    local = next((path for path in candidates if os.path.isfile(path)), None)
    if local and os.access(local, os.X_OK):
        return check_startable(local)
    if "/" not in name and (on_path := shutil.which(name)):
        return Path(on_path).absolute()
    if local:
        return check_startable(local)
    searched = list(dict.fromkeys(os.path.normpath(path.parent) for path in candidates))
    also = "" if "/" in name else f" and in PATH ({os.environ.get('PATH', '')})"
    raise Misfit(((), f"cannot find the program '{name}'; looked in {', '.join(searched)}{also}"))


def check_startable(path: Path) -> Path:
    if not os.access(path, os.X_OK):
        raise Misfit(((), f"{path} is not executable; run: chmod +x {shlex.quote(str(path))}"))
    try:
        with path.open("rb") as file:
            first = file.readline(1000)
    except OSError:
        return path
    if first.startswith(b"\xef\xbb\xbf#!") or (first.startswith(b"#!") and first.endswith(b"\r\n")):
        raise Misfit(((), f"{path} has Windows line ends or a byte-order mark, so it cannot start; run dos2unix on it"))
    interpreter = first[2:].split()[:1] if first.startswith(b"#!") else []
    if interpreter and not os.path.exists(interpreter[0]):
        raise Misfit(((), f"{path} starts with #!{os.fsdecode(interpreter[0])}, which does not exist"))
    return path
