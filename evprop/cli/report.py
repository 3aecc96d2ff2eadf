"""evprop report"""

from pathlib import Path

import click

from evprop.cli import arguments
from evprop.cli.results import show_result
from evprop.report.outputs import run_outputs
from evprop.result.reading import read_result


@click.command()
@click.argument("result", type=arguments.FILE)
@arguments.result_outputs()
def report(result: Path, paths: tuple[Path, ...], cells: Path | None, curves: Path | None, plot: bool | None) -> None:
    """Make tables, plots or a page from the JSON file RESULT, without the model."""
    stored = read_result(result)
    outputs = run_outputs(paths, filter(None, [cells]), filter(None, [curves]), all_cells=True)
    outputs.check([result])
    show_result(stored, plot)
    outputs.write(stored)
