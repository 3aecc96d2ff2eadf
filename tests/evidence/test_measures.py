import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evprop.evidence.measures import Chance, RandomSet

# Small whole ends make ties common, and whole weights give exact sums to compare with.
cells = st.lists(st.tuples(st.integers(0, 8), st.integers(0, 4), st.integers(1, 9)), min_size=1, max_size=12)
levels = st.integers(-2, 26).map(lambda z: z / 2)


def random_set(rows):
    low, width, weight = np.array(rows, dtype=float).T
    return RandomSet(weight / weight.sum(), low, low + width)


def exact(rows, z, complementary):
    total = sum(weight for _, _, weight in rows)
    inside = [(w, a > z, a + d > z) if complementary else (w, a + d <= z, a <= z) for a, d, w in rows]
    return [Fraction(sum(row[0] for row in inside if row[i]), total) for i in (1, 2)]


@given(cells, levels, st.booleans())
def test_measures_are_the_sums_of_their_definition(rows, z, complementary):
    belief, plausibility = random_set(rows).at(z, complementary)
    assert [belief, plausibility] == pytest.approx([float(p) for p in exact(rows, z, complementary)], abs=1e-15)
    assert 0 <= belief <= plausibility <= 1


@given(cells, levels, levels)
def test_measures_are_monotone_and_dual(rows, a, b):
    measures = random_set(rows)
    low, high = measures.at(min(a, b), False), measures.at(max(a, b), False)
    assert low.belief <= high.belief + 1e-15
    assert low.plausibility <= high.plausibility
    assert measures.at(a, False).belief == pytest.approx(1 - measures.at(a, True).plausibility, abs=1e-15)


@given(cells, st.integers(0, 20), st.booleans())
def test_a_probability_level_is_the_least_end_that_reaches_it(rows, twentieths, complementary):
    p = Fraction(twentieths, 20)
    lows, highs = [a for a, _, _ in rows], [a + d for a, d, _ in rows]
    expected = []
    for i, ends in enumerate((lows, highs) if complementary else (highs, lows)):
        reached = [
            z for z in ends if (exact(rows, z, True)[i] <= p if complementary else exact(rows, z, False)[i] >= p)
        ]
        expected.append(min(reached))
    assert list(random_set(rows).level(Chance.of(float(p)), complementary)) == expected


def test_rounding_is_allowed_for():
    ends = np.array([1.0, 2.0, 3.0, 4.0])
    assert RandomSet(np.array([0.1, 0.2, 0.3, 0.4]), ends, ends).level(Chance.of(0.3), False).belief == 2
    assert RandomSet(np.array([0.7, 0.1, 0.1, 0.1]), ends, ends).level(Chance.of(0.8), False).belief == 2
    many = np.arange(1.0, 1_000_001)
    assert RandomSet(np.full(len(many), 1e-6), many, many).level(Chance.of(0.4), False).belief == 400_000


def test_a_tiny_tail_survives():
    ends = np.array([1.0, 2.0])
    measures = RandomSet(np.array([1 - 1e-12, 1e-12]), ends, ends)
    assert measures.at(1.5, True).plausibility == 1e-12
    assert measures.level(Chance.of(1), False).belief == 2
    assert measures.level(Chance.of(0), True).belief == 2
    assert measures.level(Chance.of(1e-12), True).belief == 1
    assert measures.level(Chance.of_reliability(-8), False).belief == 2  # Phi(-8) is 6e-16


def test_reliability_indices():
    assert Chance.of(0.025).reliability() == pytest.approx(1.959963985)
    assert Chance(1.0, 1e-20).reliability() == pytest.approx(-9.262340090)
    assert [Chance.of(p).reliability() for p in (0, 1)] == [math.inf, -math.inf]


@pytest.mark.parametrize("complementary", [False, True])
def test_thinned_curves_enclose_the_whole_ones_closely(complementary):
    rng = np.random.default_rng(1)
    low = rng.normal(size=20_000)
    high = low + rng.random(20_000)
    thin = RandomSet(np.full(20_000, 1 / 20_000), low, high).curves(complementary).thinned(400)
    assert len(thin.levels) <= 400
    for z in rng.normal(size=300) * 2:
        belief, plausibility = (
            ((low > z).mean(), (high > z).mean()) if complementary else ((high <= z).mean(), (low <= z).mean())
        )
        step = np.searchsorted(thin.levels, z, side="right")
        assert -1e-12 <= belief - thin.belief[step] < 0.02
        assert -1e-12 <= thin.plausibility[step] - plausibility < 0.02
