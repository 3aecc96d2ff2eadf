"""evprop sensitivity"""

from pathlib import Path

import click

from evprop.cli import arguments
from evprop.cli.console import show, warn, watching
from evprop.deck.loading import load_deck
from evprop.report.outputs import sensitivity_outputs
from evprop.report.parts.sensitivity import sensitivity_parts
from evprop.study.options import Options
from evprop.study.sensitivity import PinchError, pinched_inputs, run_sensitivity


def _by_name(context: click.Context, parameter: click.Parameter, entries: tuple[str, ...]) -> dict[str, str]:
    for entry in entries:
        if "=" not in entry:
            raise click.BadParameter(f"expected {parameter.metavar}, found '{entry}'")
    return {name: value for name, _, value in (entry.rpartition("=") for entry in entries)}


@click.command()
@click.argument("deck", type=arguments.FILE)
@arguments.outputs("json, csv, md")
@click.option("--pinch", "values", multiple=True, metavar="NAME=VALUE", callback=_by_name, help="Pinch NAME to VALUE.")
@click.option(
    "--element", "elements", multiple=True, metavar="NAME=K", callback=_by_name, help="Pinch NAME to its K-th element."
)
@arguments.workers()
@click.option("--resume/--no-resume", default=True, help="Reuse stored evaluations, as it does by default.")
def sensitivity(
    deck: Path,
    paths: tuple[Path, ...],
    values: dict[str, str],
    elements: dict[str, str],
    jobs: int | None,
    scheduler: str | None,
    resume: bool,
) -> None:
    """Pinch each variable of DECK in turn, by default to its midpoint, and rank them by how far Bel and Pl close up."""
    loaded = load_deck(deck)
    outputs = sensitivity_outputs(paths)
    outputs.check(loaded.files)
    try:
        pinched = pinched_inputs(loaded, values, elements)
    except PinchError as error:
        raise click.UsageError(str(error)) from None
    with watching(Options(jobs=jobs, resume=resume and loaded.interface.recorded, scheduler=scheduler)) as options:
        ranking = run_sensitivity(loaded, pinched, options)
    try:
        outputs.write(ranking)
    finally:
        show(sensitivity_parts(ranking))
        for warning in ranking.warnings:
            warn(warning)
