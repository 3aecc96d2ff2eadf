import pytest
from studies import deck, intervals, load, save


def ranking(tmp_path):
    return {p["variable"]: p for p in load(tmp_path / "s.json")["responses"]["y"]["pinchings"]}


def test_pinching_to_midpoints(evprop, tmp_path):
    save(tmp_path / "deck.yaml", deck("3 * a + b", {"b": [0, 1], "a": [0, 1]}, response_levels=[1]))
    shown = evprop("sensitivity", "deck.yaml", "-o", "s.json", "-o", "s.csv").stdout
    assert [(name, p["reduction"]) for name, p in ranking(tmp_path).items()] == [("a", 0.75), ("b", 0.25)]
    assert [p["gaps"][0]["gap"] for p in ranking(tmp_path).values()] == [0, 1]  # [1.5, 2.5] and [0.5, 3.5] at z = 1
    bars = [line.count("\N{FULL BLOCK}") for line in shown.splitlines() if "\N{FULL BLOCK}" in line]
    assert bars[0] == 3 * bars[1]


def test_pinching_to_a_value_or_an_element_and_never_into_a_gap(evprop, tmp_path):
    gapped = intervals((0, 1, 0.5), (4, 10, 0.5))
    save(
        tmp_path / "deck.yaml", deck("a * b + c", {"a": [1, 2], "b": gapped, "c": intervals((0, 1, 0.5), (3, 3, 0.5))})
    )
    evprop("sensitivity", "deck.yaml", "--pinch", "a=2", "--element", "b=1", "-o", "s.json")
    found = ranking(tmp_path)
    assert [found[name]["area"] for name in "abc"] == pytest.approx([7.5, 2.5, 9])
    assert found["c"]["pinched_to"] == {"interval": [1, 1]}
    assert "no focal element of 'b' holds '2'" in evprop("sensitivity", "deck.yaml", "--pinch", "b=2", code=2).stderr
    assert "1 to 2" in evprop("sensitivity", "deck.yaml", "--element", "b=3", code=2).stderr


def test_stored_evaluations_are_reused_unless_the_model_changed(evprop, tmp_path):
    (tmp_path / "model.sh").write_text('echo "$1 $2" >> "$3"\nawk "BEGIN { print 3 * $1 + $2 }"\n')
    interface = {"command": {"run": ["sh", "model.sh", "{a}", "{b}", str(tmp_path / "calls")]}}
    save(
        tmp_path / "deck.yaml",
        deck("", {"a": [0, 1], "b": [0, 1]}) | {"interface": interface, "responses": {"descriptors": ["y"]}},
    )
    evprop("run", "deck.yaml", "-o", "r.json")
    evprop("sensitivity", "deck.yaml", "-o", "s.json")
    calls = (tmp_path / "calls").read_text().splitlines()
    assert len(calls) == len(set(calls))
    assert load(tmp_path / "s.json")["evaluations"]["reused"] == load(tmp_path / "r.json")["evaluations"]["total"]
    assert ranking(tmp_path)["a"]["reduction"] == pytest.approx(0.75)

    (tmp_path / "model.sh").write_text('awk "BEGIN { print $1 + $2 }"\n')
    evprop("sensitivity", "deck.yaml", "-o", "s.json")
    assert load(tmp_path / "s.json")["evaluations"]["reused"] == 0
    assert ranking(tmp_path)["a"]["reduction"] == pytest.approx(0.5)
