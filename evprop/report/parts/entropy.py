"""Measures of entropy, told."""

import math
from collections.abc import Iterator

from evprop.report.parts.layout import Line, Part, Table, number
from evprop.result.entropy import Entropy, EntropyInterval

SWAPPED = Line("H_min is above H_max: the ends have swapped, as they can because -p log p rises below 1/e.", "doubt")


def base_name(base: float) -> str:
    return "base e" if base == math.e else f"base {number(base)}"


def interval_text(interval: EntropyInterval) -> str:
    return f"[{number(interval.h_min, 3)}, {number(interval.h_max, 3)}]" + " swapped" * interval.swapped


def entropy_parts(entropy: Entropy, frame: str) -> Iterator[Part]:
    rows = [
        ["Interval [H_min, H_max] (a heuristic)", interval_text(entropy.interval)],
        ["Greatest Shannon entropy", number(entropy.greatest, 4)],
        ["Least Shannon entropy", "frame too large" if entropy.least is None else number(entropy.least, 4)],
        ["Nonspecificity", number(entropy.nonspecificity, 4)],
    ]
    yield Table(f"Entropy of {frame}", ["Measure", base_name(entropy.base).capitalize()], rows, text_columns=(0,))
    if entropy.interval.swapped:
        yield SWAPPED
