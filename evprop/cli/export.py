"""evprop export"""

import math
from pathlib import Path

import click

from evprop.cli import arguments
from evprop.cli.console import warn
from evprop.deck.loading import load_deck
from evprop.models.dakota.tabular import Tabular
from evprop.report.files import OutputError, atomic_text, check_writable, write_csv
from evprop.report.parts.layout import count
from evprop.study.model.stored_points import StoredTable, stored_evaluations


@click.command()
@click.argument("deck", type=arguments.FILE)
@click.option(
    "-o",
    "--output",
    "paths",
    type=arguments.FILE,
    multiple=True,
    required=True,
    metavar="FILE",
    help="FILE.csv, or FILE.dat for Dakota's tabular format. May be repeated.",
)
def export(deck: Path, paths: tuple[Path, ...]) -> None:
    """Write the evaluations in the newest store of DECK as a table. The run may still be going."""
    loaded = load_deck(deck)
    for path in paths:
        if path.suffix.lower() not in (".csv", ".dat"):
            raise OutputError(f"cannot write {path}: end the name in .csv, or in .dat for Dakota's tabular format")
        check_writable(path)
    stored = stored_evaluations(loaded, warn)
    failed = sum(error is not None for _, error in stored.rows)
    for path in paths:
        if path.suffix.lower() == ".csv":
            header = ["eval_id", *stored.variables, *stored.responses, "failure"]
            write_csv(path, header, ([i, *values, error] for i, (values, error) in enumerate(stored.rows, 1)))
        else:
            _write_tabular(path, stored, Tabular(loaded.interface.id_interface))
        among = f" ({failed:,} failed)" if failed else ""
        click.echo(f"Wrote {count(len(stored.rows), 'evaluation')}{among} from {stored.folder} to {path}.")


def _write_tabular(path: Path, stored: StoredTable, layout: Tabular) -> None:
    with atomic_text(path) as file:
        file.write(layout.heading([*stored.variables, *stored.responses]))
        for i, (values, _) in enumerate(stored.rows, 1):
            file.write(layout.row(i, [math.nan if value is None else value for value in values]))
