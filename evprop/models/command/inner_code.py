"""Values inside code that a command hands on, as in sh -c '... {x}', where the first shell's quoting cannot help."""

import os
import re
from collections.abc import Iterator, Sequence

from evprop.models.command.placeholders import Placeholder
from evprop.models.errors import Misfit
from evprop.models.processes import shell
from evprop.models.processes.statements import statements

_FIRST_MARK = 0xF0000  # characters for private use stand for the placeholders while the code is taken apart

_SHELL = re.compile(r"(ba|da|k|z|a|t?c)?sh|su|flock")
_EVALUATES = re.compile(r"eval|ssh|rsh|watch|parallel")  # they join their arguments into a line for a shell
_CODE_OPTION = re.compile(r"-[a-zA-Z]*c|--command|--wrap")
_INTERPRETER = re.compile(r"python[\d.]*|perl|ruby|node|Rscript|julia|octave|lua|gnuplot")
_SCRIPT_OPTION = re.compile(r"-[a-zA-Z]*[ceE]|--eval")
_TAKES_SCRIPT = re.compile(r"[gmn]?awk|sed")
_SHELL_SYNTAX = {"single": "'", "double": '"$`\\', "verbatim": "\n", "document": "$`\\\n"}
_ANY_SYNTAX = "'\"$`\\\n;&|<>()*?[#"
_STRING_SYNTAX = {"single": "'\\\n", "double": '"\\\n'}
_SED_SYNTAX = "&\\\n"


def mark(number: int) -> str:
    return chr(_FIRST_MARK + number)


def check_stays_text(run: str | list[str], placeholders: Sequence[Placeholder]) -> None:
    """Raises Misfit if a value would act as syntax. In `run`, mark(k) stands for placeholder k."""
    texts = {mark(k): each for k, each in enumerate(placeholders) if each.variable.domain == "string set"}
    for character, syntax, program in (_in_line(run) if isinstance(run, str) else _in_words(run)) if texts else ():
        for value in texts[character].variable.values if character in texts else ():
            if special := [each for each in str(value) if each in syntax]:
                placeholder = texts[character]
                way = f"""sh -c '... "$1"' sh {placeholder}""" if _SHELL.fullmatch(program) else "a template"
                problem = f"{placeholder} stands in code for {program}, where the {special[0]!r} of {value!r} is syntax"
                raise Misfit(((), f"{problem}; pass it as an argument or in a file, as with {way}"))


def _in_line(line: str) -> Iterator[tuple[str, str, str]]:
    """Each character that another program parses, the characters that are syntax at its place, and that program."""
    for statement in statements(line):
        words = [shell.stripped(line[start:end]) for start, end in statement.words]
        yield from _in_words(words)
        program = os.path.basename(words[0])
        reads_code = _SHELL.fullmatch(program) or _INTERPRETER.fullmatch(program) or program in ("sbatch", "qsub")
        if statement.fed and reads_code and all(word[:1] == "-" for word in words[1:]):
            documents = [
                c for c, state in zip(line, shell.quoting(line), strict=True) if state in ("document", "verbatim")
            ]
            code = "".join(documents) if "<<" in line[statement.start : statement.end] else None
            if code is None:
                yield from ((character, _ANY_SYNTAX, program) for character in line[: statement.start])
            else:
                yield from _in_script(code, program) if _INTERPRETER.fullmatch(program) else _in_shell(code, program)


def _in_words(words: list[str]) -> Iterator[tuple[str, str, str]]:
    """The program may stand after others, such as timeout or mpirun."""
    for i, program in enumerate(map(os.path.basename, words)):
        rest = [part for word in words[i + 1 :] for part in (word.split("=", 1) if word[:2] == "--" else [word])]
        if _EVALUATES.fullmatch(program):
            yield from _in_shell(" ".join(rest), program)
        elif _SHELL.fullmatch(program) or program == "sbatch":
            yield from _in_shell(_after(_CODE_OPTION, rest, first=program.endswith("sh")), program)
        elif _INTERPRETER.fullmatch(program):
            yield from _in_script(_after(_SCRIPT_OPTION, rest, first=True), program)
        elif _TAKES_SCRIPT.fullmatch(program) and "-f" not in rest:
            free = (word for before, word in zip(["", *rest], rest, strict=False) if before not in ("-v", "-F"))
            yield from _in_script(next((word for word in free if word[:1] != "-"), ""), program)


def _after(option: re.Pattern[str], words: list[str], *, first: bool) -> str:
    """With `first`, the options end at a script's name, and those after it are the script's."""
    for before, word, following in zip(["", *words], words, words[1:], strict=False):
        if option.fullmatch(word):
            return following
        if first and word[:1] != "-" and not re.fullmatch(r"-\w*o", before):
            break
    return ""


def _in_shell(code: str, program: str) -> Iterator[tuple[str, str, str]]:
    for character, state in zip(code, shell.quoting(code), strict=True):
        yield character, _SHELL_SYNTAX.get(state, _ANY_SYNTAX), program
    yield from _in_line(code)


def _in_script(code: str, program: str) -> Iterator[tuple[str, str, str]]:
    """Outside the script's own quotes, a value is meant as code."""
    for character, state in zip(code, shell.quoting(code), strict=True):
        syntax = _SED_SYNTAX + code[1:2] * code.startswith("s") if program == "sed" else _STRING_SYNTAX.get(state, "")
        yield character, syntax + "$@" * (program in ("perl", "julia") and state == "double"), program
