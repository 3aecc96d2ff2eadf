"""`evprop run`, `check` and `init`, as the user sees them."""

import csv
import os
import subprocess
import sys

import pytest
from studies import deck, intervals, load, save

X = intervals((0, 1, 0.25), (1, 3, 0.75))
COMMAND = [sys.executable, "-P", "-m", "evprop"]


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def counting_deck(tmp_path):
    (tmp_path / "model.py").write_text("def f(x):\n    open('called', 'w').close()\n    return x\n")
    return save(tmp_path / "deck.yaml", deck("x", {"x": X}) | {"interface": {"python": "model.py:f"}})


def test_init_writes_a_deck_that_checks_and_runs_and_is_never_overwritten(evprop, tmp_path):
    evprop("init")
    assert "2 cells" in evprop("check", "deck.yaml").stdout
    done = evprop("run", "deck.yaml")
    assert "P(stress <= z)" in done.stdout
    assert "range [6, 18], attained bounds" in done.stdout  # 1.8 * 10 / 3 and 1.8 * 20 / 2
    assert "evaluations" in done.stdout
    assert done.stderr.startswith("All 2 cells are bounded by auto: about ")
    assert (done.stderr.count("\n"), "\x1b" in done.stdout) == (1, False)
    (tmp_path / "deck.yaml").write_text("mine")
    assert "exists already" in evprop("init", code=2).stderr
    assert (tmp_path / "deck.yaml").read_text() == "mine"


def test_json_and_csv(evprop, tmp_path):
    study = deck("2 * x", {"x": X}, response_levels=[2, 7], probability_levels=[0.5], compute="gen_reliabilities")
    (tmp_path / "sub").mkdir()
    save(tmp_path / "sub/deck.yaml", study | {"environment": {"output": "beside.json"}})
    evprop("run", "sub/deck.yaml", "-o", "r.csv", "--cells", "cells.csv", "--curves", "curves.csv")
    result = load(tmp_path / "sub/beside.json")
    assert (result["format_version"], result["variables"]) == (1, ["x"])
    response = result["responses"]["y"]
    assert response["response_levels"][1] == {"level": 7, "belief": "-inf", "plausibility": "-inf"}
    assert response["cells"][1] == {"bpa": 0.75, "min": 2, "max": 6, "argmin": [1], "argmax": [3]}
    table = rows(tmp_path / "r.csv")
    assert table[0] == ["response", "table", "level", "belief", "plausibility"]
    assert table[2:] == [
        ["y", "response_levels", "7.0", "-inf", "-inf"],
        ["y", "probability_levels", "0.5", "6.0", "2.0"],
    ]
    assert rows(tmp_path / "cells.csv")[2] == ["y", "2", "0.75", "2.0", "6.0", "1.0", "3.0", "1.0", "3.0"]
    steps = [[float(cell) for cell in row[1:]] for row in rows(tmp_path / "curves.csv")[2:]]
    assert steps == [[0, 0, 0.25], [2, 0.25, 1], [6, 1, 1]]

    evprop("report", "sub/beside.json", "-o", "r2.csv", "--cells", "cells2.csv", "--curves", "curves2.csv")
    for name in ("r", "cells", "curves"):
        assert rows(tmp_path / f"{name}2.csv") == rows(tmp_path / f"{name}.csv")


def test_past_100000_cells_json_has_them_only_on_request(evprop, tmp_path):
    steps = intervals(*((k, k + 1, 1 / 320) for k in range(320)))
    save(tmp_path / "deck.yaml", deck("a + pi * b", {"a": steps, "b": steps}, solver="vertex"))
    evprop("run", "deck.yaml", "-o", "small.json")
    assert "cells" not in load(tmp_path / "small.json")["responses"]["y"]
    assert (tmp_path / "small.json").stat().st_size < 100_000
    evprop("run", "deck.yaml", "-o", "all.json", "--all-cells")
    assert len(load(tmp_path / "all.json")["responses"]["y"]["cells"]) == 320**2
    assert "--all-cells" in evprop("compare", "small.json", "all.json").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "missing/r.json"], "there is no folder missing"),
        (["-o", "folder.json"], "it is a folder"),
        (["-o", "r.txt"], "the ending picks the format"),
        (["-o", "r.csv", "--cells", "r.csv"], "two different outputs"),
        (["--baseline", "missing.json"], "missing.json: cannot be read"),
        (["--baseline", "deck.yaml"], "not the result of a run"),
    ],
)
def test_a_bad_path_is_found_before_the_model_runs(evprop, tmp_path, arguments, message):
    counting_deck(tmp_path)
    (tmp_path / "folder.json").mkdir()
    assert message in evprop("run", "deck.yaml", *arguments, code=2).stderr
    assert not (tmp_path / "called").exists()


