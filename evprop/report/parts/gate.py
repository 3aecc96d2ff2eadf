"""Verdicts and differences from a baseline, told."""

import math
from collections.abc import Iterator, Sequence

from evprop.report.parts.layout import (
    Heading,
    Line,
    Part,
    Table,
    Tone,
    assignments,
    count,
    digits_for,
    number,
    probability,
)
from evprop.result.response import NotableCell
from evprop.result.run import Result
from evprop.result.verdicts import Comparison, Difference, Verdict

_TONES: dict[str, Tone] = {"pass": "good", "fail": "bad", "inconclusive": "doubt"}
_MOST_DIFFERENCES = 20


def title(verdict: Verdict) -> str:
    return f"{verdict.name}: {verdict.statement}" if verdict.name else verdict.statement


def measured(verdict: Verdict) -> str:
    value, judged = probability(verdict.value), probability(verdict.judged_value)
    return value if value == judged else f"{value} (at worst {judged})"


def gate_parts(result: Result) -> Iterator[Part]:
    if result.requirements:
        yield from _requirements(result.requirements)
    if result.comparison:
        yield from comparison_parts(result.comparison)


def _requirements(verdicts: Sequence[Verdict]) -> Iterator[Part]:
    passed = sum(verdict.verdict == "pass" for verdict in verdicts)
    yield Heading("Requirements", f"{passed} of {len(verdicts)} met")
    rows: list[list[str | Line]] = [
        [Line(v.verdict.upper(), _TONES[v.verdict]), title(v), measured(v), f"{v.margin:+.4g}"] for v in verdicts
    ]
    yield Table("", ["Verdict", "Requirement", "Value", "Margin"], rows, text_columns=(0, 1))
    yield from (Line(basis, "quiet") for basis in dict.fromkeys(basis for v in verdicts for basis in v.basis))
    for verdict in verdicts:
        if verdict.verdict != "pass":
            yield from explanation(verdict)


def explanation(verdict: Verdict) -> Iterator[Part]:
    """Why a requirement was not met."""
    tone = _TONES[verdict.verdict]
    found = f"{'Bel' if verdict.measure == 'belief' else 'Pl'} is {measured(verdict)}"
    yield Line(f"{title(verdict)} {'fails' if verdict.verdict == 'fail' else 'is inconclusive'}: {found}.", tone)
    if verdict.witness and verdict.joint:
        side = "holds" if verdict.witness.value > 0 else "does not hold"
        yield Line(f"The event {side} at {assignments(verdict.witness.point)}")
    elif verdict.witness:
        value = number(verdict.witness.value, max(6, digits_for(*sorted((verdict.level, verdict.witness.value))) - 3))
        yield Line(f"{verdict.response} = {value} at {assignments(verdict.witness.point)}")
    if verdict.cells:
        heading = f"{count(verdict.offending_cells, 'cell')} on the wrong side"
        heading += f"; the {len(verdict.cells)} heaviest" * (verdict.offending_cells > len(verdict.cells))
        yield cell_table(heading, None if verdict.joint else verdict.response, verdict.cells)


def cell_table(heading: str, response: str | None, cells: Sequence[NotableCell]) -> Table:
    """Without a response, its range is left out."""
    rows = []
    for cell in cells:
        digits = digits_for(cell.min, cell.max)
        ends = [f"[{number(cell.min, digits)}, {number(cell.max, digits)}]"] if response else []
        inputs = ", ".join(f"{name} {element}" for name, element in cell.elements.items())
        rows.append([str(cell.index + 1), probability(cell.bpa), *ends, inputs])
    header = ["Cell", "Mass", *filter(None, [response]), "Inputs"]
    return Table(heading, header, rows, text_columns=(len(header) - 1,))


def comparison_parts(comparison: Comparison) -> Iterator[Part]:
    differences = comparison.differences
    tolerances = f"atol {number(comparison.atol)}, rtol {number(comparison.rtol)}"
    yield Heading("Baseline", f"{comparison.baseline}, {tolerances}")
    if differences:
        yield Line(f"DRIFT: {count(len(differences), 'difference')}. {comparison.cause}", "bad")
        # What is missing comes first, so that a long list of moves cannot hide it.
        rows = [difference_row(d) for d in sorted(differences, key=lambda d: d.change is not None)[:_MOST_DIFFERENCES]]
        yield Table("", ["Response", "Quantity", "Baseline", "Now", "Change"], rows, text_columns=(0, 1))
        if len(differences) > len(rows):
            yield Line(f"... and {len(differences) - len(rows):,} more, all listed in JSON.", "quiet")
    else:
        yield Line(f"No drift. {comparison.cause}", "good")
    yield from (Line(note, "quiet") for note in comparison.notes)


def difference_row(difference: Difference) -> list[str]:
    old, new, start = difference.old, difference.new, [difference.response or "", difference.quantity]
    if isinstance(old, str) or isinstance(new, str):
        return [*start, str(old), str(new), ""]
    digits = max(6, digits_for(*sorted((old, new))) - 3)
    share = f" ({(new - old) / abs(old) * 100:+.3g}%)" if old and math.isfinite(new - old) else ""
    return [*start, number(old, digits), number(new, digits), f"{new - old:+.3g}{share}"]
