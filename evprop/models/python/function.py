"""A Python function with one keyword argument per variable, called point by point or on arrays."""

import difflib
import inspect
import math
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from evprop.models.errors import Fault, Misfit, Problems, plural
from evprop.models.inputs import Floats, Inputs
from evprop.models.model import Job, Model, Outcome
from evprop.models.python.entry_point import EntryPoint
from evprop.models.python.guard import fault_from
from evprop.models.python.returned import by_name, derivatives, field, field_table, number, numbers
from evprop.models.signature import Signature

if TYPE_CHECKING:
    from evprop.models.processes.children import Processes


class FunctionModel(Model):
    """`lengths` has the responses as the function returns them: None for a number, or the length of a field."""

    def __init__(
        self,
        inputs: Inputs,
        responses: Sequence[str],
        entry: EntryPoint,
        gradient: EntryPoint | None,
        lengths: Mapping[str, int | None],
        *,
        vectorized: bool,
    ) -> None:
        super().__init__(inputs, responses)
        self.entry, self.gradient, self.vectorized = entry, gradient, vectorized
        self._lengths, self._whole = lengths, tuple(lengths)
        self._has_fields = any(lengths.values())
        self.array_lengths = {len(lengths), *filter(None, lengths.values())}
        self._along = [each.name for each in inputs.continuous]
        problems = Problems()
        with problems.under("function"):
            self._keywords = _keywords(entry, inputs.names)
        with problems.under("gradient"):
            self._gradient_keywords = _keywords(gradient, inputs.names) if gradient else []
        problems.check()
        self.starts_programs = entry.starts_programs()

    def load(self) -> None:
        for entry in filter(None, (self.entry, self.gradient)):
            entry.load()

    def sign(self, signature: Signature) -> None:
        for key, entry in (("function", self.entry), ("gradient", self.gradient)):
            if entry:
                entry.sign(signature, f"python.{key}")

    def evaluate(self, job: Job, processes: "Processes") -> Outcome:
        with self.entry.scope.active():
            try:
                outcome = Outcome(self._on_arrays(job)) if self.vectorized else self._point_by_point(job)
            except BaseException as error:
                raise fault_from(error) from None
        outcome.opened = self.entry.scope.opened.take()
        return outcome

    def formula(self, columns: list[Any]) -> list[Any]:
        held = [np.full(len(columns[0]), value) if self.vectorized else value for value in self.inputs.held.values()]
        with self.entry.scope.active():
            try:
                returned = self.entry.load()(**dict(zip(self._keywords, [*columns, *held], strict=True)))
                flat = []
                for name, item in self._items(returned, depth=1):
                    if length := self._lengths[name]:
                        flat += list(field_table(np.asarray(item, dtype=object), name, length, len(columns[0])).T)
                    else:
                        flat.append(item)
                return flat
            except (Fault, SystemExit) as error:
                raise TypeError(fault_from(error).message) from None

    def _items(self, returned: Any, depth: int) -> Iterator[tuple[str, Any]]:
        """`depth` is the number of dimensions of a response that is no field."""
        return zip(self._whole, by_name(returned, self._whole, "response", depth + self._has_fields), strict=True)

    def _point_by_point(self, job: Job) -> Outcome:
        """Stops at the first fault, which may be the end of the run."""
        function, names, keywords = self.entry.load(), self.responses, self._keywords
        rows: list[list[float]] = []
        faults = {}
        for arguments in zip(*(each.scalars(job.points) for each in self.inputs.all), strict=True):
            try:
                returned = function(**dict(zip(keywords, arguments, strict=True)))
                if isinstance(returned, float) and len(names) == 1:
                    row = [returned]
                elif self._has_fields:
                    row = []
                    for name, item in self._items(returned, depth=0):
                        row += field(item, name, length) if (length := self._lengths[name]) else [number(item, name)]
                else:
                    row = list(map(number, by_name(returned, names, "response"), names))
                if not all(map(math.isfinite, row)):
                    raise self.not_finite(np.array(row))
                if job.gradients:
                    row += self._gradients(arguments, 1)[0].tolist()
                    self.check_finite(np.array(row))
            except BaseException as error:
                faults[len(rows)] = fault_from(error)
                rows.append([math.nan] * self.width(job.gradients))
                break
            rows.append(row)
        return Outcome(np.array(rows), faults)

    def _on_arrays(self, job: Job) -> Floats:
        count = len(job.points)
        arrays = [each.array(job.points) for each in self.inputs.all]
        returned = self.entry.load()(**dict(zip(self._keywords, arrays, strict=True)))
        rows = np.empty((count, self.width(job.gradients)))
        start = 0
        for name, item in self._items(returned, depth=1):
            if length := self._lengths[name]:
                rows[:, start : start + length] = field_table(numbers(item, name), name, length, count)
            else:
                rows[:, start] = _column(item, name, count)
            start += length or 1
        if job.gradients:
            arrays = [each.array(job.points) for each in self.inputs.all]
            rows[:, len(self.responses) :] = self._gradients(arrays, count)
        return rows

    def _gradients(self, arguments: Sequence[Any], count: int) -> Floats:
        assert self.gradient is not None
        returned = self.gradient.load()(**dict(zip(self._gradient_keywords, arguments, strict=True)))
        if self._has_fields and isinstance(returned, Mapping) and set(self._whole) <= returned.keys():
            returned = [row for name, n in self._lengths.items() for row in (returned[name] if n else [returned[name]])]
        items = derivatives(returned, self.responses, self._along, depth=int(self.vectorized))
        table = np.empty((count, len(items)))
        for i, item in enumerate(items):
            name = f"d/d{self._along[i % len(self._along)]}"
            table[:, i] = _column(item, name, count) if np.ndim(item) else number(item, name)
        by_response = table.reshape(count, len(self.responses), len(self._along))
        return self.inputs.spread(by_response, self.inputs.continuous).reshape(count, -1)


