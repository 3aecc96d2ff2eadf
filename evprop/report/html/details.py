"""What the page tells beyond the parts that it shares with the terminal."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from evprop.report.html.evidence import element_text
from evprop.report.parts.layout import Line, count, digits_for, number, probability
from evprop.report.plot.geometry import wrong_above
from evprop.result.record import FocalElement
from evprop.result.response import NotableCell
from evprop.result.run import Result

Fact = tuple[str, str]
CellEntry = tuple[str, str]  # a range or focal element, and its value at the cell's extreme


class CellColumns(NamedTuple):
    """A column for each cell and a row for each input, which stays readable with thirty inputs."""

    title: str
    cells: Sequence[int]
    rows: Sequence[tuple[str, Sequence[CellEntry]]]


def headlines(result: Result) -> Iterator[Line]:
    """The outcome in a few words each, the gravest first."""
    if not result.convergence.converged:
        yield Line("NOT CONVERGED: the search stopped before it had finished", "bad")
    verdicts = [requirement.verdict for requirement in result.requirements]
    total = count(len(verdicts), "requirement")
    if "fail" in verdicts:
        yield Line(f"FAIL: {verdicts.count('fail')} of {total} not met", "bad")
    if result.comparison and result.comparison.differences:
        yield Line(f"DRIFT: {count(len(result.comparison.differences), 'difference')} from the baseline", "bad")
    if "inconclusive" in verdicts:
        yield Line(f"INCONCLUSIVE: {verdicts.count('inconclusive')} of {total} undecided", "doubt")
    if verdicts and result.passed:
        yield Line(f"PASS: {len(verdicts)} of {total} met", "good")


def extreme_cells(result: Result, name: str) -> Iterator[CellColumns]:
    """The highest first, unless only low values of the response are at issue."""
    response = result.responses[name]
    sides = {wrong_above(verdict) for verdict in result.requirements if verdict.response == name}
    ends = [("highest", response.highest_cells), ("lowest", response.lowest_cells)]
    for word, cells in ends[::-1] if sides == {False} else ends:
        if cells:
            rows = [("Mass", [(probability(cell.bpa), "") for cell in cells]), (name, list(map(_response, cells)))]
            rows += [(variable, [_input(cell, variable) for cell in cells]) for variable in cells[0].elements]
            yield CellColumns(f"Cells with the {word} {name}", [cell.index + 1 for cell in cells], rows)


def _response(cell: NotableCell) -> CellEntry:
    show = partial(number, digits=digits_for(cell.min, cell.max))
    return f"[{show(cell.min)}, {show(cell.max)}]", "" if cell.value is None else show(cell.value)


def _input(cell: NotableCell, variable: str) -> CellEntry:
    """The value has its element's digits, or one at an end would seem to lie outside."""
    element, value = cell.elements.get(variable, FocalElement()), (cell.point or {}).get(variable, "")
    digits = max(8, digits_for(*element.interval or (0, 0)))
    return element_text(element, digits), number(value, digits) if isinstance(value, float) else str(value)


def method_facts(result: Result) -> Iterator[Fact]:
    """A stored result may lack some, and a default is no fact."""
    method, convergence, ignorance = result.method, result.convergence, result.ignorance
    if "method" in result.model_fields_set:
        yield "Method", f"{method.name}, solver {method.solver}, seed {method.seed}"
        if not method.range_only:
            yield "Dependence", method.dependence
    if result.cell_count and not method.range_only:
        drawn = f", from {count(method.cell_samples, 'draw')}" if method.cell_samples else ""
        yield "Cells", f"{result.cell_count:,}{', drawn with weights' if method.probability_tolerance else drawn}"
    evaluations = result.evaluations
    yield "Evaluations", f"{evaluations.total:,} ({evaluations.reused:,} reused, {evaluations.failed:,} failed)"
    if "convergence" in result.model_fields_set:
        reason = convergence.stop_reason
        yield "Search", reason if convergence.converged else f"NOT CONVERGED ({reason})"
    for label, mass in (
        ("Mass in doubt", convergence.mass_in_doubt),
        ("Mass in cut tails", ignorance.tails),
        ("Mass of failed cells", ignorance.failures),
    ):
        if mass:
            yield label, probability(mass)


def provenance_facts(result: Result) -> Iterator[Fact]:
    origin = result.provenance
    in_model = "" if origin.model_seconds is None else f", of which {origin.model_seconds:g} s in the model"
    facts = {
        "Deck": origin.deck,
        "Started": origin.started,
        "Time": None if origin.seconds is None else f"{origin.seconds:g} s{in_model}",
        "Versions": ", ".join(f"{name} {version}" for name, version in origin.versions.items()),
        "Model hash": origin.model_hash,
        "Deck hashes": ", ".join(f"{block}\N{NO-BREAK SPACE}{digest}" for block, digest in origin.deck_hashes.items()),
    }
    yield from ((label, text) for label, text in facts.items() if text)
