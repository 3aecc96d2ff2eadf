"""evprop compare"""

from pathlib import Path

import click

from evprop.cli import arguments
from evprop.cli.console import show
from evprop.cli.main import NOT_MET
from evprop.report.outputs import comparison_outputs
from evprop.report.parts.gate import comparison_parts
from evprop.result import comparing
from evprop.result.reading import read_result


@click.command()
@click.argument("old", type=arguments.FILE)
@click.argument("new", type=arguments.FILE)
@arguments.outputs("json, csv, md, xml")
@arguments.tolerances()
def compare(old: Path, new: Path, paths: tuple[Path, ...], atol: float, rtol: float) -> None:
    """Show what moved from the JSON result OLD to NEW, and exit 1 if anything did."""
    outputs = comparison_outputs(paths)
    outputs.check([old, new])
    comparison = comparing.compare(read_result(old), read_result(new), str(old), atol, rtol)
    show(comparison_parts(comparison))
    outputs.write(comparison)
    if comparison.differences:
        click.get_current_context().exit(NOT_MET)
