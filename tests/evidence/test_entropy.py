import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evprop.evidence.entropy import binned, greatest_entropy, least_entropy, nonspecificity

FRAME = range(5)
bodies = st.dictionaries(st.frozensets(st.sampled_from(FRAME), min_size=1), st.integers(1, 30), min_size=1, max_size=8)


def arrays(body):
    mass = np.array(list(body.values()), dtype=float)
    return np.array([[h in focal for h in FRAME] for focal in body]), mass / mass.sum()


def entropy(p):
    return -sum(x * math.log(x) for x in p if x > 0)


@given(bodies)
def test_greatest_entropy_matches_the_algorithm_of_meyerowitz_richman_and_walker(body):
    total, left, p = sum(body.values()), frozenset(FRAME), []
    focal = list(body.items())
    while left:
        subsets = [frozenset(c) for size in range(1, len(left) + 1) for c in itertools.combinations(left, size)]
        density = {subset: sum(m for e, m in focal if e and e <= subset) / len(subset) for subset in subsets}
        densest = max(subsets, key=density.get)
        p += [density[densest] / total] * len(densest)
        left, focal = left - densest, [(e - densest, m) for e, m in focal]
    assert greatest_entropy(*arrays(body)) == pytest.approx(entropy(p), abs=1e-9)


@given(bodies.filter(lambda body: math.prod(map(len, body)) < 3000))
def test_least_entropy_matches_every_way_of_giving_each_mass_to_one_member(body):
    members, mass = arrays(body)
    least = min(entropy(np.bincount(choice, mass)) for choice in itertools.product(*body))
    assert least_entropy(members, mass) == pytest.approx(least, abs=1e-9)


def test_a_large_frame_of_disjoint_groups():
    sizes, mass = [1, 2, 7, 20, 30], np.array([0.3, 0.1, 0.2, 0.15, 0.25])
    members = np.repeat(np.eye(5, dtype=bool), sizes, axis=1)
    spread = float(mass @ np.log(sizes))
    assert greatest_entropy(members, mass) == pytest.approx(entropy(mass) + spread, abs=1e-10)
    assert nonspecificity(members, mass) == pytest.approx(spread)
    assert least_entropy(members, mass) is None


def test_a_range_that_ends_on_a_level_stays_in_the_bin_below():
    members, mass = binned(np.array([0.0, 1.0]), np.array([1.0, 3.0]), np.array([0.4, 0.6]), np.array([1.0, 2.0]))
    assert members.tolist() == [[True, False, False], [True, True, True]]
    assert mass.tolist() == [0.4, 0.6]
