"""The probabilities that a study must estimate, and when each is known well enough."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from evprop.bounding.search import Event, Settings
from evprop.evidence.arrays import Floats
from evprop.evidence.confidence import Weights
from evprop.study.solving import Solved

FLOOR = 1e-7  # smaller probabilities are resolved to the tolerance of this one
BELOW_LIMIT = 0.1  # or of this share of the smallest limit, if that is less
DEEPEST = 1e-16  # which the scores can still reach
# Standard errors between a value and its limit that end the draws. They are looked at many times, and a rough estimate
# that strays from the limit by chance must not end them.
SURE, SURE_IF_ROUGH = 2.8, 5.0
CLOSE_CALL = 0.2  # of the tolerance: a value that near to its limit is left inconclusive
MOST_GROWTH = 2.5  # of the draws for a verdict in one round, as its margin is only roughly known


class Direction(NamedTuple):
    """Which bound of which response, and whether high or low values are sought."""

    response: int
    end: int
    above: bool

    def scores(self, ranges: Floats) -> Floats:
        return np.asarray(ranges[:, self.response, self.end] * (1 if self.above else -1))

    def event(self, threshold: float, limit: float | None = None) -> Event:
        """That of a score above the threshold."""
        level = threshold if self.above else -float(np.nextafter(threshold, np.inf))
        return Event(self.response, self.end, level, self.above, limit)


@dataclass(frozen=True)
class Target:
    """The mass with a score above `threshold`; or, given a `chance`, the threshold that has this mass above it."""

    direction: Direction
    threshold: float
    tolerance: float
    floor: float
    limit: float | None = None
    chance: float | None = None

    @property
    def rarest(self) -> float:
        """No draws need go beyond the threshold that has this mass."""
        return self.chance or (self.limit * BELOW_LIMIT if self.limit else self.tolerance * self.floor / 2)

    def at(self, scores: Floats, mass: Floats) -> float:
        """The threshold, as far as these draws tell."""
        return self.threshold if self.chance is None else threshold_of(scores, mass, self.chance)

    def band(self, solved: Solved, weights: Weights) -> float:
        """How far the solver's own doubt could move the value, in tolerances."""
        if self.limit is not None or self.chance is not None:
            return 0.0
        values = [weights.mass @ (self.direction.scores(ends) > self.threshold) for ends in solved.bounds.extremes]
        return float(np.ptp(values) / (self.tolerance * max(float(values[0]), self.floor)))

    def shortage(self, solved: Solved, weights: Weights) -> float:
        """How many times the present draws it needs."""
        scores = self.direction.scores(solved.bounds.ranges)
        threshold = self.at(scores, weights.mass)
        value = float(weights.mass @ (scores > threshold))
        if not value and self.chance is None and beyond_range(solved, self.direction, threshold):
            return 0.0
        if self.limit == 0 and value:
            return 0.0
        low, high = weights.of(scores).share(threshold, True)
        if not self.limit:
            return ((high - low) / (2 * self.tolerance * max(value, self.floor))) ** 2
        reach = SURE if high - low <= 2 * self.tolerance * value else SURE_IF_ROUGH
        spans = [
            weights.of(self.direction.scores(ends), reach).share(threshold, True) for ends in solved.bounds.extremes
        ]
        least, most = min(span[0] for span in spans), max(span[1] for span in spans)
        if most <= self.limit or least > self.limit:
            return 0.0
        sampling = spans[0][1] - spans[0][0]
        if most - least > 3 * sampling:  # the solver's band is at fault, which more draws do not narrow
            return 0.0
        needed = (SURE / reach * sampling / 2 / max(abs(value - self.limit), np.finfo(float).tiny ** 0.25)) ** 2
        close = ((high - low) / (2 * CLOSE_CALL * self.tolerance * self.limit)) ** 2
        return min(float(np.clip(needed, 1.3, MOST_GROWTH)), close)


def beyond_range(solved: Solved, direction: Direction, threshold: float) -> bool:
    """Whether the search of the response's whole range found nothing above the threshold."""
    if solved.limits is None:
        return False
    return bool(direction._replace(end=int(direction.above)).scores(solved.limits[None])[0] <= threshold)


def threshold_of(scores: Floats, mass: Floats, chance: float) -> float:
    """The highest with at least this mass above it."""
    order = np.argsort(-scores, kind="stable")
    last = min(int(np.searchsorted(np.cumsum(mass[order]), chance)), len(order) - 1)
    return float(np.nextafter(scores[order[last]], -np.inf))


def targets_of(settings: Settings) -> list[Target]:
    limits = [min(event.limit, 1 - event.limit) for event in settings.events if event.limit and event.limit < 1]
    floor = max(min([FLOOR, *(BELOW_LIMIT * limit for limit in limits)]), DEEPEST)
    targets = []
    for event in settings.events:
        flipped = event.limit is not None and event.limit > 0.5  # then the opposite event is the rare one
        above, limit = event.above != flipped, 1 - (event.limit or 0) if flipped else event.limit
        threshold = event.level if above else float(np.nextafter(-event.level, -np.inf))
        target = Target(Direction(event.response, event.end, above), threshold, settings.probability_tolerance, floor)
        if event.limit != 1:
            targets.append(replace(target, limit=limit))
    for response, chances in enumerate(settings.quantile_levels):
        for below in chances:
            chance, above = min(below.p, below.complement), below.complement < below.p
            for end in (0, 1) if chance else ():
                direction, deepest = Direction(response, end, above), max(min(floor, chance), DEEPEST)
                targets.append(
                    Target(direction, np.inf, settings.probability_tolerance, deepest, None, max(chance, DEEPEST))
                )
    return list(dict.fromkeys(targets))
