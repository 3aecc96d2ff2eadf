"""The choice of lines for a probability or a quantile: which way, how closely scanned, and how many."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.study.statistics.integration.integrand import Integrand, Integration
from evprop.study.statistics.integration.line_sets import LineSets
from evprop.study.statistics.integration.lines import WeightedLines
from evprop.study.statistics.integration.rules import WITNESSES, IntegrationRule, Scheme, choose
from evprop.study.statistics.integration.tails import LineIntegral

# A rule may err by this share of the probability for each of its lines, so only a hard model gets a coarse answer.
ERROR_PER_LINE, LEAST_ERROR, MOST_ERROR = 5e-5, 5e-4, 0.05
LINE_COUNTS = tuple(4**k for k in range(2, 8))
FIELD_HASTE, FIELD_LINES = 20.0, 256  # a field's line costs as much as a line of each of its points
WITNESS_LINES = 128
BLIND_LINES = 256  # at least, if no pilot shows the event: other outer points may
FINENESS = (1, 2, 4, 8, 24)  # of the scan
SINGLE_LINE = 8  # times as fine, with one distribution: its only line has no neighbours to catch what it misses
SCAN_LINES = 64
EVALUATIONS_PER_ROOT = 4  # typically


def line_scheme(tail: LineIntegral, integration: Integration, pilots: Floats) -> tuple[Scheme, Floats]:
    """With its errors at the pilots."""
    g, sets = tail.aim(integration, pilots)
    seed, single = integration.seed, g.dimension == 1
    if single:
        kinds, counts = ["parallel"], LINE_COUNTS[:1]
    elif len(sets.regions.shares):
        kinds, counts, sets = ["parallel", "aimed", "even"], LINE_COUNTS, _aligned(tail, g, sets, pilots, seed)
    else:
        kinds, counts = ["even"], tuple(count for count in LINE_COUNTS if count >= BLIND_LINES)
    if tail.width > 1:
        integration = replace(integration, haste=FIELD_HASTE)
        counts = tuple(count for count in counts if count <= FIELD_LINES)

    @cache
    def rule(kind: str, count: int, k: int, fineness: int) -> IntegrationRule:
        lines: WeightedLines = getattr(replace(sets, fineness=fineness), kind)(count, seed + k)
        count = len(lines.weights)
        text = "one line" if single else f"{count:,} {'parallel lines' if kind == 'parallel' else 'rays'}"
        size = lines.size + count * tail.roots * EVALUATIONS_PER_ROOT * (tail.width == 1)
        return IntegrationRule(kind, text, size, partial(tail.along, lines, g))

    def close_enough(count: int, choices: Sequence[int], allowed: float) -> int:
        """The coarsest scan that misses no narrow band of the event, such as a resonance makes. The last is judge."""
        best = rule(kinds[0] if single else "aimed", count, 0, choices[-1]).estimate(pilots)
        for fineness in choices[:-1]:
            values = rule(kinds[0] if single else "aimed", count, 0, fineness).estimate(pilots)
            if not (np.abs(values - best) > allowed * tail.scales(g, pilots, best)).any():
                return fineness
        return choices[-1]

    def schemes() -> Iterator[Scheme]:
        choices = [each * (SINGLE_LINE if single else 1) for each in FINENESS]
        fineness = close_enough(SCAN_LINES, choices, integration.allowed(0, LEAST_ERROR, MOST_ERROR))
        for count in counts:
            allowed = integration.allowed(ERROR_PER_LINE * count, LEAST_ERROR, MOST_ERROR)
            if count > SCAN_LINES and fineness < FINENESS[-1]:  # more lines may meet what those few passed by
                fineness = close_enough(count, [fineness, 2 * fineness, 4 * fineness], allowed / 4)
            witnesses = [] if single else [rule("aimed", WITNESS_LINES, 2 + k, fineness) for k in range(WITNESSES)]
            for kind in kinds:
                finer = [rule(kind, 4 * count, 0, fineness), rule(kind, 2 * count, 1, 3 * fineness)]
                main = rule(kind, count, 0, fineness)
                yield Scheme(main, finer, witnesses, partial(tail.scales, g), allowed, partial(tail.cut, g))

    return choose(schemes(), pilots)


def _aligned(tail: LineIntegral, g: Integrand, sets: LineSets, pilots: Floats, seed: int) -> LineSets:
    """With the parallel lines turned square to the plane that best fits their crossings."""
    lines = sets.parallel(max(SCAN_LINES, 4 << g.dimension.bit_length()), seed)
    point, line, _, t = lines.crossings(g, pilots, lines.table(g, pilots), tail.levels(lines, g, pilots))
    slopes = []
    for i in np.unique(point):
        own = (point == i) & np.isfinite(t)
        if len(np.unique(line[own])) == own.sum() > 2 * g.dimension:  # each line meets one edge at most
            root = np.sqrt(lines.weights[line[own]])
            terms = np.column_stack([np.ones(own.sum()), lines.origins[line[own]]]) * root[:, None]
            slopes.append(np.linalg.lstsq(terms, t[own] * root, rcond=1e-10)[0][1:])
    return replace(sets, axis=lines.directions[0] - np.mean(slopes, axis=0)) if slopes else sets
