"""evprop import"""

import shlex
from pathlib import Path

import click

from evprop.cli import arguments
from evprop.cli.console import warn
from evprop.deck.dakota.importing.paths import moved_deck
from evprop.deck.dakota.importing.writing import deck_text, opening_comment
from evprop.deck.dakota.translation import translate
from evprop.deck.loading import DAKOTA_ENDINGS, build_deck, read_source
from evprop.report.files import OutputError, check_writable, write_text


@click.command("import")
@click.argument("study", type=arguments.FILE)
@click.option("-o", "--output", "path", type=arguments.FILE, metavar="DECK", help="Write DECK, not standard output.")
def importing(study: Path, path: Path | None) -> None:
    """Turn STUDY, a Dakota input file, into a YAML deck that gives the same result. Nothing is overwritten."""
    if study.suffix.lower() in (".yaml", ".yml"):
        raise click.UsageError(f"{study} is a YAML deck already; name the Dakota file first, and the deck after -o")
    text = read_source(study)
    found = translate(str(study), text)
    build_deck(found.data, found.source, Path.cwd())
    data, warnings = found.data, list[str]()
    if path:
        _check_new(path)
        data, warnings = moved_deck(data, Path.cwd(), study.parent, path.parent)
    warnings = [*found.warnings, *warnings]
    deck = deck_text(data, [*opening_comment(text), f"Imported from {study.name}.", *warnings, *found.notes])
    for warning in warnings:
        warn(warning)
    if path:
        write_text(path, deck)
        click.echo(f"Wrote {path}. Next: evprop run {shlex.quote(str(path))}")
    else:
        click.echo(deck.encode(), nl=False)


def _check_new(path: Path) -> None:
    if path.is_file():
        raise OutputError(f"{path} exists already; remove it, or give another name")
    if path.suffix.lower() in DAKOTA_ENDINGS:
        raise OutputError(f"{path} would be read as a Dakota file; end its name with .yaml")
    check_writable(path)
