"""The tables and sentences that tell a run's result."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from evprop.report.parts.entropy import entropy_parts
from evprop.report.parts.layout import (
    Heading,
    Line,
    Part,
    Table,
    assignments,
    count,
    digits_for,
    level,
    number,
    probability,
)
from evprop.result.record import Range
from evprop.result.response import Fuzzy, Level
from evprop.result.run import Result, kinds_of_bounds

Format = Callable[[float], str]

BOUNDS_MEANING = {
    "attained": "Bounds are attained: values that the model returned, so Pl may be too low if an extreme was missed.",
    "estimated": "Bounds are estimated: predicted, not returned by the model. Brackets give each value's band.",
    "certified": "Bounds are certified: a proven enclosure. Brackets run from the proven value to the attained one.",
}
_CERTIFIED_DRAWS = "Each cell's bounds are certified, but values from drawn cells are estimates."
_MOST_CUTS = 10
_MOST_FAILURES = 5


def event(result: Result, name: str) -> str:
    return f"{name} {'>' if result.method.distribution == 'complementary' else '<='} z"


def summary(result: Result) -> str:
    method, evaluations = result.method, result.evaluations
    extra = [f"{amount:,} {word}" for word in ("reused", "failed") if (amount := getattr(evaluations, word))]
    facts = [f"{method.name}, solver {method.solver}"] if "method" in result.model_fields_set else []
    if result.cell_count and not method.range_only:
        drawn = method.probability_tolerance and all(response.draws for response in result.responses.values())
        facts.append(count(result.cell_count, "drawn cell" if drawn else "cell"))
    facts.append(count(evaluations.total, "evaluation") + (f" ({', '.join(extra)})" if extra else ""))
    return ", ".join(facts) + ("" if result.convergence.converged else ", NOT CONVERGED")


def response_parts(result: Result, name: str) -> Iterator[Part]:
    response = result.responses[name]
    value = partial(number, digits=digits_for(response.min, response.max))
    facts = [f"range {_range((response.min, response.max), value)}", f"{response.bounds} bounds"]
    if response.sampled_range:
        facts[0] = facts[0].replace("range", "range of the sample")
    if response.error is not None:
        facts.append(f"typical error {number(response.error, 2)}")
    yield Heading(name, ", ".join(facts))
    if result.method.range_only:
        yield from _extremes(result, name, value)
    chance = f"P({event(result, name)})"
    if response.response_levels and result.method.compute == "probabilities":
        yield _levels(chance, ["z", "Belief", "Plausibility"], response.response_levels, probability)
    elif response.response_levels:
        header = ["z", "By belief", "By plausibility"]
        yield _levels(
            f"Generalized reliability of {chance}", header, response.response_levels, partial(number, digits=5)
        )
    values = ["z by belief", "z by plausibility"]
    if response.probability_levels:
        yield _levels(f"z where {chance} reaches p", ["p", *values], response.probability_levels, value)
    if response.gen_reliability_levels:
        yield _levels(f"z where {chance} reaches Phi(-b)", ["b", *values], response.gen_reliability_levels, value)
    if response.expected_value is not None and response.area is not None:
        mean = _range(response.expected_value, value)
        yield Line(f"Expected value in {mean}; area between Bel and Pl {number(response.area, 4)}.")
        ends = [_range(interval, value) for interval in response.expected_value_interval or ()]
        if any(value(low) != value(high) for low, high in response.expected_value_interval or ()):
            yield Line(f"Its lower end lies in {ends[0]}, and its upper end in {ends[1]}.", "quiet")
    if response.fuzzy:
        yield from _fuzzy(response.fuzzy, value)
    if response.entropy:
        yield from entropy_parts(response.entropy, "the bins between the response levels")


def evidence_parts(result: Result) -> Iterator[Part]:
    for name, evidence in result.evidence.items():
        if evidence.conflict is not None:
            yield Line(f"{name}: {evidence.origin}, conflict K = {probability(evidence.conflict)}.")


def failure_parts(result: Result) -> Iterator[Part]:
    failures = result.provenance.failures[:_MOST_FAILURES]
    if failures:
        yield Heading("Failed evaluations", f"{len(failures)} of {result.evaluations.failed:,}")
    for failure in failures:
        yield Line(f"At {assignments(failure.inputs)}: {failure.message}", "doubt")
        yield from (Line(f"  {line}", "quiet") for line in (failure.error_output or "").splitlines()[-5:])
        if failure.directory:
            yield Line(f"  kept in {failure.directory}", "quiet")


def note_parts(result: Result) -> Iterator[Part]:
    kinds = kinds_of_bounds(result)
    drawn = result.method.cell_samples or result.method.probability_tolerance
    meanings = BOUNDS_MEANING | ({"certified": _CERTIFIED_DRAWS} if drawn else {})
    yield from (Line(note, "quiet") for note in (*(meanings[kind] for kind in kinds), *result.notes))


def estimate(value: float, interval: Range | None, show: Format) -> str:
    settled = interval is None or show(interval[0]) == show(interval[1])
    return show(value) if interval is None or settled else f"{show(value)} {_range(interval, show)}"


def _range(ends: Range, show: Format) -> str:
    return f"[{show(ends[0])}, {show(ends[1])}]"


def _levels(title: str, header: list[str], rows: Sequence[Level], show: Format) -> Table:
    entries = [
        [
            level(r.level),
            estimate(r.belief, r.belief_interval, show),
            estimate(r.plausibility, r.plausibility_interval, show),
        ]
        for r in rows
    ]
    return Table(title, header, entries)


def _extremes(result: Result, name: str, value: Format) -> Iterator[Part]:
    response = result.responses[name]
    rows = []
    for word, bound, cells in (
        ("min", response.min, response.lowest_cells),
        ("max", response.max, response.highest_cells),
    ):
        seen = cells[0] if cells else None
        where = assignments(seen.point) if seen and seen.point else ""
        if seen and seen.value is not None and seen.value != bound:
            where = f"{value(seen.value)} at {where}"
        rows.append([word, value(bound), where])
    yield Table("", ["", name, "Attained at"], rows, text_columns=(0, 2))


def _fuzzy(fuzzy: Fuzzy, value: Format) -> Iterator[Part]:
    step = -(-len(fuzzy.cuts) // _MOST_CUTS)
    cuts = [*fuzzy.cuts[:-1:step], fuzzy.cuts[-1]]
    if fuzzy.quantile is None:
        rows = [[number(cut.alpha, 4), _range(cut.interval, value)] for cut in cuts]
        yield Table("As a fuzzy number (Bel is necessity, Pl is possibility)", ["alpha", "Cut"], rows)
        return
    rows = [[number(cut.alpha, 4), _range(cut.interval, value), _range(cut.mean, value)] for cut in cuts]
    yield Table("Fuzzy summary", ["alpha", f"Guyonnet, d = {level(fuzzy.quantile)}", "Mean fuzzy number"], rows)
    yield Line(f"Imprecision {number(fuzzy.imprecision, 4)}; variability {number(fuzzy.variability, 4)}.")
    yield Line("Guyonnet's summary mixes variability into imprecision; Bel and Pl keep them apart.", "quiet")
