import csv
import math
import random

import pytest
from studies import EXAMPLES, intervals, load, save


def test_the_example_of_pasha_and_others(evprop, tmp_path):
    done = evprop("combine", EXAMPLES / "combine/diagnosis.yaml", "-o", "r.json", "-o", "r.csv")
    result = load(tmp_path / "r.json")
    assert (result["conflict"], done.stderr) == (0.42, "")
    masses = {"".join(row["values"]): row["mass"] * 0.58 for row in result["focal_elements"]}
    assert masses == pytest.approx({"a": 0.28, "b": 0.16, "ab": 0.08, "bc": 0.02, "abc": 0.04})
    a, ab, _ = result["subsets"]
    assert (ab["belief"], a["plausibility"], a["doubt"]) == pytest.approx((0.8966, 0.6897, 0.3103), abs=5e-5)
    pairs = result["entropy_of_pairs"]
    assert (pairs["h_min"], pairs["h_max"], pairs["swapped"]) == pytest.approx((0.133, 0.242, False), abs=5e-4)
    assert a["entropy_across_sources"]["h_min"] == pytest.approx(-0.4 * math.log10(0.4))
    assert "the ends have swapped" in done.stdout
    with (tmp_path / "r.csv").open() as file:
        assert float(next(csv.DictReader(file))["mass"]) == pytest.approx(0.28 / 0.58)


def test_zadehs_example_warns_and_another_rule_keeps_the_conflict(evprop, tmp_path):
    assert "high conflict (K = 0.9999)" in evprop("combine", EXAMPLES / "combine/zadeh.yaml").stderr
    evprop("combine", EXAMPLES / "combine/zadeh.yaml", "--rule", "yager", "-o", "r.json")
    assert [(len(row["values"]), row["mass"]) for row in load(tmp_path / "r.json")["focal_elements"]] == [
        (3, 0.9999),
        (1, 1e-4),
    ]


def test_intervals_from_yaml_and_from_csv(evprop, tmp_path):
    sources = {"lab": intervals((1, 3, 0.7), (0, 5, 0.3)), "field": intervals((2, 4, 1))}
    save(tmp_path / "s.yaml", {"sources": sources, "subsets": [[3.5, 9]]})
    (tmp_path / "s.csv").write_text("Source;Lower;Upper;BPA\nlab;1;3;0,7\nlab;0;5;0,3\nfield;2;4;1\n")
    for name in ("s.csv", "s.yaml"):
        evprop("combine", name, "-o", "r.json")
        result = load(tmp_path / "r.json")
        assert [(row["interval"], row["belief"]) for row in result["focal_elements"]] == [([2, 3], 0.7), ([2, 4], 1)]
    assert (result["subsets"][0]["belief"], result["subsets"][0]["plausibility"]) == (0, 0.3)


def test_sixty_hypotheses(evprop, tmp_path):
    rng, frame = random.Random(1), [f"h{i}" for i in range(60)]
    first, second = ([set(rng.sample(frame, rng.randint(1, 25))) for _ in range(size)] for size in (300, 20))
    sources = {str(len(sets)): [{"values": sorted(s), "bpa": 1 / len(sets)} for s in sets] for sets in (first, second)}
    save(tmp_path / "s.yaml", {"frame": frame, "sources": sources, "subsets": [frame[:30]]})
    evprop("combine", "s.yaml", "-o", "r.json")
    result = load(tmp_path / "r.json")
    common = [a & b for a in first for b in second if a & b]
    assert result["conflict"] == pytest.approx(1 - len(common) / 6000)
    assert result["subsets"][0]["belief"] == pytest.approx(sum(c <= set(frame[:30]) for c in common) / len(common))
    assert result["entropy"]["nonspecificity"] < result["entropy"]["greatest"] <= math.log10(60) + 1e-12


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "sources:\n  one: [{values: a}]\n  two: [{values: b}]\n",
            "s.yaml:1:1: sources: the sources are in total conflict",
        ),
        ("sources: {one: [{values: [cat]}]}\nsubsets: [[cot]]\n", "s.yaml:2:11: subsets[1]: 'cot' is not in the frame"),
        ("frame: [a]\nsources: {one: [{values: [a, b]}]}\n", "the evidence holds b, which the frame does not"),
        ("sources: {one: [{values: a}], two: [{interval: [0, 1]}]}\n", "expected a set"),
    ],
)
def test_mistakes(evprop, tmp_path, text, message):
    (tmp_path / "s.yaml").write_text(text)
    assert message in evprop("combine", "s.yaml", code=2).stderr
