"""evprop check --run"""

from evprop.cli.console import show, warn
from evprop.deck.deck import Deck
from evprop.evidence.arrays import Floats
from evprop.models.errors import assignments
from evprop.report.parts.layout import Heading, Line
from evprop.study.model.opening import try_once


def show_trial(deck: Deck) -> None:
    """Make one evaluation, and show its inputs, command, directory, output and what was read."""
    deck = deck.for_model
    inputs, outcome = try_once(deck)
    for warning in outcome.warnings:
        warn(warning)
    names, row = deck.response_names, outcome.rows[0]
    steps = {
        "inputs": assignments(inputs),
        **outcome.story,
        "read": ", ".join(_read(deck, name, row) for name in deck.quantities.whole),
    }
    if len(row) > len(names):
        for name, gradient in zip(names, row[len(names) :].reshape(len(names), -1).tolist(), strict=True):
            steps[f"gradient of {name}"] = assignments(dict(zip(deck.uncertain_names, gradient, strict=True)))
    width = max(map(len, steps)) + 1
    lines = [
        Line(f"  {f'{step}:' if i == 0 else '':<{width}} {line}")
        for step, text in steps.items()
        for i, line in enumerate(text.splitlines() or ["(none)"])
    ]
    show([Heading("One evaluation", f"{outcome.seconds:.3g} s"), *lines])


def _read(deck: Deck, name: str, row: Floats) -> str:
    values = [repr(value) for value in row[deck.quantities.columns(name)].tolist()]
    if name not in deck.quantities.arrays:
        return f"{name} = {values[0]}"
    return f"{name} = [{', '.join(values if len(values) < 5 else [*values[:2], '...', values[-1]])}]"
