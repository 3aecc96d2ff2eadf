"""The `method` block."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from evprop.deck.blocks.base import (
    Block,
    Count,
    Forms,
    Natural,
    Number,
    OneOrMore,
    Positive,
    Probability,
    refusal,
    to_number,
)

MAX_CELL_SAMPLES = 2_000_000

GlobalSolver = Literal["auto", "lhs", "ea", "ego", "sbgo", "vertex", "subinterval", "cauchy", "certified"]
LocalSolver = Literal["auto", "sqp", "nip"]
Direction = Literal["increasing", "decreasing"]
Directions = dict[str, Direction]
Base = Annotated[
    float,
    Field(gt=1),
    BeforeValidator(lambda base: math.e if base == "e" else to_number(base)),
    WithJsonSchema({"anyOf": [{"type": "number", "exclusiveMinimum": 1}, {"const": "e"}]}),
]


def _shared_or_by_name(item: Any) -> Forms:
    shared, by_name = OneOrMore[item], dict[str, OneOrMore[item]]
    return Forms(lambda value: by_name if isinstance(value, Mapping) else shared)


def _directions(value: object) -> Any:
    by_response = isinstance(value, Mapping) and any(isinstance(entry, Mapping) for entry in value.values())
    return dict[str, Directions] if by_response else Directions


def _size_or_all(value: object) -> Any:
    return Literal["all"] if isinstance(value, str) and value[:1].isalpha() else SampleSize


SampleSize = Annotated[Count, Field(le=MAX_CELL_SAMPLES)]
Levels = Annotated[OneOrMore[Number] | dict[str, OneOrMore[Number]], _shared_or_by_name(Number)]
Chances = Annotated[OneOrMore[Probability] | dict[str, OneOrMore[Probability]], _shared_or_by_name(Probability)]


class Correlation(Block):
    """A rank correlation between two inputs."""

    variables: tuple[str, str]
    correlation: Annotated[Number, Field(ge=-1, le=1)]
    """Spearman's coefficient."""


class EntropyOptions(Block):
    """Asks for measures of entropy."""

    base: Base = 10
    """The base of the logarithm: a number, or e."""


