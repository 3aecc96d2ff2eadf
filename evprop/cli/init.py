"""evprop init"""

import shlex
from importlib.resources import files
from pathlib import Path

import click

from evprop.report.files import OutputError, check_writable, write_text


@click.command()
@click.argument("deck", type=click.Path(path_type=Path), default="deck.yaml")
def init(deck: Path) -> None:
    """Write a commented deck that runs as it is, to DECK (by default deck.yaml). Nothing is overwritten."""
    if deck.is_dir():
        deck /= "deck.yaml"
    if deck.exists():
        raise OutputError(f"{deck} exists already; give another name, as in: evprop init study.yaml")
    check_writable(deck)
    write_text(deck, files("evprop.cli").joinpath("starter.yaml").read_text(encoding="utf-8"))
    click.echo(f"Wrote {deck}. Next: evprop run {shlex.quote(str(deck))}")
