"""P-boxes that assume no family: from moments, and from measurements.

Both are in Ferson and others (2003), "Constructing Probability Boxes and Dempster-Shafer Structures", SAND2002-4015.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.combination import Interval
from evprop.evidence.laws.base import Law
from evprop.evidence.variable import Variable

_ANY = Interval(-math.inf, math.inf)
_ROUNDING = 1e-12  # by which a typed deviation may exceed the greatest possible


class MomentBounds(Law):
    """The best-possible bounds on all distributions with this lower_bound, upper_bound, mean and std_deviation.

    Each is an interval, or absent. ValueError if no distribution has them, or if they bound no quantile.
    """

    family = "any distribution"

    def __init__(self, parameters: Mapping[str, Interval], tail_mass: float) -> None:
        self.parameters, self.tail_mass = parameters, tail_mass
        self._range = Interval(parameters.get("lower_bound", _ANY).lower, parameters.get("upper_bound", _ANY).upper)
        self._deviation = parameters.get("std_deviation", Interval(0, math.inf))
        self._mean = self._possible_means(parameters.get("mean", _ANY))
        if not np.isfinite(self.at_scores(np.zeros(1))).all():
            raise ValueError(
                "these leave every value possible on one side; give both bounds, "
                "or a mean together with a bound or a std_deviation"
            )

    def at_scores(self, z: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtr

        below, above = ndtr(z), ndtr(-z)
        mirrored = (Interval(-given.upper, -given.lower) for given in (self._range, self._mean))
        lower = -_greatest_quantile(above, below, self._deviation, *mirrored)
        upper = _greatest_quantile(below, above, self._deviation, self._range, self._mean)
        return np.minimum(lower, upper) + 0.0, upper

    def _possible_means(self, given: Interval) -> Interval:
        """Those within the range that leave room for the deviation: its square is at most (mean - a)(b - mean)."""
        a, b, deviation = self._range.lower, self._range.upper, self._deviation.lower
        if a > b:
            raise ValueError(f"the lower_bound, {a:g}, is above the upper_bound, {b:g}")
        mean = given & self._range
        if not mean:
            raise ValueError(f"no distribution has these: the mean must lie within the bounds, {a:g} and {b:g}")
        if math.isinf(b - a):
            if deviation > 0 and (mean.upper == a or mean.lower == b):
                raise ValueError("no distribution has these: with its mean on a bound, its std_deviation is 0")
            return mean
        middle = (a + b) / 2
        roomiest = min(max(middle, mean.lower), mean.upper)
        most = math.sqrt((roomiest - a) * (b - roomiest))
        if deviation > most * (1 + _ROUNDING):
            raise ValueError(
                f"no distribution has these: between {a:g} and {b:g}, with mean {roomiest:g}, the std_deviation is at "
                f"most {most:g}, the root of (mean - lower_bound)(upper_bound - mean)"
            )
        reach = math.sqrt(max(0, ((b - a) / 2) ** 2 - deviation**2))
        return (mean & Interval(middle - reach, middle + reach)) | Interval(roomiest, roomiest) if deviation else mean


def _greatest_quantile(below: Floats, above: Floats, deviation: Interval, within: Interval, mean: Interval) -> Floats:
    """The greatest x such that some distribution has the probability `above` = 1 - `below` at or above x.

    The least of the range's end and three limits, each reached by a distribution on at most three points: Markov's,
    Cantelli's, and that beyond which even all the mass at a, x and b gives too little variance.
    """
    a, b, m = within.lower, within.upper, mean.upper
    limit = np.full(below.shape, b)
    with np.errstate(all="ignore"):
        if math.isfinite(a):
            limit = np.fmin(limit, a + (m - a) / above if m > a else a)
        if math.isfinite(deviation.upper):
            limit = np.fmin(limit, m + deviation.upper * np.sqrt(below / above) if deviation.upper else m)
        if math.isfinite(b - a) and deviation.lower:
            variance = (deviation.lower / (b - a)) ** 2
            # On [0, 1]. The limit rises with the mean, except beyond a peak that only a large variance brings.
            peak = np.where((above > 0.5) & (variance > above * below), above - np.sqrt(variance - above * below), 1)
            mu = np.clip(peak, (mean.lower - a) / (b - a), (m - a) / (b - a))
            spread = np.maximum(mu * (1 - mu) - variance, 0) / (above - mu)
            limit = np.fmin(limit, np.where(mu < above, a + (b - a) * spread, b))
    return limit


class SampleBand(Law):
    """All distributions on a range that lie within Kolmogorov's critical distance of a sample's own."""

    family = "Kolmogorov-Smirnov band"
    tail_mass = 0.0

    def __init__(self, data: Sequence[float], confidence: float, within: Interval) -> None:
        from scipy.stats import kstwo

        given = {"measurements": len(data), "confidence": confidence}
        given |= {"lower_bound": within.lower, "upper_bound": within.upper}
        self.parameters = {name: Interval(value, value) for name, value in given.items()}
        self._values = np.r_[within.lower, np.sort(data), within.upper]
        self._count = len(data)
        self._distance = float(kstwo.ppf(confidence, len(data)))

    def at_scores(self, z: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtr

        return self.interval(ndtr(z))

    def interval(self, u: Floats) -> tuple[Floats, Floats]:
        lower, upper = (np.ceil(self._count * (u + shift)).astype(int) for shift in (-self._distance, self._distance))
        return self._values.take(lower, mode="clip"), self._values.take(upper, mode="clip")

    def steps(self) -> Variable:
        """The band itself, with a focal element wherever neither of its edges steps."""
        levels = np.arange(self._count + 1) / self._count
        edges = np.unique(np.clip(np.r_[0, levels - self._distance, levels + self._distance, 1], 0, 1))
        ends, element = np.unique(np.c_[self.interval((edges[:-1] + edges[1:]) / 2)], axis=0, return_inverse=True)
        return Variable.from_intervals("", np.c_[ends, np.bincount(element.ravel(), np.diff(edges))])
