"""Ten decks in different styles. Beside each are the tables of Dakota 6.24, and cell bounds worked out apart."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from studies import load

from evprop.deck.loading import load_deck
from evprop.evidence.cells import Cells
from evprop.evidence.dakota_levels import DakotaLevels
from evprop.evidence.measures import Chance
from evprop.evidence.variable import Variable

SAMPLED = {3: 0.05, 7: 1e-3}  # the allowed error, as a share of the range; Dakota's own is 0.033 and 2e-5
LEVEL_CASES = json.loads((Path(__file__).parents[2] / "data/dakota/levels.json").read_text())


def in_dakota_order(deck, cells):
    if deck.range_only:
        return cells
    orders = [np.lexsort((item.variable.upper, item.variable.lower)) for item in deck.inputs]
    return cells[np.ravel_multi_index(np.ix_(*orders), list(map(len, orders))).ravel(order="F")]


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5, 6, 7, 9, 10])
def test_deck_gives_the_exact_cells_and_with_the_flag_dakotas_tables(evprop, sample, number):
    path = sample(number)
    evprop("run", path.name, "--dakota-levels", "-o", "result.json")
    found, expected = load(Path("result.json"))["responses"], load(path.with_suffix(".json"))["responses"]
    assert list(found) == list(expected)
    for name, known in expected.items():
        cells = np.array([[cell["bpa"], cell["min"], cell["max"]] for cell in found[name]["cells"]])
        exact = np.array(known["exact_cells"])
        error = in_dakota_order(load_deck(path), cells) - exact
        assert np.abs(error[:, 0]).max() < 1e-12
        assert np.abs(error[:, 1:]).max() <= SAMPLED.get(number, 1e-7) * np.ptp(exact[:, 1:])
        assert (error[:, 1:] * [1, -1] > -1e-9).all()  # attained, so never outside
        for table in (key for key in known if "levels" in key and number not in SAMPLED):
            rows = found[name][table.removesuffix("_gen_reliability")]
            rows = [[float(row[key]) for key in ("level", "belief", "plausibility")] for row in rows]
            assert np.clip(rows, -1e50, 1e50) == pytest.approx(np.array(known[table]), abs=1e-7)


ROSENBROCK = {
    "method": "local_evidence nip max_function_evaluations 100 response_levels 1 10",
    "variables": "continuous_interval_uncertain 2 lower_bounds 2*-2:1 upper_bounds 2*-1:2 descriptors 'x1' 'x2'",
    "interface": "direct analysis_drivers 'rosenbrock'",
}


def test_a_budget_is_for_each_search(evprop, study):
    evprop("run", study(**ROSENBROCK), "-o", "result.json")
    rows = load(Path("result.json"))["responses"]["response_fn_1"]["response_levels"]
    assert [row["plausibility"] for row in rows] == [7 / 16, 10 / 16]


@pytest.mark.parametrize(
    ("method", "more", "expected"),
    [
        ("global_interval_est lhs", "active all binomial_uncertain 1 prob_per_trial .3 num_trials 4", (0, 82)),
        ("sampling sample_type lhs", "active epistemic histogram_bin_uncertain 1 abscissas 0 1 6 counts 1 1 0", (1, 2)),
    ],
)
def test_sampling_gives_the_range_with_active_or_held_distributions(evprop, study, method, more, expected):
    evprop("run", study(more, method=f"{method} samples 200"), "-o", "result.json")
    found = load(Path("result.json"))["responses"]["response_fn_1"]
    assert expected[0] <= found["min"] < expected[0] + 0.1
    assert expected[1] - 0.1 < found["max"] <= expected[1]


def test_the_right_quantile_is_given_with_a_line_that_dakota_differs(evprop, study):
    """The maxima are 16, 81, 256 and 625, with equal masses. At p = 0.1 Dakota prints 81."""
    variables = "continuous_interval_uncertain 1 lower_bounds 4*2 upper_bounds 3:6"
    path = study(method="local_evidence probability_levels 0.1", variables=variables)
    for flags, belief in (([], 16), (["--dakota-levels"], 81)):
        done = evprop("run", path, "-o", "result.json", *flags)
        assert load(Path("result.json"))["responses"]["response_fn_1"]["probability_levels"][0]["belief"] == belief
        assert ("Dakota would print other values" in done.stdout) == (not flags)
    unaffected = study(method="local_evidence response_levels 20", variables=variables)
    assert "Dakota" not in evprop("run", unaffected).stdout


@pytest.mark.parametrize("case", LEVEL_CASES)
def test_probability_levels_match_dakota_at_ties(case):
    """Dakota 6.24's answers at p = 0, 0.05, ... 1 for masses in tenths; its bounds are replaced by their ranks."""
    cells = Cells(tuple(Variable.from_intervals("", rows) for rows in case["variables"]))
    levels = DakotaLevels.of(cells, np.array(case["minima"], float), np.array(case["maxima"], float))
    found = [levels.level(Chance.of(p), case["complementary"]) for p in case["levels"]]
    assert found == list(zip(case["belief"], case["plausibility"], strict=True))


def test_a_bound_equal_to_the_level_counts_as_above_it():
    levels = DakotaLevels(np.array([0.25, 0.75]), np.array([0.0, 1.0]), np.array([1.0, 2.0]))
    assert levels.at(1.0, complementary=False) == (0, 0.25)
    assert levels.at(1.0, complementary=True) == (0.75, 1)
    assert levels.at(math.nextafter(1, 2), complementary=False) == (0.25, 1)


def test_tabular_file_is_written_in_the_launch_directory(evprop, study, tmp_path):
    path = study(
        "continuous_design 1 initial_point 3 descriptors 'w'",
        environment="tabular_data custom_annotated header interface_id",
        method="global_interval_est lhs samples 5",
        interface="id_interface 'BOOK' direct analysis_drivers 'text_book'",
    )
    (launch := tmp_path / "launch").mkdir()
    evprop("run", f"../{path}", cwd=launch)
    header, *rows = map(str.split, (launch / "dakota_tabular.dat").read_text().splitlines())
    assert header == ["%interface", "w", "ciuv_1", "response_fn_1"]
    assert len(rows) >= 5
    for name, w, x, f in rows:
        assert (name, float(w), float(f)) == ("BOOK", 3, pytest.approx(16 + (float(x) - 1) ** 4))
