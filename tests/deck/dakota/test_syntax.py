"""The syntax of Dakota's two parsers, and what is said when a file breaks it."""

import random
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evprop.deck.dakota.syntax.keywords import BLOCKS, STATISTICAL, grammar
from evprop.deck.dakota.syntax.tokens import read_phrases
from evprop.deck.dakota.translation import translate
from evprop.deck.errors import DeckError
from evprop.deck.loading import build_deck, load_deck

SAMPLES = sorted((Path(__file__).parents[2] / "data/dakota/decks").glob("*/*.in"))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("= 1, +2.,.5e1 -1E-2", [1, 2, 5, -0.01]),
        ("2 * 1.5 2*'a'", [1.5, 1.5, "a", "a"]),
        ("1:3", [1, 2, 3]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("5 : -2 : 0", [5, 3, 1]),
        ("2*0:1:2", [0, 1, 2, 0, 1, 2]),
        ("1 \\  # 2\n 3 \\\n 4", [1, 3, 4]),
        ("""'a # "b"' "it's" 'it''s' 'c:\\d'""", ['a # "b"', "it's", "it's", "c:\\d"]),
    ],
)
def test_values(text, values):
    (phrase,) = read_phrases(f"word {text}")
    assert [item.value for item in phrase.items] == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("response_levels 1000000000*1", "1:40: written out, the file would pass the limit"),
        ("response_levels 1000*0:1e-300:1e300", "1:40: written out, the file would pass the limit"),
        ("response_levels 0:0:1", "1:40: the step of a range cannot be 0"),
        ("response_levels 3:1", "this range is empty"),
        ("response_levels 0:inf", "with finite numbers"),
        ("response_levels 1.5*2", "a whole number N"),
        ("response_levels 2*", "'*' needs a value on each side"),
        ("response_levels 2.d0", "cannot read '2.d0'; write the exponent with e"),
        ("response_levels [1 2]", "a list is written without brackets"),
        ("response_levels {level}", "as with pyprepro"),
        ("response_levels nan", "cannot be NaN"),
        ("response_levels 1e999", "1:40: method.global_evidence.response_levels[1]: 'inf' is not a finite number"),
        ("response_levels '1'", "takes numbers, written without quotes"),
        ("probability_levels 0.5\n 1.5", "2:2: method.global_evidence.probability_levels[2]: must be at most 1"),
        ("// a remark", "a comment starts with #"),
        ("id_method \u2018A\u2019", "use straight quotes"),
        ("id_method 'A", "1:34: this string runs past the end of its line"),
        ("id_method A", "'id_method' needs text in quotes"),
        ("lhs samples 2.5", "takes whole numbers"),
        ("lhs 3", "'lhs' takes no value"),
        ("seed 1 2", "'seed' takes one value, but has 2 values"),
        ("seed 1\nseed 2", "2:1: 'seed' was already given on line 1"),
        ("sampels 10", "1:24: 'sampels' is not a keyword that evprop supports in the method block; did you mean 'sam"),
        ("no_gradients", "it belongs in the responses block"),
        ("s 3", "could be any of samples, seed"),
        ("num_response_levels 1", "belongs under 'response_levels'"),
        ("lhs ego", "give only one of 'lhs' and 'ego'"),
        ("nip", "'nip' does not go with global_evidence"),
        ("distribution", "'distribution' needs one of cumulative, complementary"),
    ],
)
def test_mistakes_are_shown_at_their_place(refusal, text, message):
    assert message in refusal(method=f"global_evidence {text}")


def test_mistakes_in_several_blocks_come_together(refusal):
    message = refusal(method="global_evidence sead 1", interface="direct analysis_drivers 3", responses=None)
    assert [line.split(" ")[0] for line in message.split("\n") if line.startswith("study")] == [
        "study.in:",
        "study.in:1:24:",
        "study.in:3:35:",
    ]


def test_keywords_find_their_parents(study):
    """As observed in Dakota: a child may come first, and a shared name goes to the parent named last."""
    deck = load_deck(
        study(
            method="complementary num_response_levels 3 response_levels 1 2 local_evidence response_levels 3",
            variables="descriptors 'a' continuous_state 1 interval_uncertain 1 lower 1 upper 2 initial_state 4 "
            "desc 'b' discrete_state_set integer 1 elements 7 discrete_design_set integer 1 elements 8",
            interface="analysis_driver 'python3 model.py' aprepro labeled fork dir_tag",
        )
    )
    assert (deck.method.distribution, deck.method.response_levels) == ("complementary", [1, 2, 3])
    assert deck.uncertain_names == ("b",)
    assert {held.name: held.value for held in deck.held} == {"ddsiv_1": 8, "a": 4, "dssiv_1": 7}
    fork = deck.interface.fork
    assert (fork.parameters_format, fork.labeled, fork.work_directory.directory_tag) == ("aprepro", True, True)


def test_a_short_word_is_a_block_or_a_keyword_by_what_follows():
    text = """strategy single_method tabular_graphics_data
    var inter 1 lower 1 upper 2 inter fork analysis_driver 'a'
    resp response_f 1 numerical_grad meth dakota inter central meth local_evid resp 7"""
    data = translate("old.in", text).data
    assert data["method"] == {"local_evidence": {"response_levels": [7]}}
    assert data["variables"] == {"continuous_interval_uncertain": {"ciuv_1": [1, 2]}}
    assert data["environment"]["tabular_data"] == {"tabular_data_file": "dakota_tabular.dat"}


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_files_as_editors_save_them(sample, encoding, end):
    path = sample(3)
    clean = load_deck(path)
    path.write_bytes(path.read_text().replace("\n", end).encode(encoding))
    saved = load_deck(path)
    assert (saved.method, saved.interface) == (clean.method, clean.interface)
    assert [item.body for item in saved.inputs] == [item.body for item in clean.inputs]


