"""Precise distributions, with their parameters named as in Dakota. Parameters may be arrays, which broadcast."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from evprop.evidence.arrays import Floats

Parameters = Mapping[str, Any]

Z95 = NormalDist().inv_cdf(0.95)  # the error factor is the 95th percentile over the median
POSITIVE_FAMILIES = ("lognormal", "exponential", "gamma", "weibull", "frechet")  # they come near 0 but never take it
BOUNDED_FAMILIES = ("uniform", "loguniform", "triangular", "beta")  # the others are truncated by their bounds
OPEN_FAMILIES = ("triangular", "beta")  # they come near their bounds but never take them
_FAR_OUT = 20  # deviations, beyond which a truncated normal's probabilities may underflow


class _Form(NamedTuple):
    """A distribution of scipy.stats with its arguments. Freezing it would take longer than most calls."""

    name: str
    shapes: tuple[Any, ...] = ()
    loc: Any = 0
    scale: Any = 1

    def __call__(self, method: str, x: Any) -> Floats:
        from scipy import stats

        return np.asarray(getattr(getattr(stats, self.name), method)(x, *self.shapes, self.loc, self.scale))


@dataclass(frozen=True, eq=False)
class Distribution:
    """That of location + scale X, for X of the family. Parameters that give no distribution give NaN."""

    family: str
    parameters: Parameters

    def quantile(self, u: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self._placed(self._between(u, 1 - u) if self._truncated else self._form("ppf", u))

    def at_scores(self, z: Floats) -> Floats:
        """The Phi(z)-quantile, as accurate in the upper tail as in the lower."""
        from scipy.special import ndtr

        with np.errstate(all="ignore"):
            form = self._form
            standard = None if self._truncated else _standard_at_scores(form.name, z, *form.shapes)
            if standard is None:
                x = self._between(ndtr(z), ndtr(-z))
            else:
                x = form.loc + np.where(form.scale > 0, form.scale, np.nan) * standard
                x = x if form.name in ("norm", "gumbel_r") else np.clip(x, *self._bounds)
            if self.family not in OPEN_FAMILIES:
                return self._placed(x)
            ends = self._placed(self._bounds[0]), self._placed(self._bounds[1])
            return np.asarray(np.clip(self._placed(x), *_inside(np.minimum(*ends), np.maximum(*ends))))

    def scores(self, x: Floats) -> Floats:
        """The inverse of `at_scores`; infinite outside the support."""
        from scipy.special import ndtri

        with np.errstate(all="ignore"):
            form, x = self._form, self._unplaced(x)
            if form.name == "norm":
                return np.asarray((x - form.loc) / form.scale)
            below, above = form("cdf", x), form("sf", x)
            if self._truncated:
                lower, upper = self._bounds
                x = np.clip(x, lower, upper)
                below, above = self._mass(lower, x) / self._kept, self._mass(x, upper) / self._kept
            return np.where(below <= above, ndtri(below), -ndtri(above))

    def log_density(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            x = self._unplaced(x)
            density = self._form("logpdf", x) - np.log(self.parameters.get("scale", 1))
            if self._truncated:
                lower, upper = self._bounds
                density = np.where((lower <= x) & (x <= upper), density - np.log(self._kept), -np.inf)
            return np.asarray(density)

    def _between(self, below: Floats, above: Floats) -> Floats:
        """The value with these probabilities on its two sides, found from the smaller."""
        form, (lower, upper) = self._form, self._bounds
        if self._truncated:
            kept = np.where(self._kept > 0, self._kept, np.nan)
            below, above = form("cdf", lower) + below * kept, form("sf", upper) + above * kept
        first = below <= above
        x = np.where(first, form("ppf", np.where(first, below, np.nan)), form("isf", np.where(first, np.nan, above)))
        return np.asarray(np.clip(x, lower, upper))

    def _mass(self, start: Any, end: Any) -> Floats:
        form, before = self._form, self._form("cdf", start)
        return np.where(before < 0.5, form("cdf", end) - before, form("sf", start) - form("sf", end))

    def _placed(self, x: Floats) -> Floats:
        if "location" not in self.parameters and "scale" not in self.parameters:
            return x
        return np.asarray(self.parameters.get("location", 0) + self.parameters.get("scale", 1) * x)

    def _unplaced(self, x: Floats) -> Floats:
        return np.asarray((x - self.parameters.get("location", 0)) / self.parameters.get("scale", 1))

    @cached_property
    def _form(self) -> _Form:
        return _FORMS[self.family](self.parameters)

    @cached_property
    def _kept(self) -> Floats:
        return self._mass(*self._bounds)

    @property
    def _bounds(self) -> tuple[Any, Any]:
        least = np.finfo(float).tiny if self.family in POSITIVE_FAMILIES else -np.inf
        return np.maximum(self.parameters.get("lower_bound", least), least), self.parameters.get("upper_bound", np.inf)

    @property
    def _truncated(self) -> bool:
        """Whether the bounds are left to this class. SciPy truncates the normal, however far out in a tail."""
        return self.family != "normal" and truncated(self.family, self.parameters)


def truncated(family: str, parameters: Parameters) -> bool:
    return family not in BOUNDED_FAMILIES and ("lower_bound" in parameters or "upper_bound" in parameters)


def _inside(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The nearest numbers within the ends, and not so near 0 that their reciprocals overflow."""
    tiny = np.finfo(float).tiny
    return np.maximum(np.nextafter(lower, upper), lower + tiny), np.minimum(np.nextafter(upper, lower), upper - tiny)


