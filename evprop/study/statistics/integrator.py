"""All the integrals of a study, each by the rule chosen for it, and what is known of their errors."""

from contextlib import suppress

import numpy as np

from evprop.bounding.search import BudgetSpent
from evprop.evidence.arrays import Floats
from evprop.study.statistics import outer_points
from evprop.study.statistics.definitions import Definitions, Integral
from evprop.study.statistics.integration.integrand import Integration
from evprop.study.statistics.integration.line_rules import line_scheme
from evprop.study.statistics.integration.moments import Moments, moment_scheme
from evprop.study.statistics.integration.rules import Scheme

SURPRISE = 3.0  # a rule is chosen again if it errs by this many times what it did at the pilots, or was allowed
NEW_PILOTS = 8
NEIGHBOURS = 4  # an outer point that was not checked is given the worst error among so many that were


class Integrator:
    def __init__(self, definitions: Definitions, integration: Integration, pilots: Floats) -> None:
        """`pilots` are the outer points at which the rules are tried."""
        self._integrals, self._integration, self._pilots = definitions.integrals, integration, pilots
        self._width = definitions.width
        self.schemes: list[Scheme] = []
        self._expected: list[float] = []
        self._checks: list[tuple[Floats, Floats]] = []  # for each integral: outer points, and its errors' shares there

    @property
    def size(self) -> int:
        """The model's points for each outer point, roughly."""
        return sum(scheme.rule.size for scheme in self.schemes)

    def choose(self, more: Floats | None = None) -> None:
        """All the rules afresh, at the pilots and the first of `more`."""
        if more is not None:
            self._pilots = outer_points.distinct(more[:NEW_PILOTS], self._pilots)
        chosen = list(map(self._chosen, self._integrals))
        self.schemes = [scheme for scheme, _ in chosen]
        self._expected = [max(scheme.allowed, errors.max()) for scheme, errors in chosen]
        self._checks = [(self._pilots, errors) for _, errors in chosen]

    def integrals(self, outer: Floats) -> Floats:
        return np.column_stack([scheme.rule.estimate(outer) for scheme in self.schemes])

    def affordable(self, outer: Floats, remaining: int | None) -> Floats:
        """Those of the leading points that the budget, of about `remaining` more, allows."""
        found, start = [np.empty((0, self._width))], 0
        with suppress(BudgetSpent):
            while start < len(outer):
                end = len(outer) if remaining is None else start + max(1, (remaining - start) // 2)
                found.append(self.integrals(outer[start:end]))
                start = end
        return np.concatenate(found)

    def check(self, outer: Floats, may_change: bool) -> bool:
        """Measure the errors at these points. Returns whether a rule did so badly that another has taken its place."""
        changed = False
        with suppress(BudgetSpent):  # then the errors at the pilots must do
            for k, scheme in enumerate(self.schemes):
                errors = scheme.errors(outer, lambda rule: rule.estimate(outer))
                values = scheme.rule.estimate(outer)
                worst = np.nan_to_num(errors + scheme.cut(values) / scheme.scales(outer, values)).max(axis=1)
                self._checks[k] = outer, errors
                if may_change and worst.max() > SURPRISE * self._expected[k]:
                    self._pilots = outer_points.distinct(outer[np.argsort(-worst)[:NEW_PILOTS]], self._pilots)
                    self.schemes[k], errors = self._chosen(self._integrals[k])
                    self._checks[k] = self._pilots, errors
                    self._expected[k] = max(self.schemes[k].allowed, errors.max(), self._cut_share(k))
                    changed = True
        return changed

    def errors(self, outer: Floats, integrals: Floats) -> Floats:
        """In the integrals' own units."""
        found, start = [], 0
        for scheme, (checked, shares) in zip(self.schemes, self._checks, strict=True):
            values, start = integrals[:, start : start + shares.shape[1]], start + shares.shape[1]
            distances, rows = outer_points.nearest(outer, checked, NEIGHBOURS)
            near = np.where(distances[:, :1] == 0, shares[rows[:, 0]], shares[rows].max(axis=1))
            # One point's gap between rules may be small by chance.
            share = np.maximum(near, np.median(shares, axis=0))
            found.append(share * scheme.scales(outer, values) + scheme.cut(values))
        return np.column_stack(found)

    def _chosen(self, integral: Integral) -> tuple[Scheme, Floats]:
        if isinstance(integral, Moments):
            return moment_scheme(integral, self._integration, self._pilots)
        return line_scheme(integral, self._integration, self._pilots)

    def _cut_share(self, k: int) -> float:
        scheme = self.schemes[k]
        values = scheme.rule.estimate(self._pilots)
        return float(np.nan_to_num(scheme.cut(values) / scheme.scales(self._pilots, values)).max())
