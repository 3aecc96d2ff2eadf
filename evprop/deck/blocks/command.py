"""The `command` interface: any program."""

from typing import Annotated

from pydantic import Field

from evprop.deck.blocks.base import Block, Forms, Name, OneOrMore
from evprop.deck.blocks.readings import Inside, ReadingOrRegex, Text

Arguments = Annotated[list[str], Field(min_length=1)]


class Template(Block):
    """An input file whose {name} and {name:format} are filled in for each evaluation."""

    file: Text
    """The template, relative to the deck."""
    to: Inside | None = None
    """Its name in the evaluation's directory. By default its own, less an ending .template, .tmpl or .tpl."""


TemplateOrName = Annotated[Template | str, Forms(lambda value: Text if isinstance(value, str) else Template)]


class Command(Block):
    """Any program, run once for each evaluation in a directory of its own."""

    run: Annotated[str | list[str], Forms(lambda value: Arguments if isinstance(value, list | tuple) else Text)]
    """A line for the shell, or a list of arguments. {name} is a variable's value, always as one argument."""
    templates: OneOrMore[TemplateOrName] = Field(default_factory=list)
    """Input files in which {name} or {name:format} stands for a variable's value."""
    copy_files: OneOrMore[Text] = Field(default_factory=list)
    """Files and folders copied into each evaluation's directory. Wildcards are allowed."""
    link_files: OneOrMore[Text] = Field(default_factory=list)
    """Likewise, but linked: for large files that the program only reads."""
    responses: Annotated[dict[Name, ReadingOrRegex], Field(min_length=1)] | None = None
    """How to read each response. By default they are the numbers on the last non-empty line of standard output."""
    directory_save: bool = False
    """Keep the directories of successful evaluations too."""
