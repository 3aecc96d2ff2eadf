"""A result as one page with no script and no outside reference."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from evprop.evidence.arrays import Floats
from evprop.report.files import write_text
from evprop.report.html import details
from evprop.report.html.evidence import evidence_drawing
from evprop.report.parts import run as run_parts
from evprop.report.parts.fields import field_parts
from evprop.report.parts.gate import gate_parts
from evprop.report.parts.layout import Heading, Line, Part, Table, assignments, probability
from evprop.report.plot.axes import PROBABILITY
from evprop.report.plot.fields import FieldChart, Ribbon, field_picture
from evprop.report.plot.geometry import picture
from evprop.report.plot.shapes import COLOURS, Chart, RangeBar, StepBand
from evprop.report.terminal import printable
from evprop.result.run import Result

_GRID = 4000  # a path's coordinates are whole numbers up to this
_ROOM = 42  # characters along an axis on a phone
_RANGE = re.compile(r"(\[[-+.\deinf]+, [-+.\deinf]+\])")
_EXPONENT = re.compile(r"(\de[-+]\d)")


def write_html(result: Result, path: Path) -> None:
    page = _environment().get_template("page.html")
    text = page.render(
        **_results(result),
        drawings={name: evidence_drawing(evidence) for name, evidence in result.evidence.items()},
        failures=list(run_parts.failure_parts(result)),
        method=list(details.method_facts(result)),
        provenance=list(details.provenance_facts(result)),
    )
    write_text(path, printable(text))


def result_html(result: Result) -> str:
    """The verdicts, pictures and tables, for a notebook."""
    return printable(_environment().get_template("notebook.html").render(**_results(result), warnings=result.warnings))


def parts_html(parts: Iterable[Part], warnings: Sequence[str]) -> str:
    template = _environment().get_template("notebook.html")
    return printable(template.render(result=None, summary="", headlines=[], warnings=warnings, notes=list(parts)))


def _results(result: Result) -> dict[str, object]:
    fields = [
        {
            "name": name,
            "parts": list(field_parts(result, name)),
            "picture": field_picture(result, name, _ROOM),
            "cells": [],
        }
        for name in result.fields or ()
    ]
    responses = [
        {
            "name": name,
            "parts": list(run_parts.response_parts(result, name)),
            "picture": picture(result, name, _ROOM),
            "cells": [] if result.method.range_only else list(details.extreme_cells(result, name)),
        }
        for name in result.responses
    ]
    return {
        "result": result,
        "summary": run_parts.summary(result),
        "headlines": list(details.headlines(result)),
        "gate": list(gate_parts(result)),
        "responses": [*fields, *responses],
        "notes": list(run_parts.note_parts(result)),
    }


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(colours=COLOURS, grid=_GRID, probability_axis=PROBABILITY)
    environment.filters.update(
        across=lambda share: f"{round(100 * share, 2):g}%",
        down=lambda share: f"{round(100 * (1 - share), 2):g}%",
        curve=lambda band, measure: f"M{_staircase(band.edges, getattr(band, measure))}",
        outline=_outline,
        polyline=_polyline,
        area=_area,
        unbroken=_unbroken,
        assignments=assignments,
        probability=probability,
    )
    for kind in (Heading, Line, Table, Chart, FieldChart, RangeBar):
        environment.tests[kind.__name__] = lambda value, kind=kind: isinstance(value, kind)
    return environment


def _unbroken(text: str) -> Markup:
    """Escaped, and marked so that a line breaks before a range rather than in it, and never within 1e-9."""

    def exponents(piece: str) -> Markup:
        return _marked(_EXPONENT.split(piece), "exponent")

    return _marked([exponents(piece) for piece in _RANGE.split(text)], "ends")


def _marked(pieces: Sequence[str], kind: str) -> Markup:
    """Every second piece goes in a span. Markup's `format` and `join` escape what is not Markup already."""
    span = Markup('<span class="{}">{}</span>')
    return Markup().join(span.format(kind, piece) if i % 2 else piece for i, piece in enumerate(pieces))


def _staircase(edges: Floats, heights: Floats) -> str:
    """Path data from the first edge to the last, without the opening command."""
    xs, ys = (np.rint(share * _GRID).astype(int) for share in (edges, 1 - heights))
    steps = "".join(f"H{xs[i]}V{ys[i]}" for i in np.flatnonzero(np.diff(ys)) + 1)
    return f"{xs[0]} {ys[0]}{steps}H{xs[-1]}"


def _polyline(places: Floats, heights: Floats) -> str:
    xs, ys = (np.rint(share * _GRID).astype(int).tolist() for share in (places, 1 - heights))
    return " ".join(f"{x} {y}" for x, y in zip(xs, ys, strict=True))


def _area(ribbon: Ribbon) -> str:
    return f"M{_polyline(ribbon.x, ribbon.high)} {_polyline(ribbon.x[::-1], ribbon.low[::-1])}Z"


def _outline(band: StepBand) -> str:
    return f"M{_staircase(band.edges, band.plausibility)}L{_staircase(band.edges[::-1], band.belief[::-1])}Z"
