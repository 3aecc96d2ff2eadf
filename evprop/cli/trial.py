"""evprop check --run"""

from evprop.cli.console import show, warn
from evprop.deck.deck import Deck
from evprop.models.errors import assignments
from evprop.report.parts.layout import Heading, Line
from evprop.study.model.opening import try_once


def show_trial(deck: Deck) -> None:
    """Make one evaluation, and show its inputs, command, directory, output and what was read."""
    inputs, outcome = try_once(deck)
    for warning in outcome.warnings:
        warn(warning)
    names, row = deck.response_names, outcome.rows[0]
    steps = {
        "inputs": assignments(inputs),
        **outcome.story,
        "read": assignments(dict(zip(names, row[: len(names)].tolist(), strict=True))),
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
