"""The `run` of a command: a line for the shell or a list of arguments, with placeholders and files beside the deck."""

import os
import re
import shlex
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from evprop.models.command import inner_code, placeholders
from evprop.models.command.placeholders import Piece, Placeholder, Stray
from evprop.models.dependencies import is_program, is_python, launched
from evprop.models.errors import Misfit, Problems, Value
from evprop.models.inputs import Inputs
from evprop.models.processes import shell
from evprop.models.signature import Signature

_HARMLESS = re.compile(r"[\w.+-]+", re.ASCII)
_AWK = ("print", "next", "exit")  # whole actions
_MARK = "\0"  # stands for a placeholder while the line is taken apart
_REFERENCES = {"single": "'\"${{{}}}\"'", "none": '"${{{}}}"'}


class CommandLine:
    """The command runs elsewhere, so programs beside the deck get their full paths and other files are copied.

    `own` are the names that the evaluation's directory has or gets anyway, which are left as they are.
    """

    def __init__(self, run: str | list[str], inputs: Inputs, folder: Path, own: Collection[str]) -> None:
        self.copies: dict[str, Path] = {}
        self._folder, self._own = folder, set(own)
        self.programs = list(launched(run if isinstance(run, str) else " ".join(run), [folder]))
        self.imports = bool(self.programs)  # Python modules from beside the deck
        self._others: list[Path] = []
        self._quoting: list[shell.Quoting] = []
        self._shell = isinstance(run, str)
        self.writes_input = bool(re.search(r"\bsed\b|<<", run if isinstance(run, str) else " ".join(run)))
        problems = Problems()
        if isinstance(run, str):
            self._arguments = [self._for_shell(run, inputs, problems)]
        else:
            self._arguments = [self._argument(i, text, inputs, problems) for i, text in enumerate(run)]
        problems.check()
        self._python = any(path.name.startswith("python") or is_python(path) for path in self.programs)
        self.pieces = [piece for pieces in self._arguments for piece in pieces]
        self._check_nesting()

    def _check_nesting(self) -> None:
        holes = list(dict.fromkeys(piece for piece in self.pieces if isinstance(piece, Placeholder)))
        marks: dict[Piece, str] = {hole: inner_code.mark(k) for k, hole in enumerate(holes)}
        texts = ["".join(marks.get(piece, str(piece)) for piece in pieces) for pieces in self._arguments]
        inner_code.check_stays_text(texts[0] if self._shell else texts, holes)

    def sign(self, signature: Signature) -> None:
        for path in self.programs:
            signature.add_program(path)
        for path in self.copies.values():
            signature.add(path)
        for path in self._others:
            signature.add(path, guessed=True)

    def filled(self, values: Mapping[str, Value]) -> tuple[list[str], dict[str, str]]:
        """Arguments, and variables for the environment: awkward text goes there, where no shell parses it."""
        if not self._shell:
            return [self._joined(pieces, values) for pieces in self._arguments], {}
        pieces, states = self._arguments[0], iter(self._quoting)
        line = ""
        environment: dict[str, str] = {}
        for i, piece in enumerate(pieces):
            if not isinstance(piece, Placeholder):
                line += str(piece)
                continue
            text, state = self._text(piece, values, line), next(states)
            joins = state != "single" and (re.search(r"\$\w*$", line) or str(pieces[i + 1]).startswith(("<", ">")))
            if (state == "verbatim" and "\n" not in text) or (_HARMLESS.fullmatch(text) and not joins):
                line += text
            else:
                environment[name := f"EVPROP_VALUE_{len(environment) + 1}"] = text
                line += _REFERENCES.get(state, "${{{}}}").format(name)
        return ["/bin/sh", "-c", line], environment

    def _joined(self, pieces: list[Piece], values: Mapping[str, Value]) -> str:
        text = ""
        for piece in pieces:
            text += self._text(piece, values, text) if isinstance(piece, Placeholder) else str(piece)
        return text

    def _text(self, piece: Placeholder, values: Mapping[str, Value], before: str) -> str:
        """Python's argparse takes -1e-05 for an option, but not -0.00001, nor what starts with a blank."""
        text = piece.text(value := values[piece.name])
        if not (self._python and not piece.format and isinstance(value, float) and value < 0 and "e" in text):
            return text
        if len(positional := np.format_float_positional(value, trim="0")) <= piece.room:
            return positional
        starts = re.search(r"""(^|\s)['"]?\Z""", before)
        return f" {replace(piece, room=piece.room - 1).text(value)}" if starts else text

    def sample(self) -> list[str]:
        """The arguments, with the same syntax as in any evaluation."""
        texts = ["".join("0" if isinstance(p, Placeholder) else str(p) for p in pieces) for pieces in self._arguments]
        return ["/bin/sh", "-c", *texts] if self._shell else texts

    def shown(self, values: Mapping[str, Value]) -> str:
        """As one could type it."""
        arguments, environment = self.filled(values)
        settings = "".join(f"{name}={shlex.quote(text)}; " for name, text in environment.items())
        return settings + arguments[2] if self._shell else shlex.join(arguments)

    def _argument(self, place: int, text: str, inputs: Inputs, problems: Problems) -> list[Piece]:
        with problems.under(place):
            pieces = placeholders.split(text, inputs, escape_any=True)
            for stray in (piece for piece in pieces if isinstance(piece, Stray)):
                _check_stray(stray, inputs, quoted=" " in text)
            if len(pieces) == 1:
                return [self._located(text, program=place == 0, required=place == 0) or text]
            return pieces
        return []

    def _for_shell(self, run: str, inputs: Inputs, problems: Problems) -> list[Piece]:
        pieces = placeholders.split(run, inputs, escape_any=True)
        holes = [piece for piece in pieces if not isinstance(piece, str)]
        line = "".join(piece if isinstance(piece, str) else _MARK for piece in pieces)
        states = [state for state, character in zip(shell.quoting(line), line, strict=True) if character == _MARK]
        for hole, state in zip(holes, states, strict=True):
            if isinstance(hole, Placeholder):
                self._quoting.append(state)
            else:
                with problems.under():
                    alone = re.search(rf"(?<![^\s=])(['\"]){re.escape(str(hole))}\1(?![^\s;|&])", run)
                    _check_stray(hole, inputs, quoted=state != "none" and not alone)
        words = [word for word in shell.words(line) if word.text and _MARK not in word.text]
        self._own |= {os.path.normpath(word.text or "") for word in words if word.role == "output"}
        for word in reversed(words):
            # An earlier command may make a later one's program, or put it on PATH.
            first = not re.search(r"[;&|\n(=]", line[: word.start].strip()) and line[word.end :].lstrip()[:1] != "("
            with problems.under():
                if word.role != "output" and (path := self._located(word.text or "", word.role == "program", first)):
                    line = line[: word.start] + shlex.quote(path) + line[word.end :]
        texts = line.split(_MARK)
        return [texts[0], *(piece for pair in zip(holes, texts[1:], strict=True) for piece in pair)]

    def _located(self, word: str, program: bool, required: bool) -> str | None:
        """Take note of the file that a word names, if any. Returns the word to put in its place."""
        option, name = re.fullmatch(r"(-[\w-]+=|)(.*)", word, re.DOTALL).groups()  # type: ignore[union-attr]
        parts = Path(os.path.normpath(name)).parts
        if any(os.path.join(*parts[: i + 1]) in self._own for i in range(len(parts))):
            return None
        if program:
            return None if self._shell and shell.BUILT_IN.fullmatch(word) else self._program(word, required)
        path = Path(os.path.normpath(self._folder / name))
        if not os.path.isfile(path):
            return None
        if is_program(path):
            self.programs.append(path)
        elif os.path.isabs(name) or parts[0] == "..":
            self._others.append(path)
        else:
            self.copies[os.path.normpath(name)] = path
            return None
        return option + str(path)

    def _program(self, word: str, required: bool) -> str | None:
        with suppress(*() if required or os.path.isfile(self._folder / word) else (Misfit,)):
            path = shell.find_program(word, [self._folder])
            self.programs.append(path)
            return str(path) if path == self._folder / word else None
        return None


def _check_stray(stray: Stray, inputs: Inputs, *, quoted: bool) -> None:
    """In quotes, such braces are more likely awk's or Python's own, unless they nearly name a variable."""
    meant = stray.meant(inputs.names)
    if meant or not (quoted or stray.word in _AWK):
        repair = f"did you mean {{{meant}}}?" if meant else f"the variables are {', '.join(inputs.names)}."
        raise Misfit(((), f"{stray} is not a variable; {repair} For the braces themselves, write {{{stray}}}"))
