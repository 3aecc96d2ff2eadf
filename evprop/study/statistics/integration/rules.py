"""Rules of integration, their errors, and the choice among them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from evprop.evidence.arrays import Floats

SAFETY = 2.0  # times the larger gap to two independent finer rules, which then exceeds the error 19 times in 20
WITNESSES = 8
CONTRADICTION = 4.0  # standard errors of the witnesses' mean; chance gives this once in 200 times
HOPELESS = 4.0  # a kind of rule this many times worse than another is not tried at larger sizes...
FAIR_TRIAL = 2000  # ...once it has had this many points


@dataclass(frozen=True, eq=False)
class IntegrationRule:
    kind: str
    description: str
    size: int  # the model's points for each outer point, roughly
    estimate: Callable[[Floats], Floats]  # outer points (m, e) into values (m, k)


@dataclass(frozen=True, eq=False)
class Scheme:
    """The `rule` in use, and those that tell its error.

    The `finer` ones are of its own kind, and so share its blind spots. The `witnesses` are independent random samples:
    crude, but without bias.
    """

    rule: IntegrationRule
    finer: Sequence[IntegrationRule]
    witnesses: Sequence[IntegrationRule]
    scales: Callable[[Floats, Floats], Floats]  # what errors are measured against, from outer points and values
    allowed: float  # the share of those that is asked of this rule
    cut: Callable[[Floats], Floats | float]  # the error of leaving out the far tails, from the values

    def errors(self, outer: Floats, values_of: Callable[[IntegrationRule], Floats]) -> Floats:
        """Of the rule alone, as shares (m, k) of the scales. 0 where the model failed."""
        values = values_of(self.rule)
        error = SAFETY * np.max([np.abs(values_of(rule) - values) for rule in self.finer], axis=0)
        scales = self.scales(outer, values)
        if self.witnesses:
            seen = np.array([values_of(rule) for rule in self.witnesses])
            gap, doubt = np.abs(seen.mean(axis=0) - values), seen.std(axis=0, ddof=1) / np.sqrt(len(seen))
            contradicted = gap > error + CONTRADICTION * doubt + self.allowed * scales
            error = np.where(contradicted, gap + SAFETY * doubt, error)
        return np.asarray(np.nan_to_num(error / scales))


def choose(schemes: Iterable[Scheme], pilots: Floats) -> tuple[Scheme, Floats]:
    """The first that is good enough at the outer points `pilots`, or else the best, with its errors there."""
    values_of = cache(lambda rule: rule.estimate(pilots))
    tried: list[tuple[Scheme, Floats]] = []
    latest: dict[str, tuple[float, int]] = {}
    for scheme in schemes:
        error, size = latest.get(scheme.rule.kind, (0.0, 0))
        if size >= FAIR_TRIAL and error > HOPELESS * min(each for each, _ in latest.values()):
            continue
        errors = scheme.errors(pilots, values_of)
        if errors.max() <= scheme.allowed:
            return scheme, errors
        tried.append((scheme, errors))
        latest[scheme.rule.kind] = errors.max(), scheme.rule.size
    return min(tried, key=lambda pair: pair[1].max())
