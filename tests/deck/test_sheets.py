"""Evidence and lists as engineers keep and type them."""

import datetime

import openpyxl
import pytest
from studies import load
from wrapping import write

from evprop.deck.errors import DeckError
from evprop.deck.loading import load_deck

ALL = "variable,lower,upper,bpa\nload,100,200,0.5\nload,150,300,0.5\narea,1,2,1\n"
LOAD = [(100, 200, 0.5), (150, 300, 0.5)]
VERTEX = "method: {global_evidence: {solver: vertex}}\n"


def deck_of(tmp_path, variables, kind="continuous_interval_uncertain"):
    return load_deck(
        write(tmp_path / "d.yaml", f"interface: {{expression: {{y: 1}}}}\nvariables: {{{kind}: {variables}}}")
    )


def elements(deck):
    return [(element.lower, element.upper, mass) for element, mass in deck.inputs[0].body]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(path)


def test_one_sheet_for_all_variables(tmp_path, evprop):
    write(tmp_path / "all.csv", ALL)
    write(tmp_path / "src.csv", "variable,source,lower,upper,bpa\nforce,lab,1,20,1\nwidth,drawing,2,3,1\n")
    write(tmp_path / "p.csv", "# load,area,force,f,g\n100,1,1,100,1\n")
    files = "{load: {file: all.csv}, area: {file: all.csv}, force: {file: src.csv}}"
    deck = f"variables: {{normalize: true, continuous_interval_uncertain: {files}}}\n"
    method = VERTEX.replace("vertex", "vertex, import_points_file: p.csv")
    evprop(
        "run",
        write(tmp_path / "d.yaml", method + deck + "interface: {expression: {f: load, g: force}}"),
        "-o",
        "r.json",
    )
    found = load(tmp_path / "r.json")["responses"]
    assert [(found[name]["min"], found[name]["max"]) for name in "fg"] == [(100, 300), (1, 20)]


def test_ordinary_tables_are_combined(tmp_path, evprop):
    tables = [
        "lower_bounds,upper_bounds,interval_probabilities\n1,2,1",
        "Lower limit,Upper limit,Probability\n1,2,1",
        "lower,upper,bpa\nkN,kN,-\n1,2,1",
        "lower,upper,bpa\n1,2,1\nTotal,,1",
        "source,lower,upper,bpa\nLab one,1,2,0.5\nLab\xa0one,1,3,0.5",
    ]
    sources = [f"s{i}: {{file: {write(tmp_path / f'{i}.csv', table).name}}}" for i, table in enumerate(tables)]
    evprop("combine", write(tmp_path / "c.yaml", f"sources: {{{', '.join(sources)}, bare: [1.5, 4]}}"), "-o", "r.json")
    combined = load(tmp_path / "r.json")
    assert [(row["interval"], row["mass"]) for row in combined["focal_elements"]] == [([1.5, 2], 1)]
    assert len(combined["sources"]) == 6


@pytest.mark.parametrize(
    "table",
    [
        ALL,
        "Parameter;Min;Max;Mass\narea;0,5;1;1\nLoad [kN];100;200;0,5\n;150;300;0,5\nTotal;;;1\n",
        "name,variable,lower,upper,bpa\nlow,load,100,200,50%\nwide,area,1,2,1\nhigh,load,150,300,50%\n",
        "variable,lower,upper,values,bpa\nmesh,,,a|b,1\nload,100,200,,0.5\n,150,300,,0.5\n,,,,1\n",
        "variable,lower,upper,bpa\nForce on the tip,100,200,0.5\n,150,300,0.5\n",
        "name,lower,upper,bpa\nlow,100,200,0.5\nhigh,150,300,0.5\n",
        "source,lower,upper,bpa\nlab,100,200,0.5\n,150,300,0.5\nTotal,250,500,1\n",
        'The lower upper and bpa\n"Lower\nbound",upper,bpa,note\n100,200,0.5,"two\nlines"\n150,300,0.5\n',
        "lower upper bpa\n[kN] [kN] [-]\n1.0D+02 200 0.5\n150 300 0.5\n",
        "| lower | upper | bpa |\n|--|--|--|\n| 100 | 200 | 1/2 |\n| 150 | 300 | 1/2 |\n| **Sum** | | 1 |",
    ],
)
def test_layouts_of_a_sheet(tmp_path, table):
    write(tmp_path / "e.csv", table)
    assert elements(deck_of(tmp_path, "{load: {file: e.csv}}")) == LOAD


