"""Probabilities and quantiles: where their lines are aimed, how closely those are scanned, and how many are taken."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from evprop.evidence.arrays import Floats
from evprop.study.statistics.integrand import Integrand, Integration
from evprop.study.statistics.line_sets import LineSets
from evprop.study.statistics.lines import Lines, scores_of, weighted_quantiles
from evprop.study.statistics.nodes import ROUNDING, TINY, Nodes
from evprop.study.statistics.regions import RareEvent, cloud, find_regions
from evprop.study.statistics.rules import WITNESSES, Rule, Scheme, choose

# A rule may err by this share of the probability for each of its lines, so only a hard model gets a coarse answer.
ERROR_PER_LINE, LEAST_ERROR, MOST_ERROR = 5e-5, 5e-4, 0.05
LINE_COUNTS = tuple(4**k for k in range(2, 8))
WITNESS_LINES = 128
BLIND_LINES = 256  # at least, if no pilot shows the event: other outer points may
CUT_SHARE = 1e-4  # of a probability may lie beyond the reach
LEAST_REACH, MOST_REACH = 4.5, 8.5  # the latter serves probabilities down to about 1e-13
FAR_REACHES = (14.0, 23.0, 37.0)  # for a generalised index alone; beyond the last, Phi is too small for a double
MARGIN = 2.0  # between a region's centre and the reach
EVERYWHERE = 0.9  # an event as likely as this has no regions worth aiming at
FINENESS = (1, 2, 4, 8, 24)  # of the scan; the last is the judge of the others
SINGLE_LINE = 8  # times as fine, with one distribution: its only line has no neighbours to catch what it misses
SCAN_LINES = 64
EVALUATIONS_PER_ROOT, ROOTS_PER_QUANTILE = 4, 7  # typically
RARE = 1e-3  # a quantile further out than this is placed too roughly by the cloud to aim the lines by


@dataclass(frozen=True)
class Probability:
    """P(g > level) if `above`, else P(g <= level). It is resolved to a share of itself down to `floor`."""

    response: int
    level: float
    above: bool
    floor: float

    width = roots = 1

    def scheme(self, integration: Integration, pilots: Floats) -> tuple[Scheme, Floats]:
        """With its errors at the pilots."""
        return _chosen(self, *self.aim(integration, pilots), integration, pilots)

    def aim(self, integration: Integration, pilots: Floats) -> tuple[Integrand, LineSets]:
        g, u, values, sides = _survey(self.response, self.level, integration, pilots, (int(self.above),), self.floor)
        rows = sides[:, int(self.above)] < EVERYWHERE
        levels, above = np.full(rows.sum(), self.level), np.full(rows.sum(), self.above)
        event = RareEvent(g, pilots[rows], levels, above, self.floor)
        return g, LineSets(find_regions(event, u, values[rows], integration.seed), g.reach)

    def along(self, lines: Lines, g: Integrand, outer: Floats) -> Floats:
        return lines.probabilities(g, outer, self.level)[:, [int(self.above)]]

    def scales(self, g: Integrand, outer: Floats, values: Floats) -> Floats:
        return np.maximum(values, self.floor)

    def cut(self, g: Integrand, values: Floats) -> float:
        return float(2 * g.dimension * ndtr(-g.reach))


@dataclass(frozen=True)
class Score:
    """Phi^-1(P(g <= level)): minus the generalised reliability index, which stays in scale where P does not."""

    response: int
    level: float

    width = roots = 1

    def scheme(self, integration: Integration, pilots: Floats) -> tuple[Scheme, Floats]:
        return _chosen(self, *self.aim(integration, pilots), integration, pilots)

    def aim(self, integration: Integration, pilots: Floats) -> tuple[Integrand, LineSets]:
        """Goes further out only while some pilot has no region well within reach."""
        g, near, values, sides = _survey(self.response, self.level, integration, pilots, (0, 1), 0.0)
        u, levels, above = near, np.full(len(pilots), self.level), sides[:, 1] < sides[:, 0]
        for reach in (*FAR_REACHES, None):
            event = RareEvent(g, pilots, levels, above, TINY)
            regions = find_regions(event, u, values, integration.seed, max(1.0, g.reach / MOST_REACH))
            seen = (event.holds(values) | np.isnan(values)).any(axis=1).all()
            if reach is None or (seen and np.linalg.norm(regions.centres, axis=1).max(initial=0) + MARGIN < g.reach):
                break
            g, u = integration.integrand(g.responses, reach), np.r_[near, near * reach / MOST_REACH]
            values = g(pilots, u[None])[..., 0]
        return g, LineSets(regions, g.reach)

    def along(self, lines: Lines, g: Integrand, outer: Floats) -> Floats:
        return scores_of(lines.probabilities(g, outer, self.level)).clip(-g.reach, g.reach)[:, None]

    def scales(self, g: Integrand, outer: Floats, values: Floats) -> Floats:
        return np.maximum(np.abs(values) / 2, 1.0)

    def cut(self, g: Integrand, values: Floats) -> Floats:
        lost = 2 * g.dimension * np.exp(log_ndtr(-g.reach) - log_ndtr(-np.abs(values)))
        beyond = (np.abs(values) >= g.reach) & (g.reach < FAR_REACHES[-1])
        return np.where(beyond, np.inf, np.log1p(lost) / np.maximum(np.abs(values), 1))


@dataclass(frozen=True)
class Quantile:
    """Its value is the level z at which P(g <= z) = Phi(score)."""

    response: int
    score: float

    width = 1
    roots = ROOTS_PER_QUANTILE

    def scheme(self, integration: Integration, pilots: Floats) -> tuple[Scheme, Floats]:
        return _chosen(self, *self.aim(integration, pilots), integration, pilots)

    def aim(self, integration: Integration, pilots: Floats) -> tuple[Integrand, LineSets]:
        u, masses = cloud(integration)
        tail = float(ndtr(-abs(self.score)))
        g = integration.integrand((self.response,), _reach(tail, u.shape[1]))
        values, above = g(pilots, u[None])[..., 0], np.full(len(pilots), self.score >= 0)

        def sets(levels: Floats) -> LineSets:
            return LineSets(
                find_regions(RareEvent(g, pilots, levels, above, tail), u, values, integration.seed), g.reach
            )

        found = sets(weighted_quantiles(values, masses, self.score))
        if tail < RARE and g.dimension > 1:
            found = sets(found.aimed(WITNESS_LINES, integration.seed).quantiles(g, pilots, self.score))
        return g, found

    def along(self, lines: Lines, g: Integrand, outer: Floats) -> Floats:
        return lines.quantiles(g, outer, self.score)[:, None]

    def scales(self, g: Integrand, outer: Floats, values: Floats) -> Floats:
        """Roughly how far the quantile moves when its probability changes by as much as itself."""
        sample = g(outer, _few_scores(g.dimension))[..., 0]
        low, middle, high = np.quantile(sample, [0.16, 0.5, 0.84], axis=1)[..., None]
        spread = np.maximum((high - low) / 2, np.abs(values - middle) / (1 + self.score**2))
        return np.asarray(spread + ROUNDING * np.abs(values) + TINY)

    def cut(self, g: Integrand, values: Floats) -> float:
        return 0.0  # the reach is chosen for this very probability


Tail = Probability | Score | Quantile


@cache
def _few_scores(dimension: int) -> Floats:
    return Nodes.sobol(32, dimension, 0).scores[None]


def _reach(probability: float, dimension: int) -> float:
    return float(np.clip(-ndtri(CUT_SHARE * probability / dimension), LEAST_REACH, MOST_REACH))


def _survey(
    response: int, level: float, integration: Integration, pilots: Floats, wanted: tuple[int, ...], floor: float
) -> tuple[Integrand, Floats, Floats, Floats]:
    """The integrand with the reach that the wanted sides of the level need, the cloud, its values, and both sides'
    rough probabilities. The model is not taken further into the tails than the answer calls for.
    """
    (u, masses), reach = cloud(integration), LEAST_REACH
    for _ in range(2):
        g = integration.integrand((response,), reach)
        values = g(pilots, u[None])[..., 0]
        sides = np.column_stack([(values <= level) @ masses, (values > level) @ masses])
        reach = _reach(max(sides[:, wanted].min(), floor), g.dimension)
        if reach <= g.reach:
            break
    return g, u, values, sides


def _chosen(
    tail: Tail,
    g: Integrand,
    sets: LineSets,
    integration: Integration,
    pilots: Floats,
) -> tuple[Scheme, Floats]:
    seed, single = integration.seed, g.dimension == 1
    if not single and len(sets.regions.shares):
        sets = _aligned(tail, g, sets, pilots, seed)
    fineness = _fineness(tail, g, sets, integration, pilots)

    @cache
    def rule(kind: str, count: int, k: int, closer: int = 1) -> Rule:
        lines: Lines = getattr(replace(sets, fineness=fineness * closer), kind)(count, seed + k)
        count = len(lines.weights)
        text = "one line" if single else f"{count:,} {'parallel lines' if kind == 'parallel' else 'rays'}"
        size = lines.size + count * tail.roots * EVALUATIONS_PER_ROOT
        return Rule(kind, text, size, partial(tail.along, lines, g))

    def schemes() -> Iterator[Scheme]:
        witnesses = [] if single else [rule("aimed", WITNESS_LINES, 2 + k) for k in range(WITNESSES)]
        blind = not len(sets.regions.shares)
        for count in LINE_COUNTS[:1] if single else LINE_COUNTS:
            allowed = integration.allowed(ERROR_PER_LINE * count, LEAST_ERROR, MOST_ERROR)
            for kind in ("parallel",) if single else ("even",) if blind else ("parallel", "aimed", "even"):
                if count >= BLIND_LINES or not blind:
                    finer = [rule(kind, 4 * count, 0), rule(kind, 2 * count, 1, 3)]
                    yield Scheme(
                        rule(kind, count, 0), finer, witnesses, partial(tail.scales, g), allowed, partial(tail.cut, g)
                    )

    return choose(schemes(), pilots)


def levels_of(tail: Tail, lines: Lines, g: Integrand, outer: Floats) -> Floats:
    """At which the lines' crossings matter."""
    return tail.along(lines, g, outer)[:, 0] if isinstance(tail, Quantile) else np.full(len(outer), tail.level)


def _aligned(tail: Tail, g: Integrand, sets: LineSets, pilots: Floats, seed: int) -> LineSets:
    """With the parallel lines turned square to the plane that best fits their crossings."""
    lines = sets.parallel(max(SCAN_LINES, 4 << g.dimension.bit_length()), seed)
    point, line, _, t = lines.crossings(g, pilots, lines.table(g, pilots), levels_of(tail, lines, g, pilots))
    slopes = []
    for i in range(len(pilots)):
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
