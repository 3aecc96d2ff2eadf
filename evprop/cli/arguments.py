"""Arguments and options that several commands share."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from evprop.result.comparing import DEFAULT_ATOL, DEFAULT_RTOL

Decorated = TypeVar("Decorated", bound=Callable[..., Any])
FILE = click.Path(path_type=Path, readable=False)  # the readers and writers give the better message


def outputs(endings: str) -> Callable[[Decorated], Decorated]:
    text = f"Also write FILE; its ending picks the format ({endings}). May be repeated."
    return click.option("-o", "--output", "paths", type=FILE, multiple=True, metavar="FILE", help=text)


def _together(*options: Callable[[Any], Any]) -> Callable[[Decorated], Decorated]:
    def decorate(command: Decorated) -> Decorated:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _tolerance(context: click.Context, parameter: click.Parameter, value: float) -> float:
    if not 0 <= value < math.inf:
        raise click.BadParameter("must be a finite number, zero or more")
    return value


def result_outputs() -> Callable[[Decorated], Decorated]:
    return _together(
        outputs("json, csv, md, xml, html, png, svg, pdf"),
        click.option("--cells", type=FILE, metavar="FILE", help="Write every cell's mass, inputs and bounds as CSV."),
        click.option("--curves", type=FILE, metavar="FILE", help="Write every step of Bel and Pl as CSV."),
        click.option("--plot/--no-plot", default=None, help="Draw Bel and Pl as text. By default, on a terminal."),
    )


def workers() -> Callable[[Decorated], Decorated]:
    return _together(
        click.option("-j", "--jobs", type=click.IntRange(min=1), metavar="N", help="Run N evaluations at once."),
        click.option("--scheduler", metavar="ADDRESS", help="Run the evaluations on this Dask scheduler."),
    )


def tolerances() -> Callable[[Decorated], Decorated]:
    common: dict[str, Any] = {"type": float, "callback": _tolerance, "show_default": True}
    return _together(
        click.option("--atol", default=DEFAULT_ATOL, help="Absolute change that is not drift.", **common),
        click.option("--rtol", default=DEFAULT_RTOL, help="Relative change that is not drift.", **common),
    )
