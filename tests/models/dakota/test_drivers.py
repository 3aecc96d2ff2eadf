"""Dakota's drivers. The files in data/dakota_files were written by Dakota 6.24."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from studies import EXAMPLES, load
from wrapping import DOUBLED, evaluator_of, ranges, script, values, write, write_deck

from evprop.api import DeckError, ModelError, SetupError
from evprop.deck.loading import load_deck
from evprop.study.model.imported_points import read_points

CAPTURED = Path(__file__).parents[2] / "data" / "dakota_files"
DESIGN = {"temperature": 293.15, "ribs": {"value": 7, "group": "design"}, "width": {"value": 0.1, "group": "design"}}
SETS = {"ratio": [0.25, 0.75], "material": ["alu", "steel"], "bolts": [2, 4, 8]}
MIXED = {
    "state": {"grid": "fine mesh", **DESIGN},
    "discrete_uncertain_set": {name: [{"values": listed, "bpa": 1}] for name, listed in SETS.items()},
    "discrete_interval_uncertain": {"offset": [-3, 3]},
}
REALS = {"x": [1, 2], "a_rather_long_descriptor": [-2e-5, -1e-5]}
TWICE = """awk '$2 == "x" { print 2 * $1 }'"""
NAMED = {"parameters_file": "params.in", "results_file": "results.out"}


def driver_deck(folder, body=f'{TWICE} "$1" > "$2"', *, kind="fork", interface=None, **drivers):
    script(folder / "driver", body)
    return write_deck(folder, {kind: {"analysis_drivers": "driver", **drivers}, **(interface or {})})


def captured_points(path, name):
    """The coordinates of the points in one of Dakota's JSON files."""
    documents = json.loads((CAPTURED / f"{name}_json.params").read_text())
    rows = [{v["label"]: v["value"] for v in d["variables"]} for d in (documents if name == "batch" else [documents])]
    names = load_deck(path).uncertain_names
    return np.array([[SETS[n].index(row[n]) if n in SETS else row[n] for n in names] for row in rows], dtype=float)


@pytest.mark.parametrize("layout", ["standard", "aprepro", "json"])
@pytest.mark.parametrize("name", ["mixed", "batch", "gradient"])
def test_parameters_files_are_dakotas_byte_for_byte(tmp_path, name, layout):
    driver, answer = {
        "mixed": ("constant.sh", "1.5 f 2.5 g"),
        "batch": ("constant_batch.sh", "1.5 2.5\\n#\\n1.5 2.5"),
        "gradient": ("constant_grad.sh", "1.5 [ 4 5 ]"),
    }[name]
    script(tmp_path / driver, f'printf "{answer}" > "$2"')
    fork = {"analysis_drivers": driver, "parameters_format": layout, "parameters_file": "params", "file_save": True}
    if name == "gradient":
        responses = {"descriptors": "f", "gradients": "analytic"}
        deck = write_deck(
            tmp_path, {"fork": fork}, {"x": [1, 2], "y": [3, 4]}, variables={"state": DESIGN}, responses=responses
        )
    else:
        interface = {"fork": fork | {"analysis_components": "mesh.exo"}, "batch": name == "batch"}
        deck = write_deck(tmp_path, interface, REALS, variables=MIXED, responses={"descriptors": ["f", "g"]})
    points = captured_points(deck, name)
    if layout != "json":  # to the sixteen digits that Dakota wrote
        points = np.vectorize(lambda x: float(f"{x:.15e}"))(points)
    with evaluator_of(deck) as evaluator:
        if name == "gradient":
            assert evaluator.with_gradients(points)[1].tolist() == [[[4, 5]]]
        else:
            assert evaluator.values(points).tolist() == [[1.5, 2.5]] * len(points)
    assert (tmp_path / "params.1").read_text() == (CAPTURED / f"{name}_{layout}.params").read_text()


def test_dakotas_tabular_file_is_imported(tmp_path):
    deck = write_deck(tmp_path, {"python": "m:f"}, REALS, variables=MIXED, responses={"descriptors": ["f", "g"]})
    loaded = load_deck(deck)
    points, found = read_points(CAPTURED / "mixed_tabular.dat", loaded, [item.variable for item in loaded.inputs])
    assert points == pytest.approx(captured_points(deck, "batch"), rel=1e-9)
    assert found.tolist() == [[1.5, 2.5]] * 2


def test_parameters_carry_every_digit(tmp_path):
    deck = driver_deck(tmp_path, """awk '$2 == "x" { print $1 }' "$1" > "$2" """)
    assert values(deck, [0.1 + 0.2]) == [[0.1 + 0.2]]