class Method(Block):
    """Everything that a method can be told. The four methods allow different parts of it."""

    synonyms: ClassVar[Mapping[str, str]] = {
        "reliability_levels": "gen_reliability_levels",
        "import_build_points_file": "import_points_file",
    }

    solver: str = "auto"
    seed: Natural = 1
    """The same deck and seed give the same result."""
    samples: Annotated[Count, Field(le=100_000_000)] | None = None
    """The size of the solver's sample; its meaning depends on the solver."""
    max_function_evaluations: Count | None = None
    """A hard limit on model runs."""
    max_iterations: Count | None = None
    """A limit on the solver's rounds."""
    convergence_tolerance: Annotated[Positive, Field(lt=1)] | None = None
    """The accuracy wanted of each bound, as a share of the response's range."""
    batch_size: Count | None = None
    """Points asked for at once. Raise it to fill a large cluster."""
    import_points_file: str | None = None
    """Earlier evaluations, as CSV or a Dakota tabular file."""
    monotone: Annotated[Directions | dict[str, Directions], Forms(_directions)] | None = None
    """The direction of the model in every input, for all responses or by response. Two runs then bound a cell."""
    response_levels: Levels = []
    """Values z at which to give Bel and Pl: one list for every response, or lists by name."""
    probability_levels: Chances = []
    """Probabilities at which to give the value of the response."""
    gen_reliability_levels: Levels = []
    """Generalized reliability indices b, each standing for the probability Phi(-b)."""
    compute: Literal["probabilities", "gen_reliabilities"] = "probabilities"
    """How Bel and Pl at the response levels are given."""
    distribution: Literal["cumulative", "complementary"] = "cumulative"
    """The event: response <= z (cumulative) or response > z (complementary)."""
    dependence: Literal["independent", "unknown", "alpha_cuts"] = "independent"
    """What is assumed between the inputs. Under alpha_cuts all fuzzy inputs share one alpha."""
    cell_samples: Annotated[SampleSize | Literal["all"], Forms(_size_or_all)] | None = None
    """Draw this many cells by mass, or bound `all`. By default, all if that is affordable, else as needed."""
    probability_tolerance: Annotated[Positive, Field(lt=1)] = 0.05
    """The 95% interval of an estimated Bel or Pl is to be within this share of it."""
    rank_correlations: list[Correlation] = []
    """Correlations imposed on the sampled cells."""
    fuzzy_quantile: Annotated[Probability, Field(ge=0.5)] = 0.95
    """The quantile d of Guyonnet's summary, under alpha_cuts."""
    entropy: Annotated[bool | EntropyOptions, Forms(lambda v: EntropyOptions if isinstance(v, Mapping) else bool)] = (
        False
    )
    """Report the entropy of the bins that the response levels make."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        unknown = self.dependence == "unknown"
        conflicts = {
            "cell_samples": (
                unknown and self.sample_size,
                "unknown dependence needs every cell; remove one of the two",
            ),
            "monotone": (self.monotone and self.solver != "auto", f"replaces 'solver: {self.solver}'; remove one"),
            "entropy": (
                self.entropy and (unknown or not self.response_levels),
                "needs 'response_levels', and a dependence other than unknown",
            ),
        }
        if problems := [((key,), text) for key, (found, text) in conflicts.items() if found]:
            raise refusal(problems)
        return self

    @property
    def sample_size(self) -> int | None:
        return None if isinstance(self.cell_samples, str) else self.cell_samples

    @property
    def has_levels(self) -> bool:
        return any(getattr(self, key) for key in LEVEL_KEYS)

    def levels(self, key: str, response: str) -> list[float]:
        given: list[float] | dict[str, list[float]] = getattr(self, key)
        return given.get(response, []) if isinstance(given, dict) else given

    @property
    def monotone_by_response(self) -> bool:
        return any(isinstance(entry, dict) for entry in (self.monotone or {}).values())

    def directions(self, response: str) -> Directions:
        given: Any = self.monotone or {}
        return dict(given.get(response, {}) if self.monotone_by_response else given)


LEVEL_KEYS = ("response_levels", "probability_levels", "gen_reliability_levels")
_EVIDENCE_KEYS = (*LEVEL_KEYS, "dependence", "cell_samples", "entropy")


def _not_of(other: Any, scope: str) -> BeforeValidator:
    def check(solver: object) -> object:
        if solver != "auto" and solver in get_args(other):
            raise ValueError(f"'{solver}' belongs to the {scope} methods; change the method to {scope}_evidence")
        return solver

    return BeforeValidator(check)


class GlobalMethod(Method):
    """A method that searches the whole of each cell."""

    solver: Annotated[GlobalSolver, _not_of(LocalSolver, "local")] = "auto"
    """How each cell is bounded. `auto` suits cheap models, and picks `ego` for external programs."""


class LocalMethod(Method):
    """A method that follows gradients within each cell."""

    solver: Annotated[LocalSolver, _not_of(GlobalSolver, "global")] = "auto"
    """`auto` is `sqp`."""


class Methods(Block):
    """Exactly one method."""

    global_evidence: GlobalMethod = Field(default_factory=GlobalMethod)
    """Belief and plausibility, from a global search of each cell."""
    local_evidence: LocalMethod = Field(default_factory=LocalMethod)
    """Belief and plausibility, from a local search of each cell."""
    global_interval_est: GlobalMethod = Field(default_factory=GlobalMethod)
    """Only the least and greatest response, from a global search."""
    local_interval_est: LocalMethod = Field(default_factory=LocalMethod)
    """Only the least and greatest response, from a local search."""

    @model_validator(mode="after")
    def _one(self) -> Self:
        if len(self.model_fields_set) > 1:
            raise ValueError(f"give one method, not {' and '.join(sorted(self.model_fields_set))}")
        if self.name.endswith("interval_est"):
            repair = f"belongs to {self.name.replace('interval_est', 'evidence')}; this method gives only the range"
            if problems := [
                ((self.name, key), repair) for key in _EVIDENCE_KEYS if key in self.chosen.model_fields_set
            ]:
                raise refusal(problems)
        return self

    @property
    def name(self) -> str:
        return next(iter(self.model_fields_set), "global_evidence")

    @property
    def chosen(self) -> Method:
        method: Method = getattr(self, self.name)
        return method
