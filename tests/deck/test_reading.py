"""Decks and tables as people type and save them."""

import codecs

import pytest

from evprop.deck.errors import DeckError
from evprop.deck.loading import load_deck

DECK = """\
method:
  global_evidence: {seed: 010, response_levels: [1e-3, 2.9e7, 1.5D+02]}
variables:
  continuous_interval_uncertain:
    on: [{interval: [1e-3, 010], bpa: 1/3}, {interval: [-.5, +2.], bpa: 2/3}]
    größe: [1, 2]
  discrete_uncertain_set:
    no: [{values: [yes, off, "1"], bpa: 100%}]
  state: {E: 2.9e7, n: 010, label: "010"}
interface:
  expression: {null: on + größe}
"""


def rows(item):
    return list(zip(item.variable.lower, item.variable.upper, item.variable.mass, strict=True))


@pytest.mark.parametrize(
    "saved",
    [
        DECK.encode(),
        codecs.BOM_UTF8 + DECK.encode(),
        DECK.replace("\n", "\r\n").encode("utf-16"),
        DECK.encode("utf-16-be"),
        DECK.encode("cp1252"),
        DECK.replace("  ", "\xa0\xa0").encode(),
        f"---\n{DECK}---\n".encode(),
    ],
    ids=["plain", "bom", "utf16-crlf", "utf16-no-bom", "cp1252", "no-break-spaces", "markers"],
)
def test_scalars_mean_what_they_look_like(tmp_path, saved):
    path = tmp_path / "étude à faire.yaml"
    path.write_bytes(saved)
    deck = load_deck(path)
    assert (deck.uncertain_names, deck.response_names) == (("on", "größe", "no"), ("null",))
    assert (deck.method.seed, deck.method.response_levels) == (10, [0.001, 2.9e7, 150])
    assert rows(deck.inputs[0]) == [(0.001, 10, 1 / 3), (-0.5, 2, 2 / 3)]
    assert deck.inputs[2].variable.values == ("1", "off", "yes")
    assert [held.value for held in deck.held] == [2.9e7, 10, "010"]


def test_a_guessed_code_page_is_owned_up_to_only_where_it_matters(tmp_path):
    path = tmp_path / "deck.yaml"
    path.write_bytes(DECK.encode("cp1252"))
    assert "read as Windows-1252; if größe" in load_deck(path).warnings[0]
    path.write_bytes(("# größe\n" + DECK.replace("größe", "size")).encode("cp1252"))
    assert load_deck(path).warnings == ()


def load_variables(tmp_path, text):
    (tmp_path / "deck.yaml").write_text(f"interface: {{expression: {{y: x}}}}\nvariables:\n{text}\n")
    return load_deck(tmp_path / "deck.yaml").inputs


def test_dakotas_flat_spelling(tmp_path):
    x, y = load_variables(
        tmp_path,
        "  continuous_interval_uncertain: {descriptors: [x, y], num_intervals: [2, 1], "
        "interval_probabilities: [0.4, 0.6, 1], lower_bounds: [0, 1, 5], upper_bounds: [2, 3, 6]}",
    )
    assert (rows(x), rows(y)) == ([(0, 2, 0.4), (1, 3, 0.6)], [(5, 6, 1)])


def test_anchors_merges_and_normalize(tmp_path):
    text = (
        "  normalize: true\n  continuous_interval_uncertain:\n    x: [&a {interval: [0, 1], bpa: 3}, {<<: *a, bpa: 1}]"
    )
    assert rows(load_variables(tmp_path, text)[0]) == [(0, 1, 0.75), (0, 1, 0.25)]


def from_csv(tmp_path, content, kind="continuous_interval_uncertain"):
    (tmp_path / "x.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_variables(tmp_path, f"  {kind}:\n    x: {{file: x.csv, combine: mixing}}")[0]


@pytest.mark.parametrize(
    "content",
    [
        "lower,upper,bpa\n0.5,1500.25,0.25\n-1,2,0.75\n",
        "lower;upper;bpa\r\n0,5;1500,25;0,25\r\n-1;2;0,75\r\n",
        "Mesures à 20 °C;;\n;;\n LOWER ;Upper;BPA\n0,5;1.500,25;25 %\n;;\n-1;2;75 %\n".encode("cp1252"),
        "bpa (%)\tLower bound\tUpper [mm]\tnote\n25\t0.5\t1,500.25\tfirst\n75\t\N{MINUS SIGN}1\t2\n".encode("utf-16"),
        'sep=,\nlower,upper,bpa,\n"0,5","1\xa0500,25","0,25",\n-1,2,"0,75",\n',
    ],
    ids=["plain", "semicolons", "title-percent-cp1252", "tabs-utf16", "quoted-commas"],
)
def test_evidence_as_spreadsheets_save_it(tmp_path, content):
    assert rows(from_csv(tmp_path, content)) == [(0.5, 1500.25, 0.25), (-1, 2, 0.75)]


@pytest.mark.parametrize("again", ["CAFÉ", "cafe\N{COMBINING ACUTE ACCENT}"])
def test_a_source_typed_in_two_ways_is_one_source(tmp_path, again):
    item = from_csv(tmp_path, f"source,lower,upper,bpa\ncafé,0,1,0.25\n{again},1,2,0.75\n")
    assert rows(item) == [(0, 1, 0.25), (1, 2, 0.75)]


def test_sources_and_sets_in_a_table(tmp_path):
    item = from_csv(tmp_path, "source,values,bpa\nlab,a|b,0.5\n,a,0.5\nfield,b,1\n", "discrete_uncertain_set")
    assert dict(item.body) == {frozenset("ab"): 0.25, frozenset("a"): 0.25, frozenset("b"): 0.5}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lower;upper;bpa\n1;1.500;1\n", "x.csv:2: '1.500' is ambiguous: 1500 or 1.500"),
        ("lower;upper;bpa\n1;1.500;0,5\n1;2;0,5\n", "x.csv:2: '1.500' is ambiguous"),
        ('lower,upper,bpa\n1,"1,500",1\n', "x.csv:2: '1,500' is ambiguous"),
        ("lower;upper;bpa\n0.5;1;0.5\n0,5;1;0.5\n", "x.csv:3: decimals are written both as '0,5' and as '0.5'"),
        ("lower,upper,bpa\n0,5,1,5,1\n", "x.csv:2: this row has more cells"),
        ("lower,upper\n0,1\n", "not found: bpa"),
        ("lower,upper,bpa\n0,1,0.5\n3,2,0.5\n", "x.csv:3: the lower bound 3.0 is above"),
        ("lower,upper,bpa\n0,,1\n", "x.csv:2: 'upper' is empty"),
        ("lower,upper,bpa\n0,1,0.9\n", "x.csv: the BPAs sum to 0.9"),
        (b"PK\x03\x04\x14\x00\x06\x00 a workbook", "save the sheet as CSV"),
    ],
)
def test_a_doubtful_table_is_refused_at_its_line(tmp_path, content, message):
    with pytest.raises(DeckError) as refusal:
        from_csv(tmp_path, content)
    assert message in str(refusal.value)
