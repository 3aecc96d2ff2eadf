"""How a deck with statistics is read, and what it is refused for."""

import pytest
from nesting import extents, nested, normal, scores

import evprop
from evprop.api import DeckError, ModelError
from evprop.deck.loading import load_deck
from evprop.study.fingerprints import deck_hashes

MEAN = {"m": {"moment": "mean"}}


def linked(*pairs):
    return {"rank_correlations": [{"variables": [a, b], "correlation": r} for a, b, r in pairs]}


@pytest.mark.parametrize(
    ("statistics", "rest", "message"),
    [
        ({"m": {"of": "z", "moment": "mean"}}, {}, r"statistics.m.of: there is no response 'z'"),
        ({"m": {}}, {}, "say which statistic"),
        ({"m": {"moment": "mean", "quantile": 0.5}}, {}, "moment and quantile are different statistics"),
        ({"m": {"quantile": 90}}, {}, "must be below 1"),
        ({"c": {"moment": "mean"}}, {}, "'c' is a variable already"),
        (MEAN | {"n": {"of": "m", "moment": "mean"}}, {}, "'m' is made of statistics"),
        (MEAN, {"responses": {"derived": {"d": "y - m"}}}, "'y' varies and a statistic does not"),
        (MEAN, {"response_levels": {"y": [1]}}, "there is no response 'y'"),
        (MEAN, {"solver": "certified"}, "proves nothing"),
        (MEAN, linked(("x0", "c", 0.5)), "'x0' varies and 'c' is fixed but unknown"),
        (MEAN, linked(("x0", "x1", 0.9), ("x0", "x2", 0.9), ("x1", "x2", -0.9)), "contradict each other"),
        (MEAN, {"max_function_evaluations": 3}, "too few to integrate"),
    ],
)
def test_mistakes(statistics, rest, message):
    with pytest.raises(DeckError, match=message):
        evprop.run(nested("c + x0 + x1 + x2", statistics, scores(3), {"c": [0, 1]}, **rest))


def test_statistics_need_a_distribution_that_exists_for_all_its_parameters():
    with pytest.raises(DeckError, match="no variable has a distribution"):
        load_deck(nested("c", MEAN, {}, {"c": [0, 1]}))
    crossing = {"uniform_uncertain": {"x": {"lower_bound": [0, 2], "upper_bound": [1, 3]}}}
    with pytest.raises(DeckError, match=r"uniform_uncertain.x: there is no uniform distribution"):
        load_deck(nested("x", MEAN, crossing))


def test_a_named_parameter_is_one_number_and_reaches_only_a_model_that_asks(tmp_path):
    (tmp_path / "model.py").write_text("def plain(a, b):\n    return a - b\ndef asking(a, b, mu):\n    return a * mu\n")
    laws = {
        "normal_uncertain": {"a": normal("mu"), "b": normal("mu")},
        "discrete_uncertain_set": {"mu": [{"values": [2.5, 4], "bpa": 1}]},
    }
    for function, exact in (("plain", (0, 0)), ("asking", (6.25, 16))):
        study = nested("", {"m": {"of": "f", "moment": "mean"}}, laws)
        study["interface"] = {"python": {"function": f"{tmp_path / 'model.py'}:{function}", "vectorized": True}}
        assert extents(evprop.run(study))["m"] == exact


def test_with_nothing_unknown_a_statistic_is_a_number():
    assert extents(evprop.run(nested("x0^2 + x1", {"v": {"moment": "variance"}}, scores(2))))["v"] == pytest.approx(
        (3, 3)
    )


def test_a_model_that_fails_in_a_tail_is_told_to_bound_it():
    with pytest.raises(ModelError, match="give them a lower_bound"):
        evprop.run(nested("sqrt(x)", MEAN, {"normal_uncertain": {"x": normal([3, 4])}}))


def test_a_baseline_can_tell_that_a_distribution_or_a_statistic_changed():
    def hashes(deviation, level):
        study = nested("x", {"p": {"probability_below": level}}, {"normal_uncertain": {"x": normal([0, 1], deviation)}})
        return str(deck_hashes(load_deck(study)))

    assert len({hashes(1, 0), hashes(1, 0), hashes(2, 0), hashes(1, 1)}) == 3
