"""Belief and plausibility when nothing is known of the dependence between the inputs.

The greatest plausibility of an event is the most mass that any joint assignment with the given marginals can put
on the cells that touch it. That is a linear programme. It is enough to pack those cells alone, under marginals as
upper limits, because what is left of the marginals always fills the other cells. The least belief is one minus the
greatest plausibility of the opposite event. Method 2 of Baudrit, Dubois and Fargier (2003).
"""

from bisect import bisect_left
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from evprop.evidence.arrays import Bools, Floats, Ints
from evprop.evidence.cells import Cells
from evprop.evidence.measures import Chance, Curves, Pair

PRECISION = 1e-10  # of a programme's optimum, relative
CURVE_LEVELS = 25  # each costs two programmes


@dataclass(frozen=True, eq=False)
class UnknownDependence:
    cells: Cells
    low: Floats
    high: Floats
    _solved: dict[tuple[bool, int], float] = field(default_factory=dict)

    def at(self, z: float, complementary: bool) -> Pair:
        return Pair(_complement(self._plausibility(z, not complementary)), self._plausibility(z, complementary))

    def level(self, chance: Chance, complementary: bool) -> Pair:
        below = chance.opposite() if complementary else chance

        def minima_reach(z: float) -> bool:
            return self._plausibility(z, False) >= below.p * (1 - PRECISION)

        def maxima_reach(z: float) -> bool:
            return bool(below.opposite().admits(self._plausibility(z, True) * (1 - PRECISION)))

        lows, highs = self._steps(self.low, -np.inf), self._steps(self.high, np.inf)
        least = lows[bisect_left(lows, True, hi=len(lows) - 1, key=minima_reach)]
        greatest = highs[bisect_left(highs, True, hi=len(highs) - 1, key=maxima_reach)]
        return Pair(least, greatest) if complementary else Pair(greatest, least)

    def curves(self, complementary: bool) -> Curves:
        """Exact if the cells have few distinct ends; otherwise a staircase that encloses the exact one."""
        levels = self._ends
        exact = len(levels) <= CURVE_LEVELS
        if not exact:
            spread = np.searchsorted(levels, np.linspace(levels[0], levels[-1], CURVE_LEVELS // 2))
            ranked = np.linspace(0, len(levels) - 1, CURVE_LEVELS // 2 + 2).astype(np.int64)
            levels = levels[np.union1d(spread, ranked)]
        # On each stretch, mass above z is greatest at its start, and mass below z just before its end.
        above = np.array([self._plausibility(z, True) for z in [-np.inf, *levels]])
        below = np.array([self._plausibility(z, False) for z in np.nextafter([*levels, np.inf], -np.inf)])
        event, opposite = (above, below) if complementary else (below, above)
        return Curves(levels, np.array([_complement(mass) for mass in opposite]), event, exact)

    def expectation(self) -> tuple[float, float]:
        """One joint mass must serve all levels at once, so this is narrower than the curves would make it."""
        return least_mean(self.cells, self.low), -least_mean(self.cells, -self.high)

    def area(self) -> float:
        held = self.cells.mass > 0
        if not np.isfinite(self.low[held]).all() or not np.isfinite(self.high[held]).all():
            return np.inf
        levels, belief, plausibility, _ = self.curves(False)
        return float(np.diff(levels) @ (plausibility - belief)[1:-1])

    @cached_property
    def _ends(self) -> Floats:
        ends = np.union1d(self.low, self.high)
        return ends[np.isfinite(ends)]

    def _steps(self, ends: Floats, unbounded: float) -> list[float]:
        steps = np.union1d(ends[self.cells.mass > 0], [unbounded] if self.cells.ignorance else [])
        return [float(step) for step in steps]

    def _plausibility(self, z: float, above: bool) -> float:
        touching = (self.high > z if above else self.low <= z) & (self.cells.mass > 0)
        key = above, int(touching.sum())  # the sets are nested, so their size names them
        if key not in self._solved:
            # Each input's ignorance can be paired with mass that the programme left over.
            mass = greatest_mass(self.cells, touching) + sum(v.ignorance for v in self.cells.variables)
            self._solved[key] = 1.0 if mass > 1 - PRECISION else mass
        return self._solved[key]


def _complement(mass: float) -> float:
    return round(1 - mass, 13)


def greatest_mass(cells: Cells, chosen: Bools) -> float:
    """The most mass that the chosen cells can take without exceeding any focal element's own."""
    from scipy.optimize import linprog

    if not chosen.any():
        return 0.0
    if chosen.all():
        return min(float(variable.mass.sum()) for variable in cells.variables)
    rows, uses = _uses(cells, chosen)
    limits = np.concatenate([variable.mass for variable in cells.variables])
    # The answer is at most this, and at least a fair share of it. In these units a mass of 1e-12 is not rounding.
    unit = min(1.0, float(limits[rows].min(axis=1).sum()))
    solution = linprog(
        -np.ones(len(rows)),
        A_ub=uses,
        b_ub=np.minimum(limits / unit, 1),
        method="highs-ds",
        options={"presolve": False, "primal_feasibility_tolerance": PRECISION},
    )
    if solution.fun is None or not solution.success:
        raise ArithmeticError(f"the linear programme for unknown dependence failed: {solution.message}")
    return -float(solution.fun) * unit


def least_mean(cells: Cells, ends: Floats) -> float:
    """Over all joint masses with the inputs' marginals, the cut tails left out."""
    from scipy.optimize import linprog

    held = cells.mass > 0
    if not np.isfinite(ends[held]).all():
        return -np.inf if (ends[held] == -np.inf).any() else np.inf
    lowest, spread = float(ends[held].min()), float(np.ptp(ends[held]))
    marginals = np.concatenate([variable.mass / variable.mass.sum() for variable in cells.variables])
    costs = (ends[held] - lowest) / (spread or 1)
    solution = linprog(
        costs, A_eq=_uses(cells, held)[1], b_eq=marginals, method="highs-ds", options={"presolve": False}
    )
    if solution.fun is None or not solution.success:
        raise ArithmeticError(f"the linear programme for unknown dependence failed: {solution.message}")
    return lowest + spread * float(solution.fun)


def _uses(cells: Cells, chosen: Bools) -> tuple[Ints, Any]:
    """The focal elements of each chosen cell, numbered through all inputs, and the same as a sparse matrix."""
    from scipy.sparse import csc_array

    rows = cells.elements(np.flatnonzero(chosen)) + np.cumsum([0, *cells.shape[:-1]])
    starts = np.arange(0, rows.size + 1, rows.shape[1])
    return rows, csc_array((np.ones(rows.size), rows.ravel(), starts), shape=(sum(cells.shape), len(rows)))
