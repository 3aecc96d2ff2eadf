"""Any program as the model: its command line, its templates and its files."""

import json
import math
import shutil
import sys

import numpy as np
import pytest
from studies import EXAMPLES, load
from wrapping import script, values, write, write_deck

from evprop.api import DeckError, ModelError

WIDTH = {"width": [-10, 10]}
AWKWARD = ["a b", "", "it's", 'say "x"', "$HOME", "`id`", "$(id)", "; touch spoilt", "*", "a\\b", "-n", "2", "é\nx"]


def command_deck(folder, run, continuous=WIDTH, *, variables=None, **command):
    return write_deck(folder, {"command": {"run": run, **command}}, continuous, variables=variables)


@pytest.mark.parametrize(
    ("run", "before", "after"),
    [
        ("./note {name}", "", ""),
        ('./note "<{name}>"', "<", ">"),
        ("./note '<{name}>'", "<", ">"),
        ("./note --as={name}2>&2; echo 1", "--as=", "2"),
        ("./note {name}>&2; echo 1", "", ""),
        ('echo "$(./note {name})" # it\'s {name}', "", ""),
        ("# don't\ncat >/dev/null <<END\nit's\nEND\n./note {name}", "", ""),
        (["./note", "<{name}>"], "<", ">"),
    ],
)
def test_a_value_is_one_argument_and_never_shell_syntax(tmp_path, run, before, after):
    script(tmp_path / "note", f"[ $# = 1 ] && printf '%s\\0' \"$1\" >> '{tmp_path}/seen' && echo 1")
    variables = {"discrete_uncertain_set": {"name": [{"values": AWKWARD, "bpa": 1}]}}
    values(command_deck(tmp_path, run, None, variables=variables, directory_save=True), range(len(AWKWARD)))
    assert (tmp_path / "seen").read_text().split("\0")[:-1] == [before + text + after for text in sorted(AWKWARD)]
    assert not list(tmp_path.rglob("spoilt"))


def test_numbers_arrive_at_full_precision(tmp_path):
    points = [0.1 + 0.2, -1 / 3, 5e-324, math.nextafter(1, 2)]
    assert values(command_deck(tmp_path, "echo {width}"), points) == [[x] for x in points]


@pytest.mark.parametrize(
    "run",
    [
        "./solver {width}",
        "solver {width}",
        "sh solver {width}",
        "cd . && './solver' {width} | tail -n 1",
        "../tools/solver {width}",
        f"{sys.executable} model.py {{width}}",
        [sys.executable, "model.py", "{width}"],
        f"{sys.executable} -m model {{width}}",
        f"""{sys.executable} -c "from constants import factor as k; k *= {{width}}; print(f'{{k:.17g}}')" """,
        "awk -v w={width} '{print $1 * w}' data/factor.txt | awk '{print}'",
        "awk -v w={width} '{{print}} {print $1 * w}' data/factor.txt",
        "awk -v w={width} '{print $1 * w}' < ../tools/factor.txt",
        "sed s/W/{width}/ model.in > model.awk; awk -f model.awk",
    ],
)
def test_files_beside_the_deck_just_work(tmp_path, run):
    folder = tmp_path / "a study"
    for place in (folder, tmp_path / "tools"):
        script(place / "solver", 'awk -v w="$1" "BEGIN { print $(cat "$(dirname "$0")/factor.txt") * w }"')
        write(place / "factor.txt", "3\n")
    write(folder / "data" / "factor.txt", "3\n")
    write(folder / "constants.py", "factor = 3")
    write(folder / "model.py", "import sys, constants\nprint('starting')\nprint(constants.factor * float(sys.argv[1]))")
    write(folder / "model.in", "BEGIN { print 3 * W }")
    write(folder / "model.awk", "BEGIN { print 999 }")
    assert values(command_deck(folder, run), [1, 2], jobs=2) == [[3], [6]]
    assert "999" in (folder / "model.awk").read_text()