@pytest.mark.parametrize(
    ("kind", "line", "verbatim", "seen"),
    [
        ("fork", "driver  '$PWD x' *", False, "$PWD x|*|params.in.1|results.out.1|"),
        ("fork", "./driver --in={PARAMETERS}", True, "--in=params.in.1|"),
        ("system", "true; driver $((1 + 1)) {RESULTS}", False, "2|results.out.1|params.in.1|results.out.1|"),
    ],
)
def test_command_lines(tmp_path, kind, line, verbatim, seen):
    body = f"""printf '%s|' "$@" > seen; {TWICE} "$DAKOTA_PARAMETERS_FILE" > "$DAKOTA_RESULTS_FILE" """
    deck = driver_deck(tmp_path, body, kind=kind, analysis_drivers=line, verbatim=verbatim, file_tag=True, **NAMED)
    assert values(deck, [3]) == [[6]]
    assert (tmp_path / "seen").read_text() == seen
    assert not list(tmp_path.glob("*.1"))


def test_a_script_without_a_first_line_runs(tmp_path):
    deck = driver_deck(tmp_path)
    (tmp_path / "driver").write_text('echo 4 > "$2"\n')
    assert values(deck, [1]) == [[4]]


def test_several_drivers_are_added_and_share_the_components(tmp_path):
    body = """awk '/AC_/ { s += $1 } END { print s }' "$1" > "$2" """
    drivers = {"analysis_drivers": ["driver", "./driver"], "analysis_components": ["1", "20", "300", "4000"]}
    assert values(driver_deck(tmp_path, body, file_tag=True, file_save=True, **drivers, **NAMED), [1]) == [[4321]]
    assert [(tmp_path / f"results.out.1.{k}").read_text() for k in (1, 2)] == ["21\n", "4300\n"]


@pytest.mark.parametrize("kind", ["fork", "system"])
def test_work_directories(tmp_path, kind):
    write(tmp_path / "template/factor", "5")
    write(tmp_path / "case/input", "")
    body = "test -L factor && test ! -L case && echo solved && "
    body += """awk -v k=$(cat factor) '$2 == "x" { print k * $1 }' $1 > $2"""
    work = {"named": "runs/case", "directory_tag": True, "directory_save": True}
    work |= {"link_files": "template/*", "copy_files": "case"}
    deck = driver_deck(
        tmp_path, body, kind=kind, analysis_drivers="sh driver", work_directory=work, file_save=True, **NAMED
    )
    assert values(deck, [1, 2]) == [[5], [10]]
    kept = {path.name for path in (tmp_path / "runs/case.2").iterdir()}
    assert kept == {"factor", "case", "params.in", "results.out", "evprop.output"}


def test_a_directory_is_removed_only_by_the_evaluation_that_made_it(tmp_path):
    write(tmp_path / "old/notes", "")
    for named in ("old", "new", None):
        assert values(driver_deck(tmp_path, work_directory={"named": named}), [1, 2]) == [[2], [4]]
    assert [path.name for path in (tmp_path / "old").iterdir()] == ["notes"]
    assert not (tmp_path / "new").exists()
    assert not list(tmp_path.glob("deck.evprop/*/eval-*"))


@pytest.mark.parametrize(("more", "value"), [({}, 1), ({"replace": True}, 2), ({"directory_tag": True}, 2)])
def test_copies_left_by_an_earlier_run(tmp_path, more, value):
    work = {"named": "work", "directory_save": True, "copy_files": "factor", **more}
    deck, told = driver_deck(tmp_path, "cp factor $2", work_directory=work), []
    for factor in ("1", "2"):
        write(tmp_path / "factor", factor)
        found = values(deck, [1], told=told)
    assert found == [[value]]
    assert any("set work_directory.replace" in text for text in told) == (value == 1)


@pytest.mark.parametrize("layout", [{}, {"work_directory": {"named": "work"}}, {"work_directory": {}}])
def test_fixed_file_names_do_not_clash_in_parallel(tmp_path, layout):
    write(tmp_path / "scratch", "left by a serial run")
    script(tmp_path / "pre", f"{TWICE} params.in > scratch")
    script(tmp_path / "post", "cp solved results.out")
    filters = {"input_filter": "./pre", "output_filter": "./post", "verbatim": True}
    deck = driver_deck(tmp_path, "sleep 0.1; cp scratch solved", **filters, **NAMED, **layout)
    assert values(deck, range(7), jobs=4) == [[2 * x] for x in range(7)]
    assert (tmp_path / "scratch").read_text() == "left by a serial run"


def test_a_driver_written_for_concurrency_runs_in_the_decks_folder(tmp_path):
    body = f'echo "$1" >> log; {TWICE} "$1" > "$2"'
    values(driver_deck(tmp_path, body, interface={"evaluation_concurrency": 3}, file_tag=True, **NAMED), range(3))
    assert sorted((tmp_path / "log").read_text().split()) == ["params.in.1", "params.in.2", "params.in.3"]


@pytest.mark.parametrize("earlier", [[], ["old"]])
def test_a_log_beside_the_deck_gets_every_workers_lines(tmp_path, earlier):
    if earlier:
        write(tmp_path / "log", "old\n")
    deck, told = driver_deck(tmp_path, f'{TWICE} "$1" | tee "$2" >> "$(dirname "$0")/log"'), []
    values(deck, range(5), jobs=3, told=told)
    assert (sorted((tmp_path / "log").read_text().split()), told) == ([*"02468", *earlier], [])


