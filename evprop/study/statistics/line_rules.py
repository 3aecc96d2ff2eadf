"""The choice of lines for a probability or a quantile: which way, how closely scanned, and how many."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.study.statistics.integrand import Integrand, Integration
from evprop.study.statistics.line_sets import LineSets
from evprop.study.statistics.lines import Lines
from evprop.study.statistics.rules import WITNESSES, Rule, Scheme, choose
from evprop.study.statistics.tails import Tail

# A rule may err by this share of the probability for each of its lines, so only a hard model gets a coarse answer.
ERROR_PER_LINE, LEAST_ERROR, MOST_ERROR = 5e-5, 5e-4, 0.05
LINE_COUNTS = tuple(4**k for k in range(2, 8))
FIELD_HASTE, FIELD_LINES = 20.0, 256  # a field's line costs as much as a line of each of its points
WITNESS_LINES = 128
BLIND_LINES = 256  # at least, if no pilot shows the event: other outer points may
FINENESS = (1, 2, 4, 8, 24)  # of the scan; the last is the judge of the others
SINGLE_LINE = 8  # times as fine, with one distribution: its only line has no neighbours to catch what it misses
SCAN_LINES = 64
EVALUATIONS_PER_ROOT = 4  # typically


def line_scheme(tail: Tail, integration: Integration, pilots: Floats) -> tuple[Scheme, Floats]:
    """With its errors at the pilots."""
    g, sets = tail.aim(integration, pilots)
    counts = LINE_COUNTS[:1] if g.dimension == 1 else LINE_COUNTS
    if tail.width > 1:
        integration = replace(integration, haste=FIELD_HASTE)
        counts = tuple(count for count in counts if count <= FIELD_LINES)
    seed, single = integration.seed, g.dimension == 1
    if not single and len(sets.regions.shares):
        sets = _aligned(tail, g, sets, pilots, seed)
    fineness = _fineness(tail, g, sets, integration, pilots)

    @cache
    def rule(kind: str, count: int, k: int, closer: int = 1) -> Rule:
        lines: Lines = getattr(replace(sets, fineness=fineness * closer), kind)(count, seed + k)
        count = len(lines.weights)
        text = "one line" if single else f"{count:,} {'parallel lines' if kind == 'parallel' else 'rays'}"
        size = lines.size + count * tail.roots * EVALUATIONS_PER_ROOT * (tail.width == 1)
        return Rule(kind, text, size, partial(tail.along, lines, g))

    def schemes() -> Iterator[Scheme]:
        witnesses = [] if single else [rule("aimed", WITNESS_LINES, 2 + k) for k in range(WITNESSES)]
        blind = not len(sets.regions.shares)
        for count in counts:
            allowed = integration.allowed(ERROR_PER_LINE * count, LEAST_ERROR, MOST_ERROR)
            for kind in ("parallel",) if single else ("even",) if blind else ("parallel", "aimed", "even"):
                if count >= BLIND_LINES or single or not blind:
                    finer = [rule(kind, 4 * count, 0), rule(kind, 2 * count, 1, 3)]
                    yield Scheme(
                        rule(kind, count, 0), finer, witnesses, partial(tail.scales, g), allowed, partial(tail.cut, g)
                    )

    return choose(schemes(), pilots)


def _aligned(tail: Tail, g: Integrand, sets: LineSets, pilots: Floats, seed: int) -> LineSets:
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


def _fineness(tail: Tail, g: Integrand, sets: LineSets, integration: Integration, pilots: Floats) -> int:
    """The coarsest scan that misses no narrow band of the event, such as a resonance makes."""
    least = SINGLE_LINE if g.dimension == 1 else 1

    def values(fineness: int) -> Floats:
        closer = replace(sets, fineness=least * fineness)
        lines = (closer.parallel if g.dimension == 1 else closer.aimed)(SCAN_LINES, integration.seed)
        return tail.along(lines, g, pilots)

    best = values(FINENESS[-1])
    allowed = integration.allowed(0, LEAST_ERROR, MOST_ERROR) * tail.scales(g, pilots, best)
    return least * next((k for k in FINENESS[:-1] if not (np.abs(values(k) - best) > allowed).any()), FINENESS[-1])