@pytest.mark.parametrize(
    ("body", "missing"),
    [
        ("cat table.dat", "table.dat"),
        (f"{sys.executable} model.py", "model.py"),
        (f"{sys.executable} -m model", "model.py"),
    ],
)
def test_a_missing_file_is_pointed_out(tmp_path, body, missing):
    script(tmp_path / "solver", body)
    write(tmp_path / missing, "7")
    with pytest.raises(ModelError, match=f"{missing} is beside the deck .* add it to copy_files"):
        values(command_deck(tmp_path, "./solver {width}"), [1])


@pytest.mark.parametrize(
    ("base", "x", "warned"), [("{width}", -2, True), ("{width}", 2, False), ("({width})", -2, False)]
)
def test_a_negative_value_before_a_power_is_told(tmp_path, base, x, warned):
    told = []
    assert values(command_deck(tmp_path, f"awk 'BEGIN {{ print {base}^2 }}'"), [x], told=told) == [
        [-4 if warned else 4]
    ]
    assert any("Write ({width})" in text for text in told) == warned


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_templates_keep_what_is_not_a_placeholder(tmp_path, encoding):
    text = '°C {width}|{width:8.2f}|{width:.2D}|{n:03d}|{{width}} ${width} {other} {"a": {"b": {n}}} {width: 1}\r\n'
    filled = '°C -1.5|   -1.50|-1.50D+00|007|{width} ${width} {other} {"a": {"b": 7}} {width: 1}\r\n'
    (tmp_path / "in.dat.tmpl").write_bytes(text.encode(encoding))
    deck = command_deck(tmp_path, "echo 1", variables={"state": {"n": 7}}, templates="in.dat.tmpl", directory_save=True)
    values(deck, [-1.5])
    expected = filled.encode("latin-1" if encoding == "latin-1" else "utf-8")
    assert (tmp_path / "deck.evprop/1/eval-1/in.dat").read_bytes() == expected


def test_a_number_too_wide_for_its_field_fails(tmp_path):
    write(tmp_path / "in.dat", "{width:5.3g}")
    with pytest.raises(ModelError, match=r"-0\.015 does not fit the 5 columns"):
        values(command_deck(tmp_path, "cat in.dat", templates="in.dat"), [1.5, -0.015])


def test_copies_links_and_a_template_inside_a_copied_folder(tmp_path):
    write(tmp_path / "case/0/U", "{width}\n")
    write(tmp_path / "meshes/big.msh", "10\n")
    deck = command_deck(
        tmp_path,
        "test -L big.msh && test ! -L case && awk '{s += $1} END {print s}' case/0/U big.msh",
        copy_files="case",
        link_files="meshes/*.msh",
        templates={"file": "case/0/U", "to": "case/0/U"},
    )
    assert values(deck, [1, 2]) == [[11], [12]]
    assert (tmp_path / "case/0/U").read_text() == "{width}\n"
    assert [path.name for path in (tmp_path / "deck.evprop/1").iterdir()] == ["evaluations.sqlite"]


@pytest.mark.parametrize("copied", [[], ["*.txt"]])
def test_an_old_result_beside_the_deck_is_never_read(tmp_path, copied):
    write(tmp_path / "out.txt", "42")
    deck = command_deck(tmp_path, "true {width} out.txt", copy_files=copied, responses={"f": {"file": "out.txt"}})
    with pytest.raises(ModelError, match=r"the program wrote no file out\.txt"):
        values(deck, [1])


@pytest.mark.parametrize("split", [str, str.split])
def test_argparse_takes_every_negative_value(tmp_path, split):
    source = "import argparse\np = argparse.ArgumentParser()\np.add_argument('--width')\nprint(p.parse_args().width)"
    write(tmp_path / "model.py", source)
    points = [[-1.2345678901e-9], [-3e20], [-1e-5]]
    assert values(command_deck(tmp_path, split(f"{sys.executable} model.py --width {{width}}")), points) == points


def test_a_wildcard_that_passes_over_a_hidden_file_is_told(tmp_path):
    for name in ("mesh", ".spiceinit", ".gitignore"):
        write(tmp_path / "case" / name, "")
    told = []
    assert values(
        command_deck(tmp_path, "ls -A | grep -c -e mesh -e init # {width}", copy_files="case/*"), [1], told=told
    ) == [[1]]
    assert told == ["case/* passes over .spiceinit, as in a shell; list what is needed"]


