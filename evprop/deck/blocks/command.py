"""The `command` interface: any program."""

import re
from typing import Annotated, Self

from pydantic import Field, model_validator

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


class ProgramText(Block):
    """Text by which the program says how a run ended."""

    text: Text | None = None
    """The text itself. Case matters."""
    regex: Text | None = None
    """A regular expression instead. ^ and $ match at each line."""
    file: Inside | None = None
    """A file that the program writes; wildcards are allowed. By default, standard output and standard error."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.text is None) == (self.regex is None):
            raise ValueError("give either text or regex")
        try:
            re.compile(self.regex or "")
        except (re.error, OverflowError) as error:
            raise ValueError(f"not a regular expression: {error}") from None
        return self


ProgramTextOrPlain = Annotated[ProgramText | str, Forms(lambda value: Text if isinstance(value, str) else ProgramText)]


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
    success_text: OneOrMore[ProgramTextOrPlain] = Field(default_factory=list)
    """A run has failed unless all of these appear."""
    failure_text: OneOrMore[ProgramTextOrPlain] = Field(default_factory=list)
    """A run has failed if any of these appears."""
    wait_for: OneOrMore[Inside] = Field(default_factory=list)
    """For a command that only submits a job: the files that the job writes last. `timeout` limits the wait."""
    directory_save: bool = False
    """Keep the directories of successful evaluations too."""
