import math
from statistics import NormalDist

import numpy as np
import pytest
from studies import EXAMPLES, columns, deck, intervals

import evprop


def example(name):
    return next(iter(evprop.run(EXAMPLES / "decks" / name).responses.values()))


def test_the_sum_of_two_random_sets():
    belief, plausibility = columns(example("sources/sum.yaml").response_levels)
    assert (plausibility[0], belief[1]) == pytest.approx((1 - 0.5 * 0.6, 0.6 * (0.2 + 0.3)))


def test_sources_are_discounted_and_combined_before_the_cells_are_made():
    lab, field = intervals((1, 3, 0.7), (0, 5, 0.3)), {"discount": 0.1, "evidence": intervals((4, 5, 1))}
    with pytest.warns(UserWarning, match=r"x: the sources are in high conflict \(K = 0.63\)"):
        result = evprop.run(deck("x", {"x": {"sources": {"lab": lab, "field": field}}}))
    assert result.evidence["x"].conflict == pytest.approx(0.63)
    masses = {(cell.min, cell.max): cell.bpa for cell in result.responses["y"].cells}
    assert masses == pytest.approx({(1, 3): 0.07 / 0.37, (4, 5): 0.27 / 0.37, (0, 5): 0.03 / 0.37})


def test_the_extension_principle():
    response = example("fuzzy/extension.yaml")
    assert 1 / 3 - 1 / 200 <= response.response_levels[0].belief <= 1 / 3
    assert response.response_levels[0].plausibility == 1
    assert response.fuzzy.cuts[100].alpha == 0.5
    assert response.fuzzy.cuts[100].interval == pytest.approx((12, 15))
    assert response.fuzzy.variability == 0


def test_fuzzy_inputs_with_different_slices_share_one_alpha():
    fuzzy = {"a": {"support": [0, 6], "core": 0, "slices": 2}, "b": {"support": [0, 6], "core": 0, "slices": 3}}
    cells = (
        evprop.run(deck("a + b", variables={"fuzzy_uncertain": fuzzy}, dependence="alpha_cuts")).responses["y"].cells
    )
    assert cells.bpa == pytest.approx([1 / 3, 1 / 6, 1 / 6, 1 / 3])
    assert cells.max == pytest.approx([12, 10, 7, 5])


def test_fuzzy_numbers_under_unknown_dependence():
    number = {"support": [6, 9], "core": 6, "slices": 50}
    levels = [15, 16, 17, 18]
    study = deck(
        "a + b", variables={"fuzzy_uncertain": {"a": number, "b": number}}, dependence="unknown", response_levels=levels
    )
    for e, belief in zip(levels, columns(evprop.run(study).responses["y"].response_levels)[0], strict=True):
        assert (e - 15) / 3 - 2 / 50 - 1e-9 <= belief <= (e - 15) / 3 + 1e-9


def test_monte_carlo_is_the_case_of_distributions_alone():
    row = example("sampling/monte_carlo.yaml").response_levels[0]
    assert row.belief == row.plausibility
    low, high = row.belief_interval
    assert low < 2 / 9 < high
    assert high - low == pytest.approx(2 * 1.96 * math.sqrt(2 / 9 * 7 / 9 / 20_000), rel=0.05)


def test_baudrits_example_under_unknown_dependence():
    belief, plausibility = columns(example("fuzzy/unknown.yaml").response_levels)
    assert belief == pytest.approx([0, 0, 0.825], abs=1e-5)
    assert plausibility == pytest.approx([0.3125, 1, 1], abs=1e-5)


def test_baudrits_example_under_independence():
    belief, plausibility = columns(example("fuzzy/independent.yaml").response_levels)
    assert (plausibility[0], belief[2]) == pytest.approx((0.0484, 0.9514), abs=6e-5)


@pytest.mark.parametrize("name", ["sampled", "monotone"])
def test_baudrits_example_sampled_without_slicing(name):
    u, v = np.meshgrid(*[(np.arange(200) + 0.5) / 200] * 2)
    above = np.vectorize(lambda c: 1 - NormalDist(7.5, 1).cdf(c))
    plausibility, belief = above((4 + u + v) / 0.5).mean(), above((13 - 2 * u - 2 * v) / 2).mean()
    rows = example(f"fuzzy/{name}.yaml").response_levels
    assert (rows[0].plausibility, rows[2].belief) == pytest.approx((plausibility, belief), abs=0.006)
    assert (rows[0].plausibility, rows[2].belief) == pytest.approx((0.0484, 0.9514), abs=0.03)


