"""evprop run"""

from pathlib import Path

import click

from evprop.api import checked_outputs
from evprop.cli import arguments
from evprop.cli.console import show, tell, warn, watching
from evprop.cli.main import NOT_MET
from evprop.cli.progress import Status
from evprop.cli.results import show_result
from evprop.deck.loading import load_deck
from evprop.report.parts.layout import Line
from evprop.result.comparing import compare
from evprop.result.reading import read_result
from evprop.study.cost import forecast
from evprop.study.options import Options
from evprop.study.run import as_run, run_study


@click.command()
@click.argument("deck", type=arguments.FILE)
@arguments.result_outputs()
@click.option("--all-cells", is_flag=True, help="Write the cells into JSON even past 100,000.")
@arguments.workers()
@click.option("--resume", is_flag=True, help="Reuse the evaluations stored by earlier runs of this deck.")
@click.option("--baseline", type=arguments.FILE, metavar="FILE", help="Exit 1 on drift from this JSON result.")
@arguments.tolerances()
@click.option("--dakota-levels", is_flag=True, help="Read ties and probability levels as Dakota does.")
def run(
    deck: Path,
    paths: tuple[Path, ...],
    cells: Path | None,
    curves: Path | None,
    plot: bool | None,
    all_cells: bool,
    jobs: int | None,
    scheduler: str | None,
    resume: bool,
    baseline: Path | None,
    atol: float,
    rtol: float,
    dakota_levels: bool,
) -> None:
    """Run DECK, a YAML deck or a Dakota .in file, and print belief and plausibility tables."""
    loaded = load_deck(deck)
    if dakota_levels and (loaded.method.dependence == "unknown" or loaded.method.sample_size):
        raise click.UsageError(
            "--dakota-levels does not go with unknown dependence or cell_samples, which Dakota lacks"
        )
    old = read_result(baseline) if baseline else None
    outputs = checked_outputs(loaded, paths, cells, curves, all_cells, baseline)
    options = Options(jobs=jobs, resume=resume, scheduler=scheduler, dakota_levels=dakota_levels, baseline=old)
    status = Status(forecast(as_run(loaded, options)), warn)
    tell(str(status.expected))
    try:
        with watching(options, status) as options:
            result = run_study(loaded, options)
    except KeyboardInterrupt:
        if so_far := status.result():
            show(
                [Line("Interrupted. This is what is known so far; it is not final, and no file was written.", "doubt")]
            )
            show_result(so_far, plot=False)
        else:
            tell("No value is known yet.")
        raise
    if old:
        result.comparison = compare(old, result, str(baseline), atol, rtol)
    try:
        outputs.write(result)
    finally:
        show_result(result, plot)
    if not result.passed:
        click.get_current_context().exit(NOT_MET)
