"""Combined evidence, told."""

from collections.abc import Iterator, Sequence

from evprop.report.parts.entropy import SWAPPED, base_name, entropy_parts, interval_text
from evprop.report.parts.layout import Heading, Line, Part, Table, count, probability
from evprop.result.combined import Combined, Subset

_MOST_ROWS = 50


def combined_parts(combined: Combined) -> Iterator[Part]:
    focal, base = combined.focal_elements, base_name(combined.entropy_base)
    if combined.rule:
        conflict = "" if combined.conflict is None else f"conflict K = {probability(combined.conflict)}"
        yield Heading(f"{count(len(combined.sources), 'source')} combined by {combined.rule}", conflict)
    if focal:
        yield _subsets("Focal elements", focal[:_MOST_ROWS])
    if len(focal) > _MOST_ROWS:
        yield Line(f"... and {len(focal) - _MOST_ROWS:,} lighter ones; -o writes them all.", "quiet")
    if combined.subsets:
        yield _subsets("Subsets asked for", combined.subsets)
    if combined.entropy:
        yield from entropy_parts(combined.entropy, "the frame")
    intervals = [(f"{row} across the sources", row.entropy_across_sources) for row in combined.subsets]
    found = [
        (name, interval) for name, interval in [*intervals, ("the given pairs", combined.entropy_of_pairs)] if interval
    ]
    if found:
        rows = [[name, interval_text(interval)] for name, interval in found]
        yield Table(f"Entropy intervals, {base}", ["Of", "[H_min, H_max]"], rows, text_columns=(0,))
    if any(interval.swapped for _, interval in found):
        yield SWAPPED


def _subsets(title: str, subsets: Sequence[Subset]) -> Table:
    rows = [[str(row), *map(probability, (row.mass, row.belief, row.plausibility, row.doubt))] for row in subsets]
    return Table(title, ["Set", "Mass", "Belief", "Plausibility", "Doubt"], rows, text_columns=(0,))
