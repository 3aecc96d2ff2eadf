"""Exit codes that the shell would drop: those before a pipe, and crashes before the next command.

Not every /bin/sh has pipefail, which would also fail `solver | head -1`. So each command notes its own code in a file.
"""

import os
import re
import shlex
import signal
import subprocess
from pathlib import Path
from typing import NamedTuple

from evprop.models import files
from evprop.models.errors import Fault
from evprop.models.processes import shell
from evprop.models.processes.children import ending
from evprop.models.processes.statements import Statement, statements

NOTES, NOTES_VARIABLE = "evprop.exits", "EVPROP_EXITS"

_CRASHES = ("SIGILL", "SIGABRT", "SIGBUS", "SIGFPE", "SIGKILL", "SIGSEGV", "SIGXCPU", "SIGXFSZ")
_BROKEN_PIPE = re.compile(r"broken ?pipe|\bEPIPE\b", re.IGNORECASE)
_ANSWERING = re.compile(r"[efzp]?grep|rg|diff|cmp|expr|which|ls")  # their exit code may only mean "none" or "no"
_LOOKS_AT_CODES = re.compile(r"\$\{?(\?|PIPESTATUS)")
_HIDES_ERRORS = re.compile(r"2>|&>|\|&")
# It takes the exit code, which it hands on, the command's number, and whether to try the pipe first: if nobody reads
# that any more, the command failed for this reason, and its complaint went down the same pipe.
_NOTE = (
    'evprop_note() { if [ -z "$3" ] || [ "$1" -gt 128 ] || (echo) 2>/dev/null; '
    f'then echo "$1 $2" >>"${NOTES_VARIABLE}"; fi; return "$1"; }}; '
)


class _Watched(NamedTuple):
    text: str
    any_code: bool  # or only a crash


class Exits:
    """`arguments` are the given ones, with any line for a shell rewritten."""

    def __init__(self, arguments: list[str]) -> None:
        self._watched: list[_Watched] = []
        self.arguments = list(arguments)
        if _runs_line(arguments):
            self.arguments[2] = self._noting(arguments[2])

    @property
    def piped(self) -> bool:
        return any(command.any_code for command in self._watched)

    def understood(self) -> bool:
        """Whether the shell can still read the line."""
        if not self._watched:
            return True
        program, _, line = self.arguments[:3]
        return not subprocess.run([program, "-n", "-c", line], capture_output=True, check=False).returncode

    def fault(self, directory: Path) -> Fault | None:
        """The first failure that was noted."""
        notes = (directory / NOTES).read_text() if self._watched and (directory / NOTES).exists() else ""
        for code, number in (map(int, note) for note in re.findall(r"(?m)^(\d+) (\d+)$", notes)):
            command = self._watched[number]
            cut_off = code == 128 + signal.SIGPIPE or _BROKEN_PIPE.search(files.tail_of(directory / files.ERRORS))
            if code - 128 in [int(signal.Signals[name]) for name in _CRASHES] or (command.any_code and not cut_off):
                fault = ending(code, f"`{command.text}`")
                fault.message += "; if that is harmless, write it as (... || true)"
                return fault
        return None

    def _noting(self, line: str) -> str:
        found, edits = statements(line) if re.search(r"[|;&\n(`]", line.strip()) else [], []
        for statement in found:
            words = [shell.stripped(line[start:end]) for start, end in statement.words]
            start, end = statement.words[min(2, len(words) - 1)]
            if _runs_line(words) and re.fullmatch(r"'[^']*'", line[start:end]):
                edits.append((start, end, shlex.quote(self._noting(line[start + 1 : end - 1]))))
            if len(found) > 1 and _is_dropped(statement, words[0], line):
                text = line[statement.start : statement.end]
                any_code = statement.fate == "piped" and not _ANSWERING.fullmatch(os.path.basename(words[0]))
                note = f"evprop_note $? {len(self._watched)}{' try' * (any_code and bool(_HIDES_ERRORS.search(line)))}"
                self._watched.append(_Watched(text, any_code))
                # The shell tells of a crash, and must outlive that if it goes down a pipe that nobody reads.
                opener, closer = (" (trap : PIPE; ", " )") if statement.fate == "piped" else ("{ ", "; }")
                edits.append((statement.start, statement.start, opener))
                edits.append((statement.end, statement.end, f" || {note}{closer}"))
        for start, end, text in sorted(edits, reverse=True):
            line = line[:start] + text + line[end:]
        return _NOTE + line if edits else line


def _runs_line(words: list[str]) -> bool:
    return len(words) > 2 and os.path.basename(words[0]) in ("sh", "bash", "dash") and words[1] == "-c"


def _is_dropped(statement: Statement, program: str, line: str) -> bool:
    if shell.BUILT_IN.fullmatch(program) and program not in ("time", "command"):
        return False
    return statement.fate == "piped" or (statement.fate == "plain" and not _LOOKS_AT_CODES.search(line))
