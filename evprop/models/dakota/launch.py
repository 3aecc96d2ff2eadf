"""One driver or filter of a `fork` or `system` interface: finding it, and building its command line."""

import os
import shlex
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from evprop.models.dependencies import is_program
from evprop.models.errors import Misfit
from evprop.models.processes import shell
from evprop.models.signature import Signature


class Launch:
    """`staged` are the files and folders of the work directory, or None if the program runs in `folder`.

    The program of any step but the `first` may be written by an earlier one.
    """

    def __init__(
        self, text: str, folder: Path, staged: Sequence[Path] | None, *, system: bool, verbatim: bool, first: bool
    ) -> None:
        self.cautions: list[str] = []
        self._first = first
        self.text, self._line, self._system, self._verbatim = text, text, system, verbatim
        self._folder, self._staged = folder, {path.name: path for path in reversed(staged or ())}
        self._elsewhere = staged is not None
        self.programs: list[Path] = []
        self._others: list[Path] = []
        if system:
            words = [word for word in shell.words(text) if word.text and word.role != "output"]
            for word in reversed(words):
                leads = word.role == "program" and not text[: word.start].strip()
                if (found := self._located(word.text or "", word.role == "program", leads)) != word.text:
                    self._line = self._line[: word.start] + shlex.quote(found) + self._line[word.end :]
            return
        try:
            self._words = [self._located(word, i == 0, i == 0) for i, word in enumerate(shlex.split(text))]
        except ValueError as error:
            raise Misfit(((), f"cannot split '{text}' into words: {str(error).lower()}")) from None

    def sign(self, signature: Signature) -> None:
        for path in self.programs:
            signature.add_program(path, "declared" if self._first else "guessed")
        for path in self._others:
            signature.add(path, guessed=True)
        signature.add_references(self.text, self._folder)

    def arguments(self, parameters: str, results: str) -> list[str]:
        names = [] if self._verbatim else [parameters, results]
        if not self._system:
            return [
                word.replace("{PARAMETERS}", parameters).replace("{RESULTS}", results) for word in self._words
            ] + names
        line = self._line.replace("{PARAMETERS}", shlex.quote(parameters)).replace("{RESULTS}", shlex.quote(results))
        return ["/bin/sh", "-c", " ".join([line.strip(), *map(shlex.quote, names)])]

    def _located(self, word: str, program: bool, required: bool) -> str:
        """Take note of the file that a word names. Returns a word that finds it from any directory."""
        try:
            return self._found(word, program, required)
        except Misfit as misfit:
            if self._first:
                raise
            self.cautions.append(f"{misfit.problems[0][1]}. Unless an earlier step sees to that, '{word}' will fail")
            return word

    def _found(self, word: str, program: bool, required: bool) -> str:
        first, *below = Path(os.path.normpath(word)).parts or ("",)
        local = Path(os.path.normpath(self._folder / word))
        staged = self._staged[first].joinpath(*below) if first in self._staged else None
        if staged and os.path.isfile(staged) and not (word.startswith("./") and os.path.isfile(local)):
            if program or is_program(staged):
                self.programs.append(shell.check_startable(staged) if required else staged)
        elif program and not (self._system and shell.BUILT_IN.fullmatch(word)):
            with suppress(*() if required else (Misfit,)):
                self.programs.append(path := shell.find_program(word, [self._folder]))
                # A bare name is left to PATH, so that one made in the work directory comes first.
                moved = (self._elsewhere and (self._first or "/" in word)) or first == ".."
                return str(path) if path == self._folder / word and moved else word
        elif os.path.isfile(local):
            (self.programs if is_program(local) else self._others).append(local)
            if is_program(local) if self._elsewhere else first == "..":
                return str(local)
        return word