def test_names_that_are_easily_confused(tmp_path):
    write(tmp_path / "e.csv", "variable,lower,upper,bpa\ne,1,2,1\nE,3,4,1\ntotal,5,6,1\nn,7,8,1\n")
    for variables, lower in {"e: {": 1, "E: {": 3, "total: {": 5, "n: {": 7, "x: {variable: E, ": 3}.items():
        assert elements(deck_of(tmp_path, f"{{{variables}file: e.csv}}}}")) == [(lower, lower + 1, 1)]
    write(tmp_path / "e.csv", "variable,lower,upper,bpa\nrho,1,2,1\nRho,3,4,1\n")
    assert elements(deck_of(tmp_path, "{Rho: {file: e.csv}, rho: {file: e.csv}}")) == [(3, 4, 1)]
    write(tmp_path / "e.csv", "values,bpa\nmin,0.5\nmax,0.5\n")
    assert deck_of(tmp_path, "{x: {file: e.csv}}", "discrete_uncertain_set").inputs[0].variable.values == ("max", "min")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (ALL.replace("load", "lode"), "no rows for 'load'.*did you mean 'lode'"),
        (ALL.replace("variable", "name").replace("load", "F"), "no rows for 'load'"),
        (ALL.replace("load,100", ",100"), "e.csv:2: 'variable' is empty"),
        ("lower,upper,bpa\n1,2,0.5\n,,0.4\n", "e.csv:3: 'lower' is empty"),
        ("lower,upper,bpa\nkN,kN,-\n1,2,1\nMin,Max,BPA\n3,4,1\n", "e.csv:4: lower: expected a number"),
        ("lower,upper,bpa\n1,2,0.9\nTotal,,1\n", "the BPAs sum to 0.9"),
        ('lower,upper,bpa,note\n1,2,0.5,"a\nb"\n1,0.5-100,0.5\n', "e.csv:4: upper: expected a number"),
    ],
)
def test_sheets_that_are_refused(tmp_path, table, message):
    write(tmp_path / "e.csv", table)
    with pytest.raises(DeckError, match=message):
        deck_of(tmp_path, "{load: {file: e.csv}}")


def test_rows_in_several_units_are_told(tmp_path):
    write(tmp_path / "e.csv", "variable,lower,upper,bpa,unit\nload,1,2,0.5,kN\nLOAD,1,2,0.5,N\nx,1,2,1,m")
    assert deck_of(tmp_path, "{load: {file: e.csv}}").warnings == (
        "e.csv: the rows are in N and kN, and evprop converts no units",
    )


def test_workbooks(tmp_path):
    head = ["Variable", "Lower\nlimit", "Upper limit", "BPA"]
    rows = [["Tests, 2026"], [], head, [None, "kN", "kN"], ["load", 100, 200, 0.5], [None, "150", 300, 0.5]]
    workbook(tmp_path / "e.xlsx", Notes=[["see", "over"]], Data=[*rows, ["Total", None, None, "=SUM(D5:D6)"]])
    assert elements(deck_of(tmp_path, "{load: {file: e.xlsx}}")) == LOAD
    odd = {"Date": datetime.date(2026, 1, 2), "Formula": "=1+1", "Text": "1,500", "Exact": 1.125}
    workbook(tmp_path / "e.xlsx", **{name: [head, ["load", 1 / 3, cell, 1]] for name, cell in odd.items()})
    assert elements(deck_of(tmp_path, "{load: {file: e.xlsx, sheet: exact}}")) == [(1 / 3, 1.125, 1)]
    for sheet, message in {
        "null": "the sheets 'Date', 'Formula', 'Text', 'Exact' each have such a table",
        "Dates": "there is no sheet 'Dates'",
        "Date": "e.xlsx:2: upper: expected a number",
        "Formula": "never calculated",
        "Text": "'1,500' is ambiguous",
    }.items():
        with pytest.raises(DeckError, match=message):
            deck_of(tmp_path, f"{{load: {{file: e.xlsx, sheet: {sheet}}}}}")


