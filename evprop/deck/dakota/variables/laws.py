"""Dakota's distributions: their parameters as a deck names them, and the values that they take."""

import math
from typing import Any

import numpy as np

from evprop.deck.dakota.variables.declared import Declared
from evprop.evidence.distributions import BOUNDED_FAMILIES, POSITIVE_FAMILIES, Z95, Distribution

TAIL = 5e-7  # of probability, left out at an unbounded end of a range: half of a deck's default tail_mass

_BOUNDS = ("lower_bound", "upper_bound")
_SHAPE = ("alpha", "beta")
PARAMETERS = {
    "normal": ("mean", "std_deviation"),
    "lognormal": ("mean", "std_deviation"),
    "uniform": _BOUNDS,
    "loguniform": _BOUNDS,
    "triangular": ("mode", *_BOUNDS),
    "exponential": ("beta",),
    "beta": (*_SHAPE, *_BOUNDS),
    **dict.fromkeys(["gamma", "gumbel", "frechet", "weibull"], _SHAPE),
}
_TRIALS = ("num_trials", "probability_per_trial")
_COUNTING = {  # SciPy's name, and its arguments
    "poisson": ("poisson", ("lambdas",)),
    "binomial": ("binom", _TRIALS),
    "negative_binomial": ("nbinom", _TRIALS),
    "geometric": ("geom", _TRIALS[1:]),
    "hypergeometric": ("hypergeom", ("total_population", "selected_population", "num_drawn")),
}


def family_of(variable: Declared) -> str:
    return (variable.kind.family or variable.kind.name).removesuffix("_uncertain")


def parameters_of(variable: Declared) -> dict[str, float]:
    """Of a family in PARAMETERS. Bounds that cut nothing off are left out."""
    family, keys = family_of(variable), PARAMETERS[family_of(variable)]
    if family == "lognormal" and (other := variable.entry.one_of("lambdas", "error_factors")):
        keys = ("lambda", "zeta") if other.name == "lambdas" else ("mean", "error_factor")
    found = dict(zip(keys, variable.needed(*(f"{key}s" for key in keys)), strict=True))
    least = 0 if family in POSITIVE_FAMILIES else -math.inf
    return found | {key: end for key, end in zip(_BOUNDS, variable.bounds, strict=True) if least < end < math.inf}


def lognormal_forms(given: dict[str, float]) -> dict[str, float]:
    """All five of a lognormal's parameters, from any of its pairs."""
    if "zeta" in given:
        zeta, mean = given["zeta"], math.exp(given["lambda"] + given["zeta"] ** 2 / 2)
    elif "error_factor" in given:
        zeta, mean = math.log(given["error_factor"]) / Z95, given["mean"]
    else:
        zeta, mean = math.sqrt(math.log1p((given["std_deviation"] / given["mean"]) ** 2)), given["mean"]
    forms = {"mean": mean, "std_deviation": mean * math.sqrt(math.expm1(zeta**2)), "error_factor": math.exp(Z95 * zeta)}
    return forms | {"lambda": math.log(mean) - zeta**2 / 2, "zeta": zeta} | given


def histogram(variable: Declared) -> tuple[list[Any], list[float]]:
    """Its abscissas, and the probability of each point, or of the bin that starts there."""
    variable.entry.need("abscissas")
    heights = variable.entry.one_of("counts", "ordinates") or variable.entry.need("counts")
    points, weights = variable.listed("abscissas"), variable.listed(heights.name)
    if len(weights) == len(points) and not variable.in_set:
        widths = np.diff(points).tolist() if heights.name == "ordinates" else [1] * (len(points) - 1)
        weights = [height * width for height, width in zip(weights[:-1], widths, strict=True)]
    if len(heights.values) != len(variable.entry.need("abscissas").values) or not 0 < sum(weights) < math.inf:
        raise heights.mistake(f"'{heights.name}' needs a value for each abscissa, and some above 0")
    return points, [weight / sum(weights) for weight in weights]


def values_taken(variable: Declared) -> tuple[list[Any], bool]:
    """Its points, or the ends of its range; and whether an unbounded tail was cut off for that."""
    family = family_of(variable)
    if family.startswith("histogram"):
        points, _ = histogram(variable)
        return list(dict.fromkeys(points)) if variable.in_set else [min(points), max(points)], False
    if family in BOUNDED_FAMILIES:
        return variable.needed("lower_bounds", "upper_bounds"), False
    with np.errstate(all="ignore"):
        if family in _COUNTING:
            from scipy import stats

            name, keys = _COUNTING[family]
            law = getattr(stats, name)(*variable.needed(*keys), loc=-(family == "geometric"))  # it counts failures
            ends, cut = np.array(law.support()), law.ppf([TAIL, 1 - TAIL])
        else:
            ends = np.array(variable.bounds)
            ends[0] = -np.inf if family in POSITIVE_FAMILIES and ends[0] <= 0 else ends[0]  # 0 is never taken
            cut = Distribution(family, parameters_of(variable)).quantile(np.array([TAIL, 1 - TAIL]))
    found = np.where(np.isinf(ends), cut, ends)
    if not np.isfinite(found).all():
        raise variable.entry.mistake(f"the parameters of '{variable.name}' give no distribution; correct them")
    return found.astype(int if family in _COUNTING else float).tolist(), bool(np.isinf(ends).any())