def test_the_hybrid_method_keeps_variability_and_imprecision_apart():
    variables = {
        "fuzzy_uncertain": {"a": {"support": [0, 4], "core": 2, "slices": 10}},
        "normal_uncertain": {"c": {"mean": 10, "std_deviation": 3}},
    }
    monotone = {"a": "increasing", "c": "increasing"}
    study = deck("a + c", variables=variables, dependence="alpha_cuts", cell_samples=5000, monotone=monotone)
    fuzzy = evprop.run(study).responses["y"].fuzzy
    assert fuzzy.imprecision == pytest.approx(2.2)  # the triangle's area, 2, sliced outward
    assert fuzzy.variability == pytest.approx(9, rel=0.06)
    assert fuzzy.cuts[0].interval == pytest.approx((10 - 3 * 1.645, 14 + 3 * 1.645), abs=0.25)
    assert fuzzy.cuts[5].mean == pytest.approx((11, 13), abs=0.15)


def test_thirty_variables_of_five_intervals():
    names = [f"x{i}" for i in range(30)]
    evidence = dict.fromkeys(names, intervals(*((k, k + 0.25, 0.2) for k in range(5))))
    study = deck(" + ".join(names), evidence, response_levels=[64.25], probability_levels=[0.5])
    study["method"]["global_evidence"]["cell_samples"] = "all"
    with pytest.raises(evprop.DeckError, match="leave out 'cell_samples'"):
        evprop.run(study)
    study["method"]["global_evidence"]["cell_samples"] = 400
    response = evprop.run(study).responses["y"]
    cdf = np.cumsum((np.polynomial.Polynomial([0.2] * 5) ** 30).coef)  # of the sum of the lower ends
    assert response.cells.max - response.cells.min == pytest.approx(np.full(400, 7.5))
    row, median = response.response_levels[0], response.probability_levels[0]
    assert row.belief_interval[0] < cdf[56] < row.belief_interval[1]
    assert row.plausibility_interval[0] < cdf[64] < row.plausibility_interval[1]
    assert median.plausibility_interval[0] <= 60 <= median.plausibility_interval[1]


def test_confidence_intervals_cover_as_often_as_they_say():
    x = intervals((0, 1, 0.1), (2, 3, 0.9))
    studies = (
        deck("x", {"x": x}, solver="vertex", cell_samples=60, seed=seed, response_levels=[1.5]) for seed in range(100)
    )
    spans = [evprop.run(study).responses["y"].response_levels[0].belief_interval for study in studies]
    assert sum(low <= 0.1 <= high for low, high in spans) >= 92
    assert max(high - low for low, high in spans) < 0.25


def test_rank_correlation_changes_the_spread_of_a_sum():
    normal = {"mean": 0, "std_deviation": 1}
    correlations = [{"variables": ["a", "b"], "correlation": 0.6}]
    variables = {"normal_uncertain": {"a": normal, "b": normal}}
    result = evprop.run(deck("a + b", variables=variables, cell_samples=20_000, rank_correlations=correlations))
    assert result.responses["y"].cells.min.var() == pytest.approx(2 + 4 * math.sin(0.6 * math.pi / 6), rel=0.03)


def test_cut_tails_count_as_ignorance():
    variables = {"normal_uncertain": {"c": {"mean": 0, "std_deviation": 1, "tail_mass": 1e-4}}}
    result = evprop.run(deck("c", variables=variables, response_levels=[-100, 100], probability_levels=[1]))
    assert columns(result.responses["y"].response_levels) == ([0, 0.9999], [1e-4, 1])
    assert result.responses["y"].probability_levels[0].belief == math.inf
    assert result.ignorance.tails == 1e-4


def test_entropy_of_the_bins():
    x = intervals((0, 0.5, 0.5), (1.5, 3, 0.5))
    entropy = evprop.run(deck("x", {"x": x}, response_levels=[2, 1], entropy={"base": 2})).responses["y"].entropy
    assert (entropy.least, entropy.greatest, entropy.nonspecificity) == pytest.approx((1, 1.5, 0.5))
    assert (entropy.interval.h_min, entropy.interval.h_max, entropy.interval.swapped) == (1.5, 0.5, True)