def _standard_at_scores(name: str, z: Floats, a: Any = None, b: Any = None) -> Any:
    """The Phi(z)-quantile for the shapes a and b, or None. Integration calls it often; SciPy is far slower."""
    from scipy.special import log_ndtr, ndtr, ndtri

    match name:
        case "norm":
            return z
        case "lognorm":
            return np.exp(a * z)
        case "uniform":
            return ndtr(z)
        case "loguniform":
            return np.where(a < b, a, np.nan) * np.exp(np.log(b / a) * ndtr(z))
        case "triang":
            mode, below = np.where((a >= 0) & (a <= 1), a, np.nan), ndtr(z)
            return np.where(below <= mode, np.sqrt(mode * below), 1 - np.sqrt((1 - mode) * ndtr(-z)))
        case "expon":
            return -log_ndtr(-z)
        case "weibull_min":
            return (-log_ndtr(-z)) ** (1 / a)
        case "invweibull":
            return (-log_ndtr(z)) ** (-1 / a)
        case "gumbel_r":
            return -np.log(-log_ndtr(z))
        case "truncnorm" if np.all((a < _FAR_OUT) & (b > -_FAR_OUT) & (a < b)):
            kept = np.where(a > 0, ndtr(-a) - ndtr(-b), ndtr(b) - ndtr(a))
            below, above = ndtr(a) + kept * ndtr(z), ndtr(-b) + kept * ndtr(-z)
            return np.where(below <= above, 1, -1) * ndtri(np.minimum(below, above))
    return None


def _normal(p: Parameters) -> _Form:
    mean, deviation = p["mean"], p["std_deviation"]
    if not truncated("normal", p):
        return _Form("norm", (), mean, deviation)
    ends = p.get("lower_bound", -np.inf), p.get("upper_bound", np.inf)
    return _Form("truncnorm", tuple((end - mean) / deviation for end in ends), mean, deviation)


def _lognormal(p: Parameters) -> _Form:
    if "zeta" in p:
        return _Form("lognorm", (p["zeta"],), scale=np.exp(p["lambda"]))
    if "error_factor" in p:
        zeta = np.log(p["error_factor"]) / Z95
    else:
        zeta = np.sqrt(np.log1p((p["std_deviation"] / p["mean"]) ** 2))
    return _Form("lognorm", (zeta,), scale=p["mean"] * np.exp(-(zeta**2) / 2))


def _extent(p: Parameters) -> tuple[Any, Any]:
    return p["lower_bound"], np.subtract(p["upper_bound"], p["lower_bound"], dtype=float)


_FORMS: dict[str, Callable[[Parameters], _Form]] = {
    "normal": _normal,
    "lognormal": _lognormal,
    "uniform": lambda p: _Form("uniform", (), *_extent(p)),
    "loguniform": lambda p: _Form("loguniform", (p["lower_bound"], p["upper_bound"])),
    "triangular": lambda p: _Form("triang", ((p["mode"] - p["lower_bound"]) / _extent(p)[1],), *_extent(p)),
    "exponential": lambda p: _Form("expon", scale=p["beta"]),
    "beta": lambda p: _Form("beta", (p["alpha"], p["beta"]), *_extent(p)),
    "gamma": lambda p: _Form("gamma", (p["alpha"],), scale=p["beta"]),
    "gumbel": lambda p: _Form("gumbel_r", (), p["beta"], 1 / p["alpha"]),
    "frechet": lambda p: _Form("invweibull", (p["alpha"],), scale=p["beta"]),
    "weibull": lambda p: _Form("weibull_min", (p["alpha"],), scale=p["beta"]),
}