def test_doubled_braces_keep_a_format(tmp_path):
    assert values(command_deck(tmp_path, "[ '{{width:.3f}}' = '{'width:.3f'}' ] && echo {width}"), [2]) == [[2]]


def test_an_unused_variable_is_told(tmp_path):
    told = []
    values(command_deck(tmp_path, "echo 1"), [1], told=told)
    assert told == ["the program never gets {width}: it is in neither `run` nor a template"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ({"run": "echo {wdith}"}, "{wdith} is not a variable; did you mean {width}?"),
        ({"run": "awk 'BEGIN {print {Width}}'"}, "did you mean {width}?"),
        ({"run": "echo '{height}'"}, "the variables are width"),
        ({"run": ["echo", "{height}"]}, "run[2]: {height} is not a variable"),
        ({"run": "echo {width:d}"}, "the format in {width:d} does not suit"),
        ({"run": "echo {width:%10.3f}"}, "does not suit"),
        ({"run": "no-such-solver {width}"}, "cannot find the program 'no-such-solver'; looked in"),
        ({"run": "./plain {width}"}, "is not executable; run: chmod +x"),
        ({"run": "./windows {width}"}, "has Windows line ends"),
        ({"run": "true", "templates": "in.dat"}, "in.dat has {widht}, which is not a variable"),
        ({"run": "true", "templates": "none.dat"}, "cannot read the template"),
        ({"run": "true", "copy_files": "*.msh"}, "nothing matches"),
        ({"run": "true", "link_files": "out", "responses": {"f": {"file": "out/f"}}}, "would share out/f"),
        ({"run": "true", "responses": {"f": {"file": "../f"}}}, "is not inside the evaluation's own directory"),
        ({"run": "true", "responses": {"f": "(a)(b)"}}, "found 2 groups"),
        ({"run": "true", "responses": {"f": "(a"}}, "not a regular expression"),
    ],
)
def test_mistakes_are_found_before_anything_runs(tmp_path, command, message):
    write(tmp_path / "plain", "#!/bin/sh\n")
    script(tmp_path / "windows", "").write_bytes(b"#!/bin/sh\r\necho 1\r\n")
    write(tmp_path / "in.dat", "{widht}")
    (tmp_path / "out").mkdir()
    with pytest.raises(DeckError) as caught:
        values(command_deck(tmp_path, **command), [1])
    assert message in str(caught.value)
    assert not (tmp_path / "deck.evprop").exists()


def test_check_run_shows_each_step(tmp_path, evprop):
    script(
        tmp_path / "solver", 'echo "[bold]meshing"; echo "{\\"m\\": {\\"peak\\": $1}}" > out.json; echo "T = 1.5D+02"'
    )
    responses = {"peak": {"file": "out.json", "json": "m.peak"}, "T": "T ="}
    command_deck(tmp_path, "./solver {width}", {"width": [2, 4]}, responses=responses)
    shown = evprop("check", "--run", "deck.yaml").stdout
    for step in ("solver 3.0", "deck.evprop/check/eval-1", "[bold]meshing", "peak = 3.0, T = 150.0"):
        assert step in shown
    assert json.loads((tmp_path / "deck.evprop/check/eval-1/out.json").read_text()) == {"m": {"peak": 3}}
    assert not list(tmp_path.rglob("*.sqlite"))


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_ngspice_example_against_its_closed_form(tmp_path, evprop):
    shutil.copytree(EXAMPLES / "decks/ngspice", tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.evprop"))
    evprop("run", "deck.yaml", "-j", 2, "-o", "r.json")
    cells = load(tmp_path / "r.json")["responses"]["gain"]["cells"]
    boxes = [(r, c) for r in ((45, 55), (40, 70)) for c in ((0.9e-6, 1.1e-6), (0.7e-6, 0.9e-6))]
    w = 2 * math.pi * 1000
    for cell, (resistance, capacitance) in zip(cells, boxes, strict=True):
        r, inductance, c = np.meshgrid(resistance, np.linspace(0.024, 0.026, 201), np.linspace(*capacitance, 2001))
        gain = 1 / np.hypot(1 - w**2 * inductance * c, w * r * c)
        assert [cell["min"], cell["max"]] == pytest.approx([gain.min(), gain.max()], rel=1e-4)
