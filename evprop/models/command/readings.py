"""Reading responses from what a program wrote: by position, regular expression, JSON key or column."""

import glob
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from evprop.models.command.taking import Take, interpolated, taken
from evprop.models.errors import Fault, plural, tail
from evprop.text.columns import Found, column_values
from evprop.text.decoding import FileError
from evprop.text.documents import values_under
from evprop.text.labels import matches
from evprop.text.numbers import quoted
from evprop.text.sections import Section, numbered, sections
from evprop.text.streams import ending, excerpt, pieces
from evprop.text.unlabelled import bare_numbers, line_numbers

_STANDARD_OUTPUT = "standard output"


@dataclass(frozen=True)
class Reading:
    """Where a response is found, as in the deck. `file` None is standard output."""

    file: str | None = None
    after: str | None = None
    before: str | None = None
    regex: str | None = None
    json_key: str | None = None
    column: int | str | None = None
    against: int | str | None = None
    take: Take = "last"

    def read(self, path: Path, coordinates: Sequence[float] | None = None) -> list[float]:
        """One number, or one for each coordinate. Raises FileError."""
        take = self.take if coordinates is None else "all"
        count = 1 if coordinates is None else len(coordinates)
        on_one_line = take == "last" or (take == "all" and len(_last_line(path).replace(",", " ").split()) > 1)
        if on_one_line and not (self.regex or self.json_key or self.column or self.after or self.before):
            return last_line(path, [""] * count)
        for exact in (True, False) if isinstance(self.column, str) else (False,):
            blocks = _Pass(replace(self, take=take), exact)
            if self.against is not None and coordinates is not None:
                values = interpolated(blocks.rows(path), coordinates, str(self.against))
            else:
                values = taken(blocks.rows(path), take, count)
            if values is not None:
                return values
        raise FileError(blocks.missing)


class _Pass:
    """One pass through a file for one reading."""

    def __init__(self, reading: Reading, exact: bool) -> None:
        self._reading, self._exact = reading, exact
        self.missing = f"no line has the words {quoted(reading.after or '')}"

    def rows(self, path: Path) -> Iterator[Found]:
        """A block with nothing in it is an error once another has had something: the program may have stopped."""
        reading, started = self._reading, False
        for section in sections(
            numbered(pieces(path)), reading.after, reading.before, whole_line=reading.column is not None
        ):
            self.missing = self._nothing() + (f" after {quoted(reading.after)}" if reading.after else "")
            empty = True
            for found in self._in_section(section):
                started, empty = True, False
                yield found
            if empty and started:
                yield FileError(self.missing, section.line)

    def _in_section(self, section: Section) -> Iterator[Found]:
        reading = self._reading
        against = [] if reading.against is None else [reading.against]
        if reading.regex is not None:
            return _as_rows(matches(section, reading.regex))
        if reading.json_key is not None:
            return values_under(section.pieces, [reading.json_key, *map(str, against)])
        if reading.column is not None:
            return column_values(section, [reading.column, *against], exact=self._exact, totals=reading.take == "last")
        return _as_rows(bare_numbers(section, several=reading.take == "all"))

    def _nothing(self) -> str:
        reading = self._reading
        if reading.regex is not None:
            return f"nothing matches the regular expression {reading.regex}"
        if reading.json_key is not None:
            return f"there is no value under the key {reading.json_key}"
        if reading.column is None:
            return "there is no number"
        against = "" if reading.against is None else f" beside the column {reading.against}"
        return f"no table has rows under the column {reading.column}{against}"


def _as_rows(numbers: Iterator[float | FileError]) -> Iterator[Found]:
    return (each if isinstance(each, FileError) else [each] for each in numbers)


@dataclass(frozen=True)
class Readings:
    """Where all of a program's responses are found. `arrays` holds the coordinates of those that are lists."""

    names: Sequence[str]
    by_name: Mapping[str, Reading] | None = None
    arrays: Mapping[str, Sequence[float]] = field(default_factory=dict)

    @property
    def files(self) -> list[str]:
        """As the deck names them, with any wildcards."""
        return list(dict.fromkeys(each.file for each in (self.by_name or {}).values() if each.file))

    def read(self, directory: Path, output: str) -> list[float]:
        """The numbers that a program left in `directory`, where the file `output` is its standard output."""
        if self.by_name is None:
            try:
                return last_line(directory / output, self.names, _STANDARD_OUTPUT)
            except FileError as error:
                raise Fault(str(error)) from None
            except OSError as error:
                raise Fault(f"cannot read {output}: {error.strerror}") from None
        fields = {f"{name}_1": name for name in self.arrays}
        values: list[float] = []
        while len(values) < len(self.names):
            name = fields.get(self.names[len(values)], self.names[len(values)])
            values += self._one(name, self.by_name[name], directory, output)
        return values

    def _one(self, name: str, reading: Reading, directory: Path, output: str) -> list[float]:
        path = _only_file(directory, reading.file) if reading.file else directory / output
        source = str(path.relative_to(directory)) if reading.file else _STANDARD_OUTPUT
        try:
            return reading.read(path, self.arrays.get(name))
        except FileError as error:
            place = f"{source}, line {error.line}" if error.line else source
            shown = f"{source}:\n{tail(excerpt(path, error.line))}" if reading.file else ""
            raise Fault(f"cannot read '{name}' from {place}: {error}", shown) from None
        except OSError as error:
            raise Fault(f"cannot read '{name}' from {source}: {error.strerror}") from None


def _only_file(directory: Path, pattern: str) -> Path:
    """To choose among several would be a guess: the newest may be a restart, and 10 sorts before 9."""
    if (directory / pattern).is_file():
        return directory / pattern
    matching = glob.glob(pattern, root_dir=directory, recursive=True)
    found = sorted(name for name in matching if (directory / name).is_file() and not name.startswith("evprop."))
    if len(found) > 1:
        some = ", ".join([*found[:4], *["..."] * (len(found) > 4)])
        raise Fault(f"{len(found)} files match {pattern} ({some}); make the pattern fit only one")
    if not found:
        raise Fault(f"the program wrote no file {pattern}")
    return directory / found[0]


def _last_line(path: Path) -> str:
    return ending(path)[0].rpartition("\n")[2].strip()


def last_line(path: Path, names: Sequence[str], source: str = "the file") -> list[float]:
    """One number for each name from the last line that is not blank."""
    listed = f" ({', '.join(names[:12])}{', ...' * (len(names) > 12)})" if any(names) else ""
    text, whole = ending(path)
    if not (line := text.rpartition("\n")[2].strip()):
        state = "is empty" if whole else "ends in a line of megabytes"
        raise FileError(f"{source} {state}, and should end with {plural(len(names), 'number')}{listed}")
    try:
        values = line_numbers(line, names)
    except ValueError as error:
        raise FileError(f"on the last line of {source}, {error}: {quoted(line)}") from None
    if len(values) != len(names):
        counts = f"has {plural(len(values), 'number')}, and should have {len(names)}{listed}"
        raise FileError(f"the last line of {source} {counts}: {quoted(line)}")
    return values
