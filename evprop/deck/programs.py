"""The parts of the `interface` block that describe an external program: `command`, `fork` and `system`."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from evprop.deck.fields import Block, Count, Forms, Name, OneOrMore, Plain, refusal


def _check_text(text: str) -> str:
    if not text.strip() or "\0" in text:
        raise ValueError("must not be empty or hold a null character")
    return text


def _check_inside(path: str) -> str:
    if PurePath(path).is_absolute() or ".." in PurePath(path).parts or not PurePath(path).parts:
        raise ValueError(f"'{path}' is not inside the evaluation's own directory; give a relative name without '..'")
    return path


def _check_regex(pattern: str) -> str:
    try:
        groups = re.compile(pattern).groups
    except (re.error, OverflowError) as error:
        raise ValueError(f"not a regular expression: {error}") from None
    if groups > 1:
        raise ValueError(f"found {groups} groups; put one around the number and write the others as (?:...)")
    return pattern


def _column_form(value: object) -> Any:
    return Count if isinstance(value, int) or (isinstance(value, Plain) and value.isdigit()) else Text


Text = Annotated[str, AfterValidator(_check_text)]
Inside = Annotated[Text, AfterValidator(_check_inside)]
Regex = Annotated[Text, AfterValidator(_check_regex)]
Arguments = Annotated[list[str], Field(min_length=1)]


class Template(Block):
    """An input file whose {name} and {name:format} are filled in for each evaluation."""

    file: Text
    """The template, relative to the deck."""
    to: Inside | None = None
    """Its name in the evaluation's directory. By default its own, less an ending .template, .tmpl or .tpl."""


class Reading(Block):
    """Where one response is found. With none of regex, json and column, it is the number on the last line."""

    file: Inside | None = None
    """A file that the program writes in its directory. By default, standard output."""
    regex: Regex | None = None
    """A regular expression whose group is the number. Without a group, the number is what follows the match."""
    json_key: Text | None = Field(None, alias="json")
    """A key in a JSON document. Nested keys and list positions are joined by dots: modes.0.frequency."""
    column: Annotated[int | str, Forms(_column_form)] | None = None
    """A column of a CSV or blank-separated table: its heading, or its position counted from 1."""
    take: Literal["last", "first", "min", "max"] = "last"
    """Which of several matches, rows or list items."""

    @model_validator(mode="after")
    def _check_one_way(self) -> Self:
        if sum(way is not None for way in (self.regex, self.json_key, self.column)) > 1:
            raise ValueError("keep only one of regex, json and column")
        return self


TemplateOrName = Annotated[Template | str, Forms(lambda value: Text if isinstance(value, str) else Template)]
ReadingOrRegex = Annotated[Reading | str, Forms(lambda value: Regex if isinstance(value, str) else Reading)]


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


class WorkDirectory(Block):
    """A directory for each evaluation of a Dakota driver."""

    synonyms: ClassVar[Mapping[str, str]] = {"dir_tag": "directory_tag", "dir_save": "directory_save"}

    named: Text | None = None
    """Its path. By default, a fresh directory beside the store."""
    directory_tag: bool = False
    """Append the evaluation's number to the name."""
    directory_save: bool = False
    """Keep it afterwards."""
    link_files: OneOrMore[Text] = Field(default_factory=list)
    """Files and folders linked into it. Wildcards are allowed."""
    copy_files: OneOrMore[Text] = Field(default_factory=list)
    """Files and folders copied into it. Wildcards are allowed."""
    replace: bool = False
    """Overwrite entries that a reused directory already has."""


class Drivers(Block):
    """Programs that read Dakota's parameters file and write its results file."""

    synonyms: ClassVar[Mapping[str, str]] = {"analysis_driver": "analysis_drivers"}

    analysis_drivers: Annotated[OneOrMore[Text], Field(min_length=1)]
    """Run in order, each with the two file names as arguments. The results of several are added."""
    analysis_components: OneOrMore[str] = Field(default_factory=list)
    """Strings for the parameters file, shared out evenly among the drivers."""
    input_filter: Text | None = None
    """Run before the drivers."""
    output_filter: Text | None = None
    """Run after the drivers. It must write the results file."""
    parameters_file: Text | None = None
    """By default, a temporary name."""
    results_file: Text | None = None
    """By default, a temporary name."""
    parameters_format: Literal["standard", "aprepro", "json"] = "standard"
    """The layout of the parameters file."""
    results_format: Literal["standard", "json"] = "standard"
    """The layout of the results file."""
    labeled: bool = False
    """Require each value in a standard results file to be followed by its descriptor."""
    file_tag: bool = False
    """Append the evaluation's number to both file names."""
    file_save: bool = False
    """Keep both files afterwards."""
    verbatim: bool = False
    """Do not append the file names. {PARAMETERS} and {RESULTS} still stand for them."""
    work_directory: WorkDirectory | None = None
    """Run in this directory instead of the deck's folder."""

    @model_validator(mode="before")
    @classmethod
    def _bare_work_directory(cls, data: Any) -> Any:
        """As in Dakota, the keyword alone asks for one."""
        if isinstance(data, Mapping) and "work_directory" in data:
            given = str(data["work_directory"]).lower()
            if given in ("none", "true", "false"):
                return {**data, "work_directory": None if given == "false" else {}}
        return data

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        components, drivers = len(self.analysis_components), len(self.analysis_drivers)
        if components % drivers:
            text = f"{components} components cannot be shared out evenly among {drivers} drivers"
            raise refusal([(("analysis_components",), text)])
        if self.parameters_file is not None and self.parameters_file == self.results_file:
            raise refusal([(("results_file",), "must differ from parameters_file")])
        return self