def _column(item: Any, name: str, count: int) -> Floats:
    """One number is not spread over the points: it may be a sum or a maximum taken across them by mistake."""
    array = numbers(item, name)
    if array.size != count or (array.ndim > 1 and array.squeeze().ndim > 1):
        found = plural(array.size, "number")
        raise Fault(f"the function returned {found} for '{name}' at {plural(count, 'point')}")
    return array.reshape(count)


def _keywords(entry: EntryPoint, names: Sequence[str]) -> list[str]:
    """The parameter for each variable. Python respells some letters in source code, such as the micro sign."""
    function = entry.load()
    try:
        parameters = inspect.signature(function, follow_wrapped=not _names_parameters(function)).parameters
    except (TypeError, ValueError):
        return list(names)
    named = [name for name, p in parameters.items() if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    keywords = [normal if (normal := unicodedata.normalize("NFKC", name)) in named else name for name in names]
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    unknown = [] if takes_any else [name for name in keywords if name not in named]
    required = [
        n for n, p in parameters.items() if p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    ]
    unfilled = [name for name in required if name not in keywords or name not in named]
    if not unknown and not unfilled:
        return keywords
    faults = [f"takes no keyword argument {_listed(unknown)}"] if unknown else []
    faults += [f"needs {_listed(unfilled)}, which no variable supplies"] if unfilled else []
    if unknown and len(parameters) == 1 and not difflib.get_close_matches(unknown[0], parameters) and len(names) > 1:
        repair = f"define it as {entry.name}({', '.join(names)}), or add style: dakota if it takes Dakota's dictionary"
    elif all(name.isidentifier() for name in names):
        repair = f"it is called as {entry.name}({', '.join(f'{name}=...' for name in names)})"
    else:
        repair = "names that Python cannot spell need **keywords"
    raise Misfit(((), f"{entry.name}({', '.join(parameters)}) {' and '.join(faults)}; {repair}"))


def _names_parameters(function: Any) -> bool:
    """Whether a decorator's wrapper says what it takes, rather than passing everything on."""
    with suppress(TypeError, ValueError):
        parameters = inspect.signature(function, follow_wrapped=False).parameters.values()
        return not any(p.kind is p.VAR_POSITIONAL for p in parameters)
    return False


def _listed(names: list[str]) -> str:
    return ", ".join(f"'{name}'" for name in names)
