"""The result of a run."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import ConfigDict, Field, PrivateAttr

from evprop.evidence import measures
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Value, Variable
from evprop.result.cells import MAX_CELLS_IN_JSON
from evprop.result.field import FieldResponse
from evprop.result.record import FORMAT_VERSION, FocalElement, Mass, Record
from evprop.result.response import Response
from evprop.result.verdicts import Comparison, Verdict


class WeightedElement(FocalElement):
    """A focal element with its mass."""

    bpa: Mass


class InputEvidence(Record):
    """One uncertain input."""

    kind: Literal["continuous", "integer", "set"]
    elements: list[WeightedElement]
    origin: str | None = None
    """The distribution, fuzzy number or combination that the elements come from."""
    conflict: Mass | None = None
    """K, between the sources."""


class Method(Record):
    """How the result was obtained."""

    name: str = "global_evidence"
    solver: str = "auto"
    """The one that ran."""
    seed: int = 1
    distribution: Literal["cumulative", "complementary"] = "cumulative"
    compute: Literal["probabilities", "gen_reliabilities"] = "probabilities"
    dependence: Literal["independent", "unknown", "alpha_cuts"] = "independent"
    cell_samples: int | None = None
    probability_tolerance: float | None = None
    """Given if cells were drawn with weights, and Bel and Pl estimated to this share."""
    dakota_levels: bool = False

    @property
    def range_only(self) -> bool:
        return self.name.endswith("interval_est")


class Evaluations(Record):
    """Counts of distinct points."""

    total: int
    reused: int = 0
    """Of the total, those that came from the store or an imported file."""
    failed: int = 0


class Convergence(Record):
    """Why the search stopped, and what it left open."""

    converged: bool = True
    stop_reason: str = "converged"
    """converged, completed (a fixed plan ran to its end), max_function_evaluations or max_iterations."""
    mass_in_doubt: Mass = 0.0
    """The mass of the cells that the search had not finished."""


class Ignorance(Record):
    """Mass with an unbounded range. It lowers Bel and raises Pl by at most as much."""

    tails: Mass = 0.0
    """Cut from the tails of distributions."""
    failures: Mass = 0.0
    """In cells that hold a failed evaluation."""


class FailedEvaluation(Record):
    """An evaluation that failed, and that the deck allowed to."""

    inputs: dict[str, Value]
    message: str
    directory: str | None = None
    error_output: str | None = None


class Provenance(Record):
    """All that may differ between two runs of the same deck and seed."""

    versions: dict[str, str] = {}
    deck: str | None = None
    deck_path: str | None = None
    """From the root of its repository, so that decks of one name can be told apart."""
    deck_hashes: dict[str, str] = {}
    """By block, of what it means and not how it is typed."""
    model_hash: str | None = None
    started: str | None = None
    seconds: float | None = None
    model_seconds: float | None = None
    failures: list[FailedEvaluation] = []
    """The first hundred."""


class Result(Record):
    """The result of `evprop run`. Infinities are written as the strings "inf" and "-inf"."""

    model_config = ConfigDict(title="evprop result")

    format_version: int = FORMAT_VERSION
    variables: list[str]
    evaluations: Evaluations
    method: Method = Field(default_factory=Method)
    cell_count: int | None = None
    convergence: Convergence = Field(default_factory=Convergence)
    ignorance: Ignorance = Field(default_factory=Ignorance)
    warnings: list[str] = []
    """Reasons to doubt the result."""
    notes: list[str] = []
    """The method's assumptions."""
    requirements: list[Verdict] = []
    comparison: Comparison | None = None
    """With the baseline, if one was given."""
    evidence: dict[str, InputEvidence] = {}
    state: dict[str, Value] = {}
    responses: dict[str, Response]
    fields: dict[str, FieldResponse] | None = None
    """The responses that are curves."""
    provenance: Provenance = Field(default_factory=Provenance)

    _cells: Cells | None = PrivateAttr(None)

    @property
    def passed(self) -> bool:
        """Whether every requirement was met and nothing drifted from the baseline."""
        drifted = self.comparison is not None and bool(self.comparison.differences)
        return not drifted and all(requirement.verdict == "pass" for requirement in self.requirements)

    def whole_fields(self) -> dict[str, FieldResponse]:
        """Those whose points do not stand under `responses` as well, as the points of a Dakota deck's do."""
        return {name: field for name, field in (self.fields or {}).items() if f"{name}_1" not in self.responses}

    def to_dict(self, all_cells: bool = False) -> dict[str, Any]:
        """As it is written to JSON. Past 100,000 cells they are left out, unless `all_cells`."""
        whole = math.prod(len(evidence.elements) for evidence in self.evidence.values())
        weighted = whole if self.method.probability_tolerance else 0  # such draws stand for all the cells
        large = [
            name
            for name, r in self.responses.items()
            if r.cells and max(len(r.cells), weighted if r.draws else 0) > MAX_CELLS_IN_JSON
        ]
        exclude = None if all_cells else {"responses": {name: {"cells"} for name in large}}
        return self.model_dump(mode="json", exclude_none=True, exclude=exclude)


def kinds_of_bounds(result: Result) -> list[str]:
    fields = (result.fields or {}).values()
    return list(
        dict.fromkeys([*(each.bounds for each in result.responses.values()), *(each.bounds for each in fields)])
    )


def with_points(result: Result) -> Result:
    """With each point of a field as a response, T_1 and so on. A result read from JSON has not their cells."""
    points = {
        f"{name}_{i + 1}": field._in_full(i)
        for name, field in result.whole_fields().items()
        if field._in_full
        for i in range(len(field.coordinates))
    }
    return result.model_copy(update={"responses": result.responses | points})


def input_cells(result: Result, name: str) -> Cells | None:
    """The focal elements behind a response's cells. A result read from JSON has them only for a whole product."""
    method, response = result.method, result.responses[name]
    drawn = method.cell_samples or response.draws
    if result._cells or drawn or method.dependence == "alpha_cuts" or method.range_only:
        return result._cells
    inputs = {each: result.evidence[each] for each in response.variables or result.evidence}
    if not response.cells or math.prod(len(evidence.elements) for evidence in inputs.values()) != len(response.cells):
        return None
    return Cells(tuple(_variable(each, evidence) for each, evidence in inputs.items()))


def all_steps(result: Result, name: str) -> measures.Curves | None:
    """A response's curves with no step left out, or failing that as they were stored."""
    response = result.responses[name]
    if response._all_steps is not None:
        return response._all_steps()
    cells, stored = response.cells, response.curves
    if cells is not None and result.method.dependence != "unknown":
        ranges = measures.RandomSet(cells.bpa, cells.min, cells.max, result.ignorance.tails)
        return ranges.curves(result.method.distribution == "complementary")
    if stored is None:
        return None
    return measures.Curves(
        np.array(stored.levels), np.array(stored.belief), np.array(stored.plausibility), stored.exact
    )


def _variable(name: str, evidence: InputEvidence) -> Variable:
    if evidence.kind == "set":
        return Variable.from_sets(name, [e.values or () for e in evidence.elements], [e.bpa for e in evidence.elements])
    rows = [(*element.interval, element.bpa) for element in evidence.elements if element.interval]
    return Variable.from_intervals(name, rows, integer=evidence.kind == "integer")
