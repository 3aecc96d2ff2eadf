"""A field in a heading and one short table, whatever its length."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from evprop.report.parts.layout import Heading, Line, Part, Table, count, digits_for, level, number, probability
from evprop.result.run import Result

_MOST_COLUMNS = 5  # what fits in 80 characters


def sign(result: Result) -> str:
    return ">" if result.method.distribution == "complementary" else "<="


def field_parts(result: Result, name: str) -> Iterator[Part]:
    field = (result.fields or {})[name]
    x, low, high = field.coordinates, min(field.min), max(field.max)
    value = partial(number, digits=digits_for(low, high))
    place = partial(number, digits=digits_for(min(x), max(x)))
    span = f"{count(len(x), 'point')}, {field.axis} {place(x[0])} to {place(x[-1])}"
    extent = f"range{' of the sample' * bool(field.sampled_range)} [{value(low)}, {value(high)}]"
    yield Heading(name, f"{span}, {extent}, {field.bounds} bounds")
    shown = np.unique(np.linspace(0, len(x) - 1, _MOST_COLUMNS).round().astype(int)).tolist()

    def row(label: str, values: Sequence[float], show: Callable[[float], str]) -> list[str]:
        return [label, *(show(values[i]) for i in shown)]

    rows = [row("max", field.max, value), row("min", field.min, value)]
    index, show = (
        ("", probability) if result.method.compute == "probabilities" else ("index of ", partial(number, digits=5))
    )
    for each in field.response_levels:
        event = f"({name} {sign(result)} {level(each.level)})"
        rows += [row(f"{index}Bel{event}", each.belief, show), row(f"{index}Pl{event}", each.plausibility, show)]
    for letter, levels in (("p", field.probability_levels), ("b", field.gen_reliability_levels)):
        for each in levels:
            asked = f"{letter} = {level(each.level)}"
            rows += [row(f"{asked} by Bel", each.belief, value), row(f"{asked} by Pl", each.plausibility, value)]
    yield Table("", [field.axis, *(place(x[i]) for i in shown)], rows, text_columns=(0,), grid=True)
    lowest, highest = (f"{field.axis} {place(x[i])}" for i in (field.min.index(low), field.max.index(high)))
    rest = ["every point"] * (len(shown) < len(x))
    rest += ["the values' intervals"] * any(
        each.belief_interval for each in (*field.response_levels, *field.probability_levels)
    )
    yield Line(
        f"Lowest at {lowest}, highest at {highest}." + (f" JSON and CSV have {' and '.join(rest)}." if rest else "")
    )
