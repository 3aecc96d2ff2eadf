import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from evprop.evidence.combination import CombinationError, Interval, combine, discounted
from evprop.evidence.subsets import support

FRAME = frozenset("abc")


def sets(**masses):
    return [(frozenset(name), mass) for name, mass in masses.items()]


def named(body):
    return {"".join(sorted(element)): pytest.approx(mass) for element, mass in body}


PASHA = {"one": sets(a=0.7, ab=0.2, abc=0.1), "two": sets(b=0.4, bc=0.2, abc=0.4)}
AGREED = {"a": 0.28, "b": 0.16, "ab": 0.08, "bc": 0.02, "abc": 0.04}


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("dempster", {name: mass / 0.58 for name, mass in AGREED.items()}),
        ("yager", AGREED | {"abc": 0.04 + 0.42}),
        ("dubois_prade", AGREED | {"ab": 0.08 + 0.7 * 0.4, "abc": 0.04 + 0.7 * 0.2}),
    ],
)
def test_the_rules_differ_in_where_the_conflict_goes(rule, expected):
    combination = combine(rule, PASHA, [1, 1], FRAME)
    assert combination.conflict == pytest.approx(0.42)
    assert named(combination.body) == expected


def test_mixing_follows_the_weights():
    body = combine("mixing", {"one": sets(a=1), "two": sets(a=0.5, b=0.5)}, [1, 3], FRAME).body
    assert named(body) == {"a": 0.625, "b": 0.375}


def test_discounting_moves_mass_to_the_frame():
    assert named(discounted(sets(a=0.5, abc=0.5), 0.2, FRAME)) == {"a": 0.4, "abc": 0.6}


def test_total_conflict_is_refused_but_nearly_total_keeps_its_digits():
    with pytest.raises(CombinationError, match="total conflict"):
        combine("dempster", {"one": sets(a=1), "two": sets(b=1)}, [1, 1], FRAME)
    sources = {"one": sets(a=1 - 1e-10, b=1e-10), "two": sets(c=1 - 1e-10, b=1e-10)}
    assert named(combine("dempster", sources, [1, 1], FRAME).body) == {"b": 1}


def test_intervals_intersect_even_at_a_point():
    sources = {"one": [(Interval(0, 1), 0.5), (Interval(5, 6), 0.5)], "two": [(Interval(1, 2), 1)]}
    assert dict(combine("dempster", sources, [1, 1], Interval(0, 6)).body) == {Interval(1, 1): 1}
    assert dict(combine("dubois_prade", sources, [1, 1], Interval(0, 6)).body) == {
        Interval(1, 1): 0.5,
        Interval(1, 6): 0.5,
    }


def test_the_envelope_takes_the_outer_quantiles():
    sources = {
        "one": [(Interval(1, 2), 0.25), (Interval(3, 4), 0.75)],
        "two": [(Interval(0, 1), 0.5), (Interval(2, 6), 0.5)],
    }
    body = combine("envelope", sources, [1, 1], Interval(0, 6)).body
    assert dict(body) == {Interval(0, 2): 0.25, Interval(0, 4): 0.25, Interval(2, 6): 0.5}


bodies = st.dictionaries(
    st.frozensets(st.sampled_from("abcd"), min_size=1), st.integers(1, 9), min_size=1, max_size=4
).map(lambda weights: [(element, weight / sum(weights.values())) for element, weight in weights.items()])


@given(st.lists(bodies, min_size=3, max_size=3), st.sampled_from(["yager", "dubois_prade", "mixing", "envelope"]))
def test_the_order_of_sources_does_not_matter(three, rule):
    forward, backward = (
        combine(rule, dict(zip("xyz", order, strict=True)), [1] * 3, frozenset("abcd")).body
        for order in (three, three[::-1])
    )
    assert named(forward) == {"".join(sorted(element)): mass for element, mass in backward}
    assert sum(mass for _, mass in forward) == pytest.approx(1)


@given(bodies)
def test_support_matches_the_definitions_on_every_subset(body):
    subsets = [frozenset(chosen) for size in range(5) for chosen in itertools.combinations("abcd", size)]
    belief, plausibility = support(body, subsets, "abcd")
    assert belief == pytest.approx([sum(m for e, m in body if e <= subset) for subset in subsets])
    assert plausibility == pytest.approx([sum(m for e, m in body if e & subset) for subset in subsets])