@pytest.mark.parametrize("place", ["..", "../.."])
def test_a_private_copy_has_the_same_surroundings(tmp_path, place):
    folder = tmp_path / "studies" / "first"
    deck = driver_deck(folder, f'cat {place}/shared/value > "$2"')
    value = write(folder / place / "shared" / "value", "7")
    assert values(deck, [1, 2], jobs=2) == [[7], [7]]
    assert (value.read_text(), list(folder.glob("deck.evprop/1/workers*"))) == ("7", [])


def test_two_runs_do_not_share_a_folder(tmp_path):
    deck = driver_deck(tmp_path, f'pwd >> "{tmp_path}/log"; echo 1 > "$2"', **NAMED)
    with evaluator_of(deck) as first:
        first.values(np.array([[1.0]]))
        values(deck, [1])
    assert len(set((tmp_path / "log").read_text().splitlines())) == 2
    deck = driver_deck(tmp_path, work_directory={"named": "work"})
    with evaluator_of(deck), pytest.raises(SetupError, match="another run of this deck"):
        values(deck, [1])


def test_a_failure_inside_a_batch_is_that_points_alone(tmp_path):
    body = """echo call >> log; awk '$2 == "x" { print "#"; print ($1 == 2 ? "fail" : 2 * $1) }' "$1" > "$2" """
    deck = driver_deck(tmp_path, body, interface={"batch": {"size": 3}, "failure_capture": {"recover": -1}})
    assert values(deck, range(5)) == [[0], [2], [-1], [6], [8]]
    assert (tmp_path / "log").read_text().split() == ["call"] * 2


def test_a_valid_results_file_counts_whatever_the_exit_code(tmp_path, evprop):
    driver_deck(tmp_path, f'echo chatter; {TWICE} "$1" > "$2"; exit 3')
    done = evprop("run", "deck.yaml", "-o", "r.json")
    assert ranges(tmp_path / "r.json") == DOUBLED
    assert done.stderr.count("exited with code 3") == 1
    assert "chatter" not in done.stdout


def test_a_stale_results_file_is_never_read(tmp_path, evprop):
    write(tmp_path / "results.out", "42")
    driver_deck(tmp_path, "echo no licence >&2; exit 7", **NAMED)
    error = evprop("run", "deck.yaml", code=3).stderr
    assert "exited with code 7, and no results file results.out was written" in error
    assert "| no licence" in error
    assert {path.name for path in (tmp_path / "deck.evprop/1/eval-1").iterdir()} == {"params.in", "evprop.output"}


@pytest.mark.parametrize("work", [None, {}, {"named": "work"}, {"named": "work", "directory_tag": True}])
@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("echo Failed run > $2", "reported a failure"),
        ("echo nan > $2", "is nan"),
        ("echo 1 > $2; kill -9 $$", "SIGKILL"),
    ],
)
def test_a_failure_keeps_its_files(tmp_path, body, cause, work):
    layout = {} if work is None else {"work_directory": work}
    with pytest.raises(ModelError, match=cause) as caught:
        values(driver_deck(tmp_path, body, **NAMED, **layout), [1])
    assert {"params.in", "results.out"} <= {path.name for path in Path(caught.value.failure.directory).iterdir()}


def test_a_missing_driver_is_reported_with_the_places_searched(tmp_path, evprop):
    driver_deck(tmp_path, analysis_drivers="no-such-driver -v")
    error = evprop("run", "deck.yaml", code=2, env={"PATH": "/usr/bin:/bin"}).stderr
    assert f"cannot find the program 'no-such-driver'; looked in {tmp_path} and in PATH (/usr/bin:/bin)" in error


def test_an_open_quote_is_a_deck_error(tmp_path):
    with pytest.raises(DeckError, match="no closing quotation"):
        values(driver_deck(tmp_path, analysis_drivers="driver 'a"), [1])


@pytest.mark.parametrize("name", ["command", "fork"])
@pytest.mark.parametrize("method", ["global_evidence", "local_evidence"])
def test_the_textbook_examples_give_the_manuals_tables(tmp_path, evprop, name, method):
    shutil.copytree(
        EXAMPLES / "decks/textbook", tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.evprop")
    )
    deck = tmp_path / f"{name}.yaml"
    deck.write_text(deck.read_text().replace("global_evidence", method))
    evprop("run", deck, "-o", "r.json")
    f = load(tmp_path / "r.json")["responses"]["f"]
    for table, measure, expected in [
        ("response_levels", "belief", [0, 0, 0.27, 0.93]),
        ("response_levels", "plausibility", [0, 0.27, 1, 1]),
        ("probability_levels", "belief", [0.0881, 0.2657, 0.3026]),
        ("probability_levels", "plausibility", [0.0017, 0.0625, 0.0626]),
    ]:
        assert [row[measure] for row in f[table]] == pytest.approx(expected, abs=5e-5)
