"""evprop check"""

from pathlib import Path

import click

from evprop.api import checked_outputs
from evprop.cli import arguments
from evprop.cli.console import show, warn
from evprop.deck.deck import Deck
from evprop.deck.loading import load_deck
from evprop.report.parts.layout import Line, Table, count, number, probability
from evprop.study.cost import forecast
from evprop.study.model.layers import check_layers
from evprop.study.model.opening import check_interface
from evprop.study.plan import solver_name
from evprop.study.size import count_in_words, joint_of
from evprop.study.summary.describing import describe_input
from evprop.study.summary.remarks import deck_warnings


@click.command()
@click.argument("deck", type=arguments.FILE)
@click.option("--run", "trial", is_flag=True, help="Also make one evaluation, and show every step of it.")
def check(deck: Path, trial: bool) -> None:
    """Validate DECK, its model and its outputs, and say what a run will cost."""
    loaded = load_deck(deck)
    expected, cells = forecast(loaded), joint_of(loaded).count
    check_interface(loaded, warn=warn)
    check_layers(loaded)
    checked_outputs(loaded)
    for warning in deck_warnings(loaded):
        warn(warning)
    rows = []
    for item in loaded.inputs:
        variable, evidence = item.variable, describe_input(item)
        span = f"[{number(variable.lower.min())}, {number(variable.upper.max())}]"
        conflict = "" if evidence.conflict is None else f", conflict K = {probability(evidence.conflict)}"
        values = count(len(variable.values), "value") if variable.kind == "set" else span
        rows.append([item.name, (evidence.origin or evidence.kind) + conflict, f"{len(variable):,}", values])
    size = f"{count_in_words(cells)} cell{'s' * (cells != 1)}"
    method = f"{loaded.method_name}, solver {solver_name(loaded)}"
    show(
        [
            Line(f"{deck} is valid: {size}; {method}; responses {', '.join(loaded.quantities.known)}."),
            Table("", ["Variable", "Evidence", "Focal elements", "Span"], rows, text_columns=(0, 1)),
            *_integrated(loaded),
            Line(str(expected)),
            *(Line(note, "quiet") for note in loaded.notes),
        ]
    )
    if trial:
        from evprop.cli.trial import show_trial

        show_trial(loaded, expected)


def _integrated(deck: Deck) -> list[Line]:
    if not deck.nesting:
        return []
    from evprop.study.statistics.remarks import describe_aleatory

    return [Line(f"Integrated over: {'; '.join(map(describe_aleatory, deck.nesting.aleatory))}.")]
