"""evprop combine"""

from pathlib import Path
from typing import get_args

import click

from evprop.cli import arguments
from evprop.cli.console import show, warn
from evprop.deck.combine_file import load_combine_file
from evprop.evidence.combination import Rule
from evprop.report.outputs import combined_outputs
from evprop.report.parts.combined import combined_parts
from evprop.study.combining import describe_combination


@click.command()
@click.argument("file", type=arguments.FILE)
@arguments.outputs("json, csv, md")
@click.option("--rule", type=click.Choice(get_args(Rule)), help="Combine by this rule instead of the file's.")
def combine(file: Path, paths: tuple[Path, ...], rule: Rule | None) -> None:
    """Combine the sources of evidence in FILE (YAML or CSV), and give mass, Bel, Pl, doubt and entropy."""
    outputs = combined_outputs(paths)
    request = load_combine_file(file, rule)
    outputs.check(request.files)
    combined = describe_combination(request)
    show(combined_parts(combined))
    for warning in combined.warnings:
        warn(warning)
    outputs.write(combined)
