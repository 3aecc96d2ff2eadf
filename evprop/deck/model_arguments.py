"""Whether a model asks for a variable by name, as far as can be told without running any of it."""

import ast
import inspect
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from evprop.deck.blocks.interface import Interface
from evprop.text.decoding import FileError, read_text
from evprop.text.expression_tokens import names_used


def asked_for(names: Collection[str], interface: Interface, folder: Path) -> set[str]:
    """Dakota's drivers and callbacks go by position, and so ask for none. What cannot be read is told of later."""
    if interface.expression:
        return {name for text in interface.expression.values() for name in names_used(str(text), names)}
    if command := interface.command:
        texts = [command.run] if isinstance(command.run, str) else list(command.run)
        for template in command.templates:
            with suppress(FileError):
                texts.append(read_text(folder / (template if isinstance(template, str) else template.file)))
        return {name for name in names if any(re.search(rf"\{{{re.escape(name)}[:}}]", text) for text in texts)}
    if interface.function and interface.function.style == "keywords":
        with suppress(OSError, SyntaxError, TypeError, ValueError):
            return _parameters(interface.function.function, folder) & set(names)
    return set()


def _parameters(function: object, folder: Path) -> set[str]:
    if callable(function):
        return set(inspect.signature(function).parameters)
    place, _, name = str(function).rpartition(":")
    path = folder / (place if place.endswith(".py") else f"{place.replace('.', '/')}.py")
    definitions = (node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.FunctionDef))
    named = (node.args for node in definitions if node.name == name.rpartition(".")[2])
    return {argument.arg for arguments in named for argument in (*arguments.args, *arguments.kwonlyargs)}
