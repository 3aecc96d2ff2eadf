"""Everything that the result says of one response."""

from functools import partial

import numpy as np

from evprop.deck.blocks.method import EntropyOptions
from evprop.evidence.arrays import Ints
from evprop.evidence.entropy import binned
from evprop.evidence.hybrid import summarise
from evprop.evidence.laws import FuzzyNumber
from evprop.result.cells import CellTable, Points
from evprop.result.entropy import Entropy
from evprop.result.response import AlphaCut, Curves, Fuzzy, Response
from evprop.study.size import joint_of
from evprop.study.summary.describing import decode, notable_cells
from evprop.study.summary.measuring import Measuring

CURVE_STEPS = 400


def describe_response(measuring: Measuring) -> Response:
    solved, r = measuring.solved, measuring.response
    bounds, cells = solved.bounds, solved.cells
    low, high = bounds.ranges[:, r].T
    held = np.flatnonzero(cells.mass > 0)

    def points(ids: Ints, end: int) -> Points:
        return decode(cells.variables, solved.where(ids, r, end))

    least, greatest = measuring.extent()
    response = Response(
        bounds=bounds.kind,
        min=least,
        max=greatest,
        draws=solved.sampling.draws if solved.sampling else None,
        sampled_range=(bool(solved.sampling) and solved.extent is None) or None,
        error=None if bounds.error is None else bounds.error[r],
        lowest_cells=notable_cells(solved, held, -low[held], r, 0),
        highest_cells=notable_cells(solved, held, high[held], r, 1),
        cells=CellTable(cells.mass, low, high, points, None if bounds.kind == "attained" else solved.attained[:, r]),
    )
    if measuring.deck.range_only:
        return response
    expected, intervals = measuring.expectation()
    all_steps = partial(measuring.measures.curves, measuring.complementary)
    response = response.model_copy(
        update={
            **measuring.tables(),
            "expected_value": expected,
            "expected_value_interval": intervals,
            "area": measuring.measures.area(),
            "fuzzy": None if solved.weighted else describe_fuzzy(measuring),
            "entropy": _entropy(measuring),
            "curves": Curves.of(all_steps().thinned(CURVE_STEPS)),
        }
    )
    response._all_steps = all_steps
    return response


def describe_fuzzy(measuring: Measuring) -> Fuzzy | None:
    solved, d = measuring.solved, measuring.deck.method.fuzzy_quantile
    joint = joint_of(solved.deck)
    if not joint.shared_alpha or not any(isinstance(item.law, FuzzyNumber) for item in joint.inputs):
        return None
    alphas = joint.alphas
    ranges = solved.bounds.ranges[:, measuring.response].reshape(-1, len(alphas), 2)
    summary = summarise(ranges, solved.cells.mass.reshape(-1, len(alphas)), d)
    cuts = zip(alphas, summary.cuts.tolist(), summary.mean_cuts.tolist(), strict=True)
    return Fuzzy(
        cuts=[AlphaCut(alpha=float(alpha), interval=cut, mean=mean) for alpha, cut, mean in cuts],
        quantile=None if all(isinstance(item.law, FuzzyNumber) for item in joint.inputs) else d,
        imprecision=summary.imprecision,
        variability=summary.variability,
    )


def _entropy(measuring: Measuring) -> Entropy | None:
    method, cells = measuring.deck.method, measuring.solved.cells
    levels = np.unique(method.levels("response_levels", measuring.name))
    if not method.entropy or not len(levels):
        return None
    low, high = measuring.solved.bounds.ranges[:, measuring.response].T
    members, mass = binned(np.r_[low, -np.inf], np.r_[high, np.inf], np.r_[cells.mass, cells.ignorance], levels)
    options = method.entropy if isinstance(method.entropy, EntropyOptions) else EntropyOptions()
    return Entropy.of(members[mass > 0], mass[mass > 0], options.base)