@st.composite
def typed_studies(draw):
    """Intervals and levels, and a file that states them in a random style."""
    rng = random.Random(draw(st.integers()))
    numbers = st.floats(-1e6, 1e6)
    interval = st.tuples(numbers, numbers).map(lambda ends: tuple(sorted(ends)))
    variables = draw(st.lists(st.lists(interval, min_size=1, max_size=3, unique=True), min_size=1, max_size=3))
    levels = draw(st.lists(numbers, min_size=1, max_size=4))

    def gap():
        return rng.choice([" ", "\t", "\n", " , ", " \\\n", " # method 'x\n"])

    def phrase(word, shortest, *values):
        word = word[: rng.randint(shortest, len(word))]
        texts = [rng.choice(["", "", "1*", "1 * "]) + repr(value) for value in values]
        return rng.choice([word, word.upper()]) + rng.choice([" ", "=", " = "] if values else " ") + gap().join(texts)

    def block(name, *phrases):
        return gap().join([phrase(name, 4), *rng.sample(phrases, len(phrases))])

    rows = [row for variable in variables for row in variable]
    blocks = [
        block("method", phrase("global_evidence", 8), phrase("response_levels", 3, *levels)),
        block(
            "variables",
            phrase("continuous_interval_uncertain", 12, len(variables)),
            phrase("num_intervals", 5, *map(len, variables)),
            phrase("lower_bounds", 3, *(row[0] for row in rows)),
            phrase("upper_bounds", 2, *(row[1] for row in rows)),
        ),
        block("interface", phrase("direct", 6), phrase("analysis_drivers", 10, "text_book")),
        block("responses", phrase("response_functions", 10, 1), phrase("no_gradients", 4)),
    ]
    return variables, levels, gap().join(rng.sample(blocks, 4))


@settings(max_examples=100)
@given(typed_studies())
def test_every_style_states_the_same_study(case):
    variables, levels, text = case
    found = translate("study.in", text)
    deck = build_deck(found.data, found.source, Path())
    assert deck.method.response_levels == levels
    for item, rows in zip(deck.inputs, variables, strict=True):
        assert [(element.lower, element.upper) for element, _ in item.body] == rows
        assert item.variable.mass == pytest.approx([1 / len(rows)] * len(rows))


ODD = ["0", "-1", "1", "2", "3", "1e308", "-inf", "1e-320", "99999999999", "''", "'x'", "'\0'", "*", ":", "'", "#", "é"]
KEYWORDS = [keyword for block in (*BLOCKS, STATISTICAL) for keyword in grammar(block).below()]


def damaged(text, rng):
    """Words are dropped, moved or replaced, and keywords put in with values of the right type."""
    words = " ".join(line.partition("#")[0] for line in text.replace("\\", "").split("\n")).split()
    for _ in range(rng.choice([1, 1, 2, 4])):
        i, keyword = rng.randrange(len(words)), rng.choice(KEYWORDS)
        values = [rng.choice(ODD[9:12] if keyword.type.startswith("s") else ODD[:9])] * bool(keyword.type)
        changes = [[], [rng.choice(words)], [rng.choice(ODD)], [words[i][:-1]], [keyword.name, *values, words[i]]]
        words[i : i + 1] = rng.choice(changes)
    return " ".join(words)


def test_damaged_files_are_read_or_refused_cleanly():
    rng, texts = random.Random(1), [path.read_text() for path in SAMPLES]
    read = 0
    for _ in range(1000):
        try:
            found = translate("study.in", damaged(rng.choice(texts), rng))
            build_deck(found.data, found.source, Path())
            read += 1
        except DeckError as error:
            assert str(error).startswith("study.in:")
    assert 50 < read < 950


@pytest.mark.parametrize(
    ("typed", "second", "warned"),
    [
        ("1,10 1,10", [1, 10], False),
        ("1,10 2,20", [2, 20], True),
        ("100,200 150,250", [150, 250], True),
        ("1,10 2,20 num_response_levels 2 2", [2, 20], False),
        ("1,2 3,4", [3, 4], False),
    ],
)
def test_commas_may_group_the_levels_of_each_response(study, typed, second, warned):
    responses = "response_functions 2 no_gradients no_hessians"
    found = translate(
        "s.in", Path(study(method=f"global_evidence response_levels {typed}", responses=responses)).read_text()
    )
    levels = found.data["method"]["global_evidence"]["response_levels"]
    assert (levels["response_fn_2"] if isinstance(levels, dict) else levels) == second
    assert any("is read as 2 numbers" in warning for warning in found.warnings) == warned


def test_decimal_commas_are_named_where_nothing_explains_them(refusal):
    assert "write decimals with a point" in refusal(method="global_evidence response_levels 0,5 1,5")
    state = "continuous_state 2 initial_state 0,5 1,5"
    assert "has 4 values for 2 variables; 0,5 would be read as 2" in refusal(more=state)
