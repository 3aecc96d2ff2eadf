import copy

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import EXAMPLES

from evprop.deck.errors import DeckError, Source
from evprop.deck.loading import build_deck, load_deck

GOOD = """\
method:
  global_evidence:
    response_levels: [1]
variables:
  continuous_interval_uncertain:
    x:
      - {interval: [0, 1], bpa: 0.5}
      - {interval: [1, 2], bpa: 0.5}
interface:
  expression: {y: x}
"""
LEVELS, VARIABLES = "response_levels: [1]", "variables:\n"


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("response_levels", "respons_levels", 3, "unknown key 'respons_levels'; did you mean 'response_levels'?"),
        ("global_evidence", "global_evidnce", 2, "did you mean 'global_evidence'?"),
        (LEVELS, "solver: lsh", 3, "did you mean 'lhs'?"),
        (LEVELS, "solver: sqp", 3, "'sqp' belongs to the local methods"),
        (LEVELS, "probability_levels: [1.5]", 3, "must be at most 1, found '1.5'"),
        (LEVELS, "response_levels: [1 2]", 3, "put commas between the numbers"),
        (LEVELS, "response_levels: {z: [1]}", 3, "there is no response 'z'"),
        (LEVELS, "seed: 1.5", 3, "expected a whole number"),
        (LEVELS, "dependence: alpha_cuts", 3, "needs at least one variable under 'fuzzy_uncertain'"),
        (LEVELS, "monotone: {}", 3, "increasing or decreasing in 'x'"),
        (LEVELS, "rank_correlations: [{variables: [x, z], correlation: 1}]", 3, "needs 'cell_samples'"),
        ("global_evidence", "global_interval_est", 3, "belongs to global_evidence"),
        ("[1, 2], bpa: 0.5", "[1, 2], bpa: 0.4", 6, "continuous_interval_uncertain.x: the BPAs sum to 0.9, not 1"),
        ("[1, 2], bpa: 0.5", "[1, 2], bpa: -0.5", 8, "must be at least 0"),
        ("[1, 2], bpa: 0.5", "[1, 2]", 6, "element 2 has no 'bpa'"),
        ("[1, 2]", "[2, 1]", 8, "the lower bound 2 is above the upper bound 1"),
        ("[1, 2]", "[1, .nan]", 8, "'.nan' is not a finite number"),
        ("[1, 2]", "[1, 1e999]", 8, "'1e999' is not a finite number"),
        ("[1, 2]", "[1,5, 2,5]", 8, "write decimals with a point"),
        ("[1, 2]", "[1, 2", 8, "not valid YAML"),
        ("    x:\n", "    x: [0, 1]\n    x:\n", 7, "duplicate key 'x', first given on line 6"),
        ("    response", "\tresponse", 3, "tabs"),
        ("{y: x}", "!!python/object/apply:os.getcwd []", 10, "tag"),
        (VARIABLES, VARIABLES + "  state: {x: 1}\n", 5, "'x' is already a variable"),
        (VARIABLES, VARIABLES + "  state: {k: .nan}\n", 5, "not a finite number"),
        (VARIABLES, VARIABLES + "  discrete_interval_uncertain: {n: [0.5, 2]}\n", 5, "must be whole"),
        (VARIABLES, VARIABLES + "  discrete_uncertain_set: {s: [1, a]}\n", 5, "mix numbers and strings"),
        (VARIABLES, VARIABLES + "  fuzzy_uncertain: {a: {support: [0, 1], core: 2}}\n", 5, "inside the support"),
        (VARIABLES, VARIABLES + "  normal_uncertain: {a: {mean: 0, std_deviation: 0}}\n", 5, "must be above 0"),
        (VARIABLES, VARIABLES + "  uniform_uncertain: {a: {lower_bound: 2, upper_bound: 1}}\n", 5, "must rise"),
        ("{y: x}\n", "{y: x}\nrequirements: [{response: y, above: 1}]", 11, "'max_plausibility' and 'min_belief'"),
    ],
)
def test_a_mistake_is_shown_once_at_its_line(tmp_path, old, new, line, message):
    path = tmp_path / "deck.yaml"
    path.write_text(GOOD.replace(old, new))
    with pytest.raises(DeckError) as refusal:
        load_deck(path)
    heading, excerpt, _ = str(refusal.value).splitlines()
    assert heading.startswith(f"{path}:{line}:")
    assert message in heading
    assert path.read_text().splitlines()[line - 1].strip() in excerpt


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("just words", "not a deck"),
        (BOMB, "limit of 500,000 values"),
        ("a: &a [*a]", "no finished &a"),
        ("[" * 100 + "]" * 100, "deeper than the limit"),
        ("#" * 6_000_000, "limit of 5 MB"),
        (f"{GOOD}---\n{GOOD}", "a second YAML document"),
    ],
    ids=["empty", "words", "aliases", "cycle", "depth", "size", "documents"],
)
def test_what_cannot_be_a_deck_is_refused_at_once(tmp_path, text, message):
    (tmp_path / "deck.yaml").write_text(text)
    with pytest.raises(DeckError, match=message):
        load_deck(tmp_path / "deck.yaml")


def places(tree):
    for key in list(tree) if isinstance(tree, dict) else range(len(tree)):
        yield tree, key
        if isinstance(tree[key], dict | list):
            yield from places(tree[key])


SAMPLES = [
    yaml.safe_load((EXAMPLES / "decks" / name).read_text())
    for name in ("sources/deck.yaml", "fuzzy/monotone.yaml", "cantilever/deck.yaml")
]
JUNK = [
    None,
    True,
    -1,
    0,
    1e308,
    "",
    "x",
    [],
    [[]],
    [None],
    [1, 2, 3],
    ["a", {}],
    {},
    {"x": None},
    {"interval": 1},
    [{"values": "a"}],
]


@settings(max_examples=400)
@given(st.sampled_from(SAMPLES), st.integers(0, 10_000), st.sampled_from(JUNK))
def test_any_value_anywhere_gives_a_deck_or_a_deck_error(sample, place, junk):
    data = copy.deepcopy(sample)
    spots = list(places(data))
    parent, key = spots[place % len(spots)]
    parent[key] = junk
    try:
        deck = build_deck(data, Source("deck"), EXAMPLES / "decks/sources")
    except DeckError as error:
        assert str(error).startswith("deck: ")
    else:
        assert all(item.variable.mass.sum() + item.variable.ignorance == pytest.approx(1) for item in deck.inputs)
