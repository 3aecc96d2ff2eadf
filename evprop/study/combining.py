"""Evidence with no model: what the combined sources say of each subset."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from evprop.deck.combine_file import CombineRequest
from evprop.evidence.combination import Body, Element, Interval
from evprop.evidence.subsets import membership, support
from evprop.evidence.variable import Value
from evprop.result.combined import Combined, Subset
from evprop.result.entropy import Entropy, EntropyInterval
from evprop.result.record import tidy


def describe_combination(request: CombineRequest) -> Combined:
    base, pairs, evidence, frame = request.entropy.base, request.entropy.pairs, request.evidence, request.frame
    combined = Combined(entropy_base=base)
    if pairs:
        combined.entropy_of_pairs = EntropyInterval.of([bel for bel, _ in pairs], [pl for _, pl in pairs], base)
    if evidence is None:
        return combined

    body = evidence.body
    masses: dict[Element, float] = defaultdict(float)
    for element, mass in body:
        masses[element] += mass
    focal = sorted((element for element in masses if masses[element]), key=lambda element: -masses[element])
    combined.warnings = list(evidence.warnings)
    combined.focal_elements = _rows(body, masses, focal, frame)
    combined.subsets = _rows(body, masses, request.subsets, frame)
    if frame:
        combined.frame = list(frame)
        combined.entropy = Entropy.of(membership(focal, frame), np.array([masses[e] for e in focal]), base)
    if combination := evidence.combination:
        combined.rule, combined.sources = combination.rule, list(combination.sources)
        combined.conflict = combination.conflict and tidy(combination.conflict)
        by_source = np.array([support(source, request.subsets, frame) for source in combination.sources.values()])
        for row, (belief, plausibility) in zip(combined.subsets, by_source.transpose(2, 1, 0), strict=True):
            row.entropy_across_sources = EntropyInterval.of(belief, plausibility, base)
    return combined


def _rows(body: Body, masses: dict[Element, float], subsets: Sequence[Element], frame: Sequence[Value]) -> list[Subset]:
    return [
        Subset(
            interval=(subset.lower, subset.upper) if isinstance(subset, Interval) else None,
            values=None if isinstance(subset, Interval) else [value for value in frame if value in subset],
            mass=masses.get(subset, 0.0),
            belief=belief,
            plausibility=plausibility,
            doubt=round(1 - plausibility, 15),
        )
        for subset, belief, plausibility in zip(subsets, *support(body, subsets, frame), strict=True)
    ]
