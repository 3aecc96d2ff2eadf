"""The envelope of a family of distributions."""

import itertools
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.combination import Interval
from evprop.evidence.distributions import OPEN_FAMILIES, POSITIVE_FAMILIES, Z95, Distribution, Parameters, truncated
from evprop.evidence.laws.base import NEGLIGIBLE, Law
from evprop.evidence.variable import Variable

# Quantiles rise with every parameter but these. A family is ordered by likelihood ratio in the others, and that order
# survives truncation.
_FALLING = {"beta": ("beta",)}
_EITHER_WAY = {
    "normal": ("std_deviation",),
    "lognormal": ("std_deviation", "error_factor", "zeta"),
    **dict.fromkeys(["gumbel", "frechet", "weibull"], ("alpha",)),
}
_GRID = 9  # starting values of a parameter that is searched: enough to tell its one or two turns apart
_HALVINGS = 10  # of the grid's step; the error of a quantile is of second order in the step, so near 1e-8


@dataclass(frozen=True)
class PBox(Law):
    """Every distribution of a family whose parameters, named as in Dakota, lie in the given intervals."""

    family: str
    parameters: Mapping[str, Interval]
    tail_mass: float

    def interval(self, u: Floats) -> tuple[Floats, Floats]:
        """The least and greatest u-quantile. Trying every corner keeps the last digits, which baselines hash."""
        from scipy.special import ndtri

        return self._envelope(ndtri(u), lambda member: member.quantile(u), self.parameters)

    def at_scores(self, z: Floats) -> tuple[Floats, Floats]:
        return self._envelope(z, lambda member: member.at_scores(z), ["scale", *self._either_way])

    def sliced(self, name: str, slices: int) -> Variable:
        """Ends that the family never takes move in by a rounding error, or less if that would leave probability out."""
        from scipy.special import ndtri

        variable = super().sliced(name, slices)
        if self.family not in OPEN_FAMILIES:
            return variable
        lower, upper = self.at_scores(ndtri(NEGLIGIBLE) * np.array([1.0, -1.0]))
        start, end = variable.lower[0], variable.upper[-1]
        step = np.finfo(float).eps * max(abs(start), abs(end))
        ends = min(lower[0], start + step), max(upper[1], end - step)
        return replace(variable, lower=np.clip(variable.lower, *ends), upper=np.clip(variable.upper, *ends))

    @property
    def starts_at_zero(self) -> bool:
        return self.family in POSITIVE_FAMILIES and self.parameters.get("lower_bound", Interval(0, 0)).lower <= 0

    @property
    def _either_way(self) -> list[str]:
        moments = self.family == "lognormal" and "std_deviation" in self.parameters
        names = (*_EITHER_WAY.get(self.family, ()), *["mean"] * moments)
        return [name for name, given in self.parameters.items() if name in names and given.lower < given.upper]

    def _envelope(
        self, z: Floats, quantile_of: Callable[[Distribution], Floats], both_ends: Collection[str]
    ) -> tuple[Floats, Floats]:
        def quantile(parameters: Parameters) -> Floats:
            return quantile_of(Distribution(self.family, parameters))

        lower, upper = np.full(z.shape, np.nan), np.full(z.shape, np.nan)
        for parameters in self._candidates(z, both_ends):
            # A corner that is no distribution (a lower bound above an upper) gives NaN and is passed over.
            found = quantile(parameters)
            lower, upper = np.fmin(lower, found), np.fmax(upper, found)
        if truncated(self.family, self.parameters) and self._either_way:
            for corner in self._corners(["scale"], [0]):
                lower = np.fmin(lower, self._least(quantile, corner))
            for corner in self._corners(["scale"], [1]):
                upper = np.fmax(upper, -self._least(lambda parameters: -quantile(parameters), corner))
        return lower, upper

    def _candidates(self, z: Floats, both_ends: Collection[str]) -> Iterator[Parameters]:
        """Where a quantile can be extreme: untruncated, it is monotone in every parameter but a lognormal's moments."""
        yield from self._corners(both_ends, [0, 1])
        moments = self.family == "lognormal" and "mean" in self.parameters
        if moments and any(given.lower < given.upper for given in self.parameters.values()):
            yield from () if truncated(self.family, self.parameters) else _lognormal_turns(self.parameters, z)

    def _corners(self, both_ends: Collection[str], sides: list[int]) -> list[Parameters]:
        """Each parameter at the end that gives the least (side 0) or the greatest quantile, or else at both ends."""
        corners: set[tuple[float, ...]] = set()
        for side in sides:
            ends = []
            for name, given in self.parameters.items():
                top = bool(side) != (name in _FALLING.get(self.family, ()))
                ends.append({given.lower, given.upper} if name in both_ends else {given.upper if top else given.lower})
            corners.update(itertools.product(*ends))
        return [dict(zip(self.parameters, corner, strict=True)) for corner in corners]

    def _least(self, quantile: Callable[[Parameters], Floats], corner: Parameters) -> Floats:
        """A pattern search, for all quantiles at once, of the parameters in which truncation can make them turn."""
        names = self._either_way
        starts, ends = (np.log([getattr(self.parameters[name], end) for name in names]) for end in ("lower", "upper"))
        least, best = np.array(np.inf), np.zeros(len(names))

        def attempt(shares: Floats) -> None:
            nonlocal least, best
            values = np.exp(starts + shares * (ends - starts))  # these parameters are all positive
            found = quantile({**corner, **{name: values[..., j] for j, name in enumerate(names)}})
            least, best = np.fmin(least, found), np.where((found < least)[..., None], shares, best)

        for shares in itertools.product(np.linspace(0, 1, _GRID), repeat=len(names)):
            attempt(np.array(shares))
        for halving in range(1, _HALVINGS + 1):
            for step in np.r_[np.eye(len(names)), -np.eye(len(names))] / (_GRID - 1) / 2**halving:
                attempt(np.clip(best + step, 0, 1))
        return least


def _lognormal_turns(given: Mapping[str, Interval], z: Floats) -> Iterator[Parameters]:
    """Stationary points of log q = log(mean) - zeta^2 / 2 + zeta z along the edges of the parameter box."""
    z, mean = np.clip(z, 0, 25), given["mean"]

    def within(name: str, value: Floats) -> Floats:
        return np.clip(value, given[name].lower, given[name].upper)

    for m in (mean.lower, mean.upper):  # the mean fixed: zeta = z
        if "error_factor" in given:
            yield {"mean": m, "error_factor": within("error_factor", np.exp(Z95 * z))}
        else:
            yield {"mean": m, "std_deviation": within("std_deviation", m * np.sqrt(np.expm1(z**2)))}
    if "std_deviation" in given:  # the deviation fixed: turn(zeta) = z, with a root on each side of its minimum
        zeta = np.geomspace(0.02, 20, 200_001)
        turn = zeta - zeta / np.expm1(-(zeta**2))
        least = int(turn.argmin())
        for side in (slice(least, None, -1), slice(least, None)):
            variation = np.sqrt(np.expm1(np.interp(z, turn[side], zeta[side]) ** 2))
            for s in (given["std_deviation"].lower, given["std_deviation"].upper):
                yield {"mean": within("mean", s / variation), "std_deviation": s}
