"""Dakota's correlation matrix as rank correlations.

For `sampling` it holds these already. For the other methods it holds Pearson's coefficients, which a normal copula is
made to reproduce: Nataf's model, as in Liu and Der Kiureghian (1986).
"""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from evprop.deck.dakota.draft import Draft
from evprop.deck.dakota.nested.distributions import Written
from evprop.deck.dakota.syntax.entries import Entry
from evprop.deck.dakota.variables.declared import Declared
from evprop.deck.dakota.wiring import WiredStudy
from evprop.evidence.distributions import Distribution

_NODES = 40  # of Gauss-Hermite quadrature in each score: exact to rounding for all but the heaviest tails
_DIGITS = 10  # written to the deck
_NOTICEABLE = 0.005  # a change in a correlation, which is seldom stated to more than two digits


def write_correlations(
    inner: WiredStudy, aleatory: list[Declared], written: Mapping[Declared, Written], draft: Draft
) -> None:
    entry = inner.variables.get("uncertain_correlation_matrix")
    if entry is None:
        return
    count = len(aleatory)
    if len(entry.values) != count**2:
        raise entry.mistake(f"the matrix must be {count} by {count}, with a row for each distribution")
    matrix = np.reshape(entry.values, (count, count))
    if (matrix != matrix.T).any() or (np.diag(matrix) != 1).any() or (np.abs(matrix) > 1).any():
        raise entry.mistake("a correlation matrix is symmetric, with 1 on its diagonal and no entry beyond 1 or -1")
    pairs = []
    for (i, a), (j, b) in itertools.combinations(enumerate(aleatory), 2):
        rank, names = float(matrix[i, j]), f"{a.name} and {b.name}"
        if rank and "sampling" not in inner.method.children:
            rank = _from_pearson(rank, [written[a], written[b]], names, entry, draft)
        pairs += [{"variables": [a.name, b.name], "correlation": rank}] if rank else []
    if pairs and "method" in draft.data:
        draft.put(("method", next(iter(draft.data["method"])), "rank_correlations"), pairs, entry)


def _from_pearson(pearson: float, pair: list[Written], names: str, entry: Entry, draft: Draft) -> float:
    """With the uncertain parameters at their middles, and a warning if their ends would give another value."""
    uncertain = [given for each in pair for given in each.parameters.values() if isinstance(given, Declared)]
    spans = [(min(ends), max(ends)) for ends in (given.listed("elements") or given.bounds for given in uncertain)]

    def rank_at(point: tuple[float, ...]) -> float:
        values = dict(zip(uncertain, point, strict=True))
        known = [{k: values[v] if isinstance(v, Declared) else v for k, v in each.parameters.items()} for each in pair]
        return _rank(pearson, *(Distribution(each.family, given) for each, given in zip(pair, known, strict=True)))

    rank = rank_at(tuple((lower + upper) / 2 for lower, upper in spans))
    if math.isnan(rank):
        raise entry.mistake(f"the distributions of {names} cannot have the correlation {pearson:g}")
    if not all(abs(rank_at(corner) - rank) < _NOTICEABLE for corner in itertools.product(*spans)):
        draft.warnings.append(
            f"The correlation of {names} is {pearson:g} at the middle of their uncertain parameters. "
            "Elsewhere their rank correlation is kept, where Dakota keeps Pearson's."
        )
    return round(rank, _DIGITS)


def _rank(pearson: float, first: Distribution, second: Distribution) -> float:
    """Spearman's coefficient of the normal copula that gives this Pearson's; NaN if none does."""
    from scipy.optimize import brentq

    z, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    weights /= weights.sum()
    x, y = first.at_scores(z), second.at_scores(z)
    x, middle = x - weights @ x, weights @ y
    scale = math.sqrt((weights @ x**2) * (weights @ (y - middle) ** 2))

    def excess(normal: float) -> float:
        joint = second.at_scores(normal * z[:, None] + math.sqrt(1 - normal**2) * z) - middle
        return float((weights * x) @ joint @ weights / scale - pearson)

    if not (scale > 0 and excess(-1) <= 0 <= excess(1)):
        return math.nan
    return 6 / math.pi * math.asin(brentq(excess, -1, 1) / 2)
