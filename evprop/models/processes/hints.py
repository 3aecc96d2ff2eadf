"""What a program's output suggests about whether and why it failed."""

import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from evprop.models.dependencies import is_python, text_of

_NOT_FOUND = re.compile(r"(?im)^.*(?:no such file|not found|no module|can.?o?t (?:open|find|cd)).*$")
_PYTHON = re.compile(r"(?<![\w$.-])[\w./-]*\bpython[\d.]*(?![\w/.-])")
_ALARM = re.compile(
    r"^[^\w\n]*(?:(?:ERROR|FATAL)\b[ :*!-]+|(?i:(?:fatal )?error|fatal): *)[A-Za-z].*"
    r"|^.*(?:Segmentation fault|core dumped|Program received signal).*|^Traceback \(most recent call last\).*",
    re.MULTILINE,
)


def alarming_line(output: str) -> str | None:
    """One that usually means failure, though a program may go on after it."""
    match = _ALARM.search(output)
    return match[0].strip()[:200] if match else None


def file_left_behind(output: str, folder: Path, directory: Path) -> str:
    """The commonest slip: a program that expects to run beside the deck."""
    text = re.sub(r"(?<![\w.])/\S+", "", "\n".join(_NOT_FOUND.findall(output)).replace(f"{directory}/", ""))
    for word in (word + suffix for word in re.findall(r"[\w.][\w./-]*", text) for suffix in ("", ".py")):
        if os.path.exists(folder / word) and not os.path.exists(directory / word):
            return f"; {word} is beside the deck but not in the evaluation's directory, so add it to copy_files"
    return ""


def missing_import(output: str, programs: Sequence[Path]) -> str:
    """Names the Python, which is often not the one that the user has in mind."""
    missing = re.search(r"ModuleNotFoundError: No module named ('[\w.]+')", output)
    if not missing:
        return ""
    named = [str(path) for path in programs if path.name.startswith("python")]
    for path in programs:
        text = text_of(path)
        named += _PYTHON.findall(text.partition("\n")[0] if is_python(path) else re.sub(r"(?m)^\s*#.*", "", text))
    python = next(filter(None, map(shutil.which, named)), None)
    return f"; the Python that it names is {python}, which has no module {missing[1]}" if python else ""
