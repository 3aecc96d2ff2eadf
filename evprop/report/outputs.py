"""Which format each file ending gets, checked before any work and written after it."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Generic, TypeVar

from evprop.report import csv_files, junit
from evprop.report.files import OutputError, check_writable, write_text
from evprop.report.json_file import write_json
from evprop.report.markdown import markdown
from evprop.report.parts.combined import combined_parts
from evprop.report.parts.fields import field_parts
from evprop.report.parts.gate import comparison_parts, gate_parts
from evprop.report.parts.layout import Line, Part
from evprop.report.parts.run import evidence_parts, failure_parts, note_parts, response_parts, summary
from evprop.report.parts.sensitivity import sensitivity_parts
from evprop.result.record import Record
from evprop.result.run import Result

T = TypeVar("T")
Writer = Callable[[Any, Path], None]
PICTURES = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Outputs(Generic[T]):
    files: Sequence[tuple[Path, Callable[[T, Path], None]]]

    def check(self, inputs: Iterable[Path] = ()) -> None:
        """`inputs` are the files that the job reads, which must not be overwritten."""
        read = {path.resolve() for path in inputs}
        written: dict[Path, Writer] = {}
        for path, writer in self.files:
            check_writable(path)
            if path.resolve() in read:
                raise OutputError(f"cannot write {path}: it is an input of this job; choose another name")
            if written.setdefault(path.resolve(), writer) != writer:
                raise OutputError(f"cannot write {path}: two different outputs have this name")

    def write(self, result: T) -> None:
        """One file's failure does not cost the others. Pictures come last: they take longest, and may be cut short."""
        errors = []
        for path, writer in sorted(self.files, key=lambda file: file[0].suffix.lower() in PICTURES):
            try:
                writer(result, path)
            except OutputError as error:
                errors.append(str(error))
            except Exception as error:
                errors.append(f"cannot write {path}: {type(error).__name__}: {error}")
        if errors:
            raise OutputError("\n".join(errors))


def run_outputs(
    paths: Iterable[Path], cells: Iterable[Path] = (), curves: Iterable[Path] = (), all_cells: bool = False
) -> Outputs[Result]:
    formats: dict[str, Writer] = {
        ".json": lambda result, path: write_json(result.to_dict(all_cells), path),
        ".csv": csv_files.write_levels,
        ".md": _markdown("evprop result", _run_parts),
        ".xml": junit.write_run,
        ".html": _on_demand("html.page", "write_html"),
        **dict.fromkeys(PICTURES, _write_plot),
    }
    files = _by_ending(paths, formats)
    for path, _ in files:
        if path.suffix.lower() in PICTURES and find_spec("matplotlib") is None:
            raise OutputError(f"cannot write {path}: plots need matplotlib; install evprop with the extra 'plot'")
    files += _by_ending(cells, {".csv": csv_files.write_cells}) + _by_ending(curves, {".csv": csv_files.write_curves})
    return Outputs(files)


def comparison_outputs(paths: Iterable[Path]) -> Outputs[Any]:
    formats = {".csv": csv_files.write_differences, ".md": _markdown("evprop comparison", comparison_parts)}
    return Outputs(_by_ending(paths, {".json": _json, **formats, ".xml": junit.write_comparison}))


def combined_outputs(paths: Iterable[Path]) -> Outputs[Any]:
    formats = {".json": _json, ".csv": csv_files.write_subsets, ".md": _markdown("Combined evidence", combined_parts)}
    return Outputs(_by_ending(paths, formats))


def sensitivity_outputs(paths: Iterable[Path]) -> Outputs[Any]:
    formats = {".json": _json, ".csv": csv_files.write_pinchings, ".md": _markdown("Sensitivity", sensitivity_parts)}
    return Outputs(_by_ending(paths, formats))


def _by_ending(paths: Iterable[Path], formats: Mapping[str, Any]) -> list[tuple[Path, Writer]]:
    files = []
    for path in paths:
        if path.suffix.lower() not in formats:
            raise OutputError(f"cannot write {path}: the ending picks the format, and must be {', '.join(formats)}")
        files.append((path, formats[path.suffix.lower()]))
    return files


def _json(record: Record, path: Path) -> None:
    write_json(record.to_dict(), path)


def _markdown(title: str, parts: Callable[[Any], Iterable[Part]]) -> Writer:
    def write(record: Record, path: Path) -> None:
        warnings = [Line(f"Warning: {warning}", "doubt") for warning in getattr(record, "warnings", ())]
        write_text(path, markdown(title, [*warnings, *parts(record)]))

    return write


def _write_plot(result: Result, path: Path) -> None:
    """Jupyter names a backend that this Python may lack. Files need none, but the caller's own plots do."""
    if "matplotlib" not in sys.modules and (backend := os.environ.pop("MPLBACKEND", None)) is not None:
        try:
            matplotlib = import_module("matplotlib")
        finally:
            os.environ["MPLBACKEND"] = backend
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend
    _on_demand("plot.images", "write_plot")(result, path)


def _on_demand(module: str, function: str) -> Writer:
    return lambda result, path: getattr(import_module(f"evprop.report.{module}"), function)(result, path)


def _run_parts(result: Result) -> Iterator[Part]:
    yield Line(summary(result))
    yield from evidence_parts(result)
    yield from gate_parts(result)
    for name in result.fields or ():
        yield from field_parts(result, name)
    for name in result.responses:
        yield from response_parts(result, name)
    yield from failure_parts(result)
    yield from note_parts(result)
