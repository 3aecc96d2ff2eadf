"""evprop check --run"""

from evprop.cli.console import show, warn
from evprop.deck.deck import Deck
from evprop.evidence.arrays import Floats
from evprop.models.errors import assignments
from evprop.report.parts.layout import Heading, Line
from evprop.study.cost import LONG_SECONDS, Forecast, cheaper_way, duration, own_seconds
from evprop.study.model.opening import try_once

CALL_SECONDS = 0.005  # what a first call of NumPy code can take, however cheap each point is


def show_trial(study: Deck, expected: Forecast) -> None:
    """Make one evaluation, and show its inputs, command, directory, output what was read and the time for a run."""
    deck = study.for_model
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
    show(
        [Heading("One evaluation", f"{outcome.seconds:.3g} s"), *lines, _time_needed(study, expected, outcome.seconds)]
    )


def _time_needed(deck: Deck, expected: Forecast, seconds: float) -> Line:
    interface, jobs = deck.interface, deck.interface.evaluation_concurrency
    # One point's time in a vectorized model is mostly that of the call, which many points share.
    shared = interface.expression is not None or bool(interface.function and interface.function.vectorized)
    seconds = 0.0 if shared and (interface.expression is not None or seconds < CALL_SECONDS) else seconds
    in_model = seconds * expected.evaluations / jobs
    whole = duration(in_model + own_seconds(deck) * expected.evaluations)
    said = f"A run will take {'up to' if shared and seconds else 'about'} {whole}"
    said += f", with {jobs} evaluations at once." if jobs > 1 else "."
    parallel = "'-j N' runs N evaluations at once." if jobs == 1 and in_model > LONG_SECONDS else None
    return Line(" ".join(filter(None, [said, cheaper_way(deck, seconds), parallel])))


def _read(deck: Deck, name: str, row: Floats) -> str:
    values = [repr(value) for value in row[deck.quantities.columns(name)].tolist()]
    if name not in deck.quantities.arrays:
        return f"{name} = {values[0]}"
    return f"{name} = [{', '.join(values if len(values) < 5 else [*values[:2], '...', values[-1]])}]"
