"""What `responses.statistics` makes of a deck: which inputs are integrated over, and what stands above and below."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evprop.deck.blocks.base import suggest
from evprop.deck.blocks.method import Correlation
from evprop.deck.blocks.responses import Responses
from evprop.deck.blocks.statistics import Statistic, Sum
from evprop.deck.errors import KeyPath
from evprop.deck.quantities import Complaints, Quantities
from evprop.evidence.arrays import Floats
from evprop.evidence.combination import Interval
from evprop.evidence.inputs import Input
from evprop.evidence.parametric import Aleatory, separate
from evprop.text.expression_tokens import names_used


class StatisticTerm(NamedTuple):
    weight: float
    response: int  # its column in the evaluator behind the statistics
    kind: str
    argument: float


@dataclass(frozen=True, eq=False)
class Nesting:
    aleatory: tuple[Aleatory, ...]
    correlations: tuple[Correlation, ...]  # between those
    statistics: tuple[tuple[StatisticTerm, ...], ...]  # a sum of terms for each number: a statistic of a field has many

    @property
    def meaning(self) -> list[object]:
        """All of it as plain data, for hashes."""
        laws = [(item.name, item.family, dict(item.parameters)) for item in self.aleatory]
        return [laws, [(entry.variables, entry.correlation) for entry in self.correlations], self.statistics]

    @property
    def factor(self) -> Floats | None:
        """F, for which F'F is the correlation matrix of the normal scores. Symmetric, so no input comes first."""
        if not self.correlations:
            return None
        names, ranks = [item.name for item in self.aleatory], np.eye(len(self.aleatory))
        for entry in self.correlations:
            i, j = map(names.index, entry.variables)
            ranks[i, j] = ranks[j, i] = entry.correlation
        values, axes = np.linalg.eigh(score_correlations(ranks))
        return np.asarray(np.round(axes * np.sqrt(values.clip(min=0)) @ axes.T, 14))


def score_correlations(ranks: Floats) -> Floats:
    """Those of the Gaussian copula that has these rank correlations."""
    return np.asarray(2 * np.sin(np.pi * ranks / 6))


def outside_and_inside(inputs: Sequence[Input]) -> tuple[tuple[Input, ...], tuple[Aleatory, ...]]:
    """Raises ParameterError. If nothing is unknown, one parameter makes the study's only cell."""
    outer, aleatory = separate(inputs)
    if outer or not aleatory:
        return outer, aleatory
    key, value = next(iter(aleatory[0].parameters.items()))
    only = Input.of([(Interval(float(value), float(value)), 1.0)], "continuous")
    return (only.named(f"{aleatory[0].name}.{key}"),), aleatory


def split_derived(responses: Responses, beneath: Collection[str]) -> tuple[dict[str, str], dict[str, str]]:
    """The derived responses that statistics may be taken of, and those that are made of statistics.

    A name of the model's own, among those `beneath`, means the model's response even if a statistic has it too.
    """
    inner: dict[str, str] = {}
    outer: dict[str, str] = {}
    statistics = [name for name in responses.statistics if name not in (*beneath, *responses.derived)]
    for name, text in responses.derived.items():
        (outer if names_used(text, [*statistics, *outer]) else inner)[name] = text
    return inner, outer


def of_statistics(statistics: Mapping[str, Statistic], below: Quantities) -> Quantities:
    """A statistic of a field is a field."""
    fields = {}
    for name, statistic in statistics.items():
        if along := [below.fields[single.of] for _, single in statistic.terms if single.of in below.fields]:
            fields[name] = along[0]._replace(name=name, listed=False)
    return Quantities(tuple(statistics), fields)


def terms_of(statistics: Mapping[str, Statistic], below: Quantities) -> tuple[tuple[StatisticTerm, ...], ...]:
    own = of_statistics(statistics, below)
    return tuple(
        tuple(
            StatisticTerm(
                weight, below.columns(single.of)[point * (single.of in below.fields)], single.kind, single.argument
            )
            for weight, single in statistic.terms
        )
        for name, statistic in statistics.items()
        for point in range(len(own.points(name)))
    )


def statistic_problems(
    statistics: Mapping[str, Statistic], below: Quantities, above: Collection[str], outer: Collection[str]
) -> Complaints:
    """`above` are the responses derived from statistics, and `outer` the variables that those can use."""
    for name, statistic in statistics.items():
        at: KeyPath = ("responses", "statistics", name)
        if name in outer:
            yield at, f"'{name}' is a variable already; choose another name"
        for i, (_, single) in enumerate(statistic.terms):
            path = (*at, "sum", i, "of") if isinstance(statistic, Sum) else (*at, "of")
            if single.of in below.known or single.of in below.names:
                continue
            if single.of in statistics or single.of in above:
                yield path, f"'{single.of}' is made of statistics, so it does not vary and has none of its own"
            else:
                yield path, f"there is no response '{single.of}'; {suggest(single.of, below.known)}"
        axes = {below.fields[single.of].coordinates for _, single in statistic.terms if single.of in below.fields}
        if len(axes) > 1:
            yield at, "these fields have different coordinates, so their statistics cannot be added"