@pytest.mark.parametrize("cell", ["n/a", "NA", "#DIV/0!", "#N/A", "#NV", "<0.5", "Err:502", "failed"])
def test_a_missing_first_measurement_is_not_taken_for_a_unit(tmp_path, cell):
    sample = "{x: {file: e.csv, column: Level, lower_bound: 0, upper_bound: 9}}"
    for table in (f"Level\n{cell}\n2\n3\n", f"site,Level\nnorth,{cell}\nsouth,2\n"):
        write(tmp_path / "e.csv", table)
        with pytest.raises(DeckError, match=r"e\.csv:2: Level: expected a number"):
            deck_of(tmp_path, sample, "sample_uncertain")
    write(tmp_path / "e.csv", "Level\nnA\n2\n3\n")
    assert {row[0] for row in elements(deck_of(tmp_path, sample, "sample_uncertain"))} <= {0, 2, 3}


def test_measurements_end_before_their_statistics(tmp_path):
    sample = "{x: {file: e.csv, column: Level, lower_bound: 0, upper_bound: 9}}"
    for table in ("Level\n\nno,Level\n1,1.5\n2,2.5\n3,\nMean,2\nStd. dev.,0.7\n", "Level\n1,5\n2,5\n"):
        write(tmp_path / "e.csv", table)
        ends = {end for row in elements(deck_of(tmp_path, sample, "sample_uncertain")) for end in row[:2]}
        assert ends <= {0, 1.5, 2.5, 9}


def test_a_source_may_be_bare(tmp_path):
    assert elements(deck_of(tmp_path, "{x: {sources: {a: [1, 3], b: {interval: [2, 5]}}}}")) == [(2, 3, 1)]
    sets = deck_of(tmp_path, "{x: {sources: {a: [1, 2], b: [2, 5, 7]}}}", "discrete_uncertain_set")
    assert dict(sets.inputs[0].body) == {frozenset([2]): 1}
    with pytest.raises(DeckError, match=r"sources\.b: the lower bound 5 is above"):
        deck_of(tmp_path, "{x: {sources: {a: [1, 3], b: [5, 2]}}}")


def test_commas_within_numbers_are_named(tmp_path, evprop):
    rest = "variables: {discrete_uncertain_set: {x: [1, 2]}}\ninterface: {expression: {f: x}}"
    write(tmp_path / "a.yaml", VERTEX.replace("vertex", "vertex, response_levels: [30,000, 35,000]") + rest)
    assert (
        "30,000 would be read as 2 numbers; write numbers without thousands" in evprop("run", "a.yaml", code=2).stderr
    )
    write(tmp_path / "b.in", "method\n  global_evidence lhs\n    response_levels = 0,03 0,2\n")
    told = evprop("run", "b.in", code=2).stderr
    assert "b.in:3:23: 0,03 would be read as 2 numbers; write decimals with a point" in told


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("[1,000, 2,000]", "thousands separators"),
        ("[500,1,000]", "thousands separators"),
        ("[750, 1,250]", "thousands separators"),
        ("[1,500,000, 2,500,000]", "thousands separators"),
        ("[0,5, 1,5]", "decimals with a point"),
        ("[{values: [1], bpa: 0,5}]", "0,5 would be cut at its comma"),
        ("\n      - values:\n          - 1\n        bpa: 1,000", "thousands separators"),
        ("[“coarse”, “fine”]", "curly quotes"),
        ("[‘a’]", "curly quotes"),
        ("“a: b”", "curly quotes"),
    ],
)
def test_typing_that_would_change_the_values(tmp_path, typed, message):
    text = f"interface: {{expression: {{y: 1}}}}\nvariables:\n  discrete_uncertain_set:\n    x: {typed}"
    with pytest.raises(DeckError, match=message):
        load_deck(write(tmp_path / "d.yaml", text))


@pytest.mark.parametrize(
    "typed", ["1,500", "100,200,300", "100,200, 300", "1,2, 3,4", "01,02", "0,0.5,1", "3,2,1", "0,100", "30,20, 10"]
)
def test_tight_lists_are_lists(tmp_path, typed):
    variable = deck_of(tmp_path, f"{{x: [{typed}]}}", "discrete_uncertain_set").inputs[0].variable
    assert list(variable.values) == sorted(map(float, typed.split(",")))
