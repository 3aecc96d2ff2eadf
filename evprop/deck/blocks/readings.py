"""Where a program's responses are found."""

import re
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from evprop.deck.blocks.base import Block, Count, Forms, Plain


def _check_text(text: str) -> str:
    if not text.strip() or "\0" in text:
        raise ValueError("must not be empty or hold a null character")
    return text


def _check_inside(path: str) -> str:
    if PurePath(path).is_absolute() or ".." in PurePath(path).parts or not PurePath(path).parts:
        raise ValueError(f"'{path}' is not inside the evaluation's own directory; give a relative name without '..'")
    return path


def _check_one_line(text: str) -> str:
    if "\n" in text.strip():
        raise ValueError("give words from a single line")
    return text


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
Words = Annotated[Text, AfterValidator(_check_one_line)]
Inside = Annotated[Text, AfterValidator(_check_inside)]
Regex = Annotated[Text, AfterValidator(_check_regex)]


class Reading(Block):
    """Where one response is found. With none of regex, json and column, it is the number on the last line."""

    file: Inside | None = None
    """A file that the program writes in its directory. It may have wildcards. By default, standard output."""
    after: Words | None = None
    """Read only the block under each line that has these words."""
    before: Words | None = None
    """The words at which a block ends. By default, at the end of its table or at the next title like its own."""
    regex: Regex | None = None
    """A regular expression whose group is the number. Without a group, the number is what follows the match."""
    json_key: Text | None = Field(None, alias="json")
    """A key in JSON. Nested keys and list positions (* for all) are joined by dots: modes.0.frequency."""
    column: Annotated[int | str, Forms(_column_form)] | None = None
    """A column of a CSV or blank-separated table: its heading, or its position counted from 1."""
    against: Annotated[int | str, Forms(_column_form)] | None = None
    """For a field: the column or key that holds the program's own coordinates, from which it is interpolated."""
    take: Literal["last", "first", "min", "max", "absmax", "all"] = "last"
    """Which of several matches, rows or list items. absmax is the largest magnitude. A field takes all."""

    @model_validator(mode="after")
    def _check_one_way(self) -> Self:
        if sum(way is not None for way in (self.regex, self.json_key, self.column)) > 1:
            raise ValueError("keep only one of regex, json and column")
        if self.against is not None and self.column is None and self.json_key is None:
            raise ValueError("'against' goes with 'column' or 'json'")
        return self


ReadingOrRegex = Annotated[Reading | str, Forms(lambda value: Regex if isinstance(value, str) else Reading)]


def shape_problem(reading: Reading | str, is_field: bool) -> tuple[str, str] | None:
    """A key that asks for one number of a field, or for many of a response that is one, with the message."""
    if isinstance(reading, str):
        return None
    if is_field and "take" in reading.model_fields_set and reading.take != "all":
        return "take", f"a field takes all its numbers; for its {reading.take}, add a derived response"
    if not is_field and (reading.take == "all" or reading.against is not None):
        key = "take" if reading.take == "all" else "against"
        return key, "this reads a list of numbers; give the response's coordinates under responses: {fields: ...}"
    return None