def test_an_output_never_overwrites_the_evidence(evprop, tmp_path):
    (tmp_path / "x.csv").write_text("lower,upper,bpa\n0,1,1\n")
    save(tmp_path / "deck.yaml", deck("x", {"x": {"file": "x.csv"}}))
    assert "it is an input" in evprop("run", "deck.yaml", "-o", "x.csv", code=2).stderr


def test_all_errors_come_at_once_with_no_traceback(evprop, tmp_path):
    (tmp_path / "deck.yaml").write_text(
        "method: {global_evidence: {sead: 1}}\n"
        "variables:\n"
        "  continuous_interval_uncertain:\n"
        "    a: [2, 1]\n"
        "    b: [{interval: [0, 1], bpa: 0.7}]\n"
        "interface: {expression: {y: a + b}}\n"
        "requirements: [{response: z, above: 1, max_plausibility: 0.1}]\n"
    )
    done = evprop("check", "deck.yaml", code=2)
    for expected in (
        "deck.yaml:1:",
        "did you mean 'seed'",
        "deck.yaml:4:",
        "deck.yaml:5:",
        "sum to 0.7",
        "deck.yaml:7:",
    ):
        assert expected in done.stderr
    assert (done.stdout, "Traceback" in done.stderr) == ("", False)


@pytest.mark.parametrize(
    ("body", "cause"), [("1 / (x - 3)", "ZeroDivisionError"), ("float('nan') if x == 3 else x", "nan")]
)
def test_a_failing_model_stops_the_run_and_leaves_the_old_result(evprop, tmp_path, body, cause):
    counting_deck(tmp_path)
    (tmp_path / "model.py").write_text(f"def f(x):\n    return {body}\n")
    (tmp_path / "r.json").write_text("old")
    message = evprop("run", "deck.yaml", "-o", "r.json", code=3).stderr
    assert "x = 3" in message
    assert cause.lower() in message.lower()
    assert (tmp_path / "r.json").read_text() == "old"


def test_names_stay_text(evprop, tmp_path):
    names = ["[bold red]x[/]", "=SUM(A1)", "a|<b>*c*</b>"]
    study = deck(dict.fromkeys(names, "`@x`"), {"@x": X}, response_levels=[1])
    save(tmp_path / "deck.yaml", study)
    done = evprop("run", "deck.yaml", "-o", "r.csv", "-o", "r.md", "--cells", "cells.csv")
    assert "P([bold red]x[/] <= z)" in done.stdout
    assert rows(tmp_path / "r.csv")[2][0] == "'=SUM(A1)"
    assert "'@x lower" in rows(tmp_path / "cells.csv")[0]
    assert r"## a\|&lt;b&gt;\*c\*&lt;/b&gt;" in (tmp_path / "r.md").read_text()


def test_a_terminal_that_has_only_ascii(evprop, tmp_path):
    save(tmp_path / "deck.yaml", deck({"größe": "x"}, {"x": X}, response_levels=[1]))
    done = evprop("run", "deck.yaml", "--plot", env={"PYTHONIOENCODING": "ascii"})
    assert done.stdout.isascii()
    assert "0.25" in done.stdout


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_progress_is_shown_on_a_terminal(tmp_path):
    counting_deck(tmp_path)
    reader, terminal = os.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(
        [*COMMAND, "run", "deck.yaml"], cwd=tmp_path, env=environment, stdout=subprocess.PIPE, stderr=terminal
    ) as process:
        shown = os.read(reader, 4096)
        while b"evaluations" not in shown and process.poll() is None:
            shown += os.read(reader, 4096)
        assert b"\x1b" not in process.communicate()[0]
    os.close(reader)
    os.close(terminal)
    assert b"evaluations" in shown


def test_a_reader_that_leaves_early_does_not_change_the_exit_code(tmp_path):
    counting_deck(tmp_path)
    with subprocess.Popen(
        [*COMMAND, "run", "deck.yaml", "-o", "r.json"], cwd=tmp_path, stdout=subprocess.PIPE
    ) as process:
        process.stdout.close()
    assert process.returncode == 0
    assert load(tmp_path / "r.json")["responses"]["f"]["max"] == 3


def test_a_slow_python_model_earns_a_hint(evprop, tmp_path):
    counting_deck(tmp_path)
    (tmp_path / "model.py").write_text("import time\ndef f(x):\n    time.sleep(0.05)\n    return x\n")
    assert "'solver: ego'" in evprop("run", "deck.yaml").stderr


def test_help_imports_nothing_heavy():
    script = (
        "import sys\nfrom evprop.cli.main import main\nmain(['--help'], standalone_mode=False)\nprint(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "sensitivity" in loaded
    assert not {"numpy", "pydantic", "scipy", "yaml"} & set(loaded)
