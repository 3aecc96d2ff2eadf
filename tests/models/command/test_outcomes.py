"""Whether a program's run succeeded, and when its results are there."""

import re
import sys

import pytest
from wrapping import script, values, write, write_deck

from evprop.api import DeckError, ModelError
from evprop.models.processes import waiting

CRASH = "echo 1; kill -SEGV $$"
EARLY_STOP = """
    awk -v x="$1" 'BEGIN { print "time,T" > "h.csv"
        for (i = 1; i <= 5; i++) {
            if (x > 1.5 && i > 2) { print "ERROR: step too small" > "/dev/stderr"; exit 0 }
            print i "," 100 * x * i > "h.csv" }
        print "NORMAL END" }'
"""


def solver_deck(folder, body, run="./solver {x}", interface=None, **command):
    script(folder / "solver", body)
    return write_deck(folder, {"command": {"run": run, **command}, **(interface or {})}, {"x": [1, 2]})


def elsewhere(job):
    """As in a queue, the job is no descendant of the command."""
    start = "import subprocess as s; s.Popen(['sh', '-c', open('job').read()], start_new_session=True)"
    return f'cat > job <<END\n{job}\nEND\n{sys.executable} -S -c "{start}"'


def test_an_early_stop_with_exit_code_zero(tmp_path, evprop):
    reading = {"responses": {"T": {"file": "h.csv", "column": "T"}}}
    solver_deck(tmp_path, EARLY_STOP, **reading)
    assert "but it printed: ERROR: step too small" in evprop("run", "deck.yaml").stderr
    solver_deck(tmp_path, EARLY_STOP, failure_text="ERROR", **reading)
    error = evprop("run", "deck.yaml", code=3).stderr
    assert "failed at x = 2.0" in error
    assert "the output has failure_text: ERROR: step too small" in error
    deck = solver_deck(tmp_path, EARLY_STOP, success_text="NORMAL END", **reading)
    assert values(deck, [1]) == [[500]]
    with pytest.raises(ModelError, match="success_text is missing: nothing matches 'NORMAL END' in the output"):
        values(deck, [2])


@pytest.mark.parametrize(
    ("body", "keys", "cause"),
    [
        ("echo ' *ERROR in e_c3d'", {"failure_text": ["NaN", "*ERROR"]}, "failure_text: *ERROR in e_c3d"),
        ("echo 'errors: 0'", {"failure_text": [{"regex": "errors: [1-9]"}, "ERROR", {"file": "f", "text": "x"}]}, None),
        ("printf 'errors: 2\\r\\n'", {"failure_text": {"regex": "^errors: [1-9]$"}}, "errors: 2"),
        ("echo échec | iconv -f utf8 -t latin1 > b.log", {"failure_text": {"file": "*.log", "text": "échec"}}, "échec"),
        ("echo END | iconv -t utf16 > log", {"success_text": {"file": "log", "text": "END"}}, None),
        ("echo END", {"success_text": {"file": "old.log", "text": "END"}, "copy_files": "old.log"}, "is missing"),
        (
            "cat old.log || exit",
            {"success_text": {"file": "*.log", "text": "END"}, "copy_files": "old.log"},
            "is missing",
        ),
        ("echo END", {"success_text": ["END", "CONVERGED"]}, "'CONVERGED'"),
        ("echo 'RUN \t ABORTED'", {"failure_text": "RUN ABORTED"}, "ABORTED"),
        ("seq 99999; echo STOP; seq 99999", {"failure_text": "STOP"}, "STOP"),
    ],
)
def test_text_that_must_or_must_not_appear(tmp_path, body, keys, cause):
    write(tmp_path / "old.log", "END\n")
    deck = solver_deck(tmp_path, f"{body}; echo 7", **keys)
    if cause is None:
        assert values(deck, [1]) == [[7]]
    else:
        with pytest.raises(ModelError, match=re.escape(cause)):
            values(deck, [1])


def test_a_pipe_does_not_hide_a_crash(tmp_path, evprop):
    body = 'echo "T = 100"; [ $1 = 2.0 ] && kill -SEGV $$; echo "T = 500"'
    solver_deck(tmp_path, body, "./solver {x} | tee run.log", responses={"T": "T ="})
    assert "solver 2.0` exited with code 139 (SIGSEGV)" in evprop("run", "deck.yaml", code=3).stderr


@pytest.mark.parametrize(
    ("body", "run"),
    [
        (CRASH, "./solver > log; cat log"),
        (CRASH, "./solver > log # first\ncat log"),
        (CRASH, 'echo "$(./solver)"'),
        (CRASH, "echo `./solver | cat`"),
        ("echo 1; sleep 0.1; kill -SEGV $$", "./solver 2>&1 | head -1"),
        (CRASH, "for i in 1 2; do ./solver; echo 1; done | tail -1"),
        ("echo 1; exit 3", "./solver | head -1"),
        ("echo 1; exit 3", "A=1 ./solver 2>&1 | tee log || exit 1"),
        ("echo 1; exit 3", "cat <<END | ./solver |\nit's | a\nEND\n  tee log"),
        ("echo 1; exit 3", "(cd . && ./solver && echo 2) 2> log | tee out"),
        ("echo 1; exit 3", "set -e; { true; ./solver; } \\\n | cat"),
        ("echo 1; exit 3", "case a in a|b) ./solver | cat;; *) true;; esac"),
        ("echo 1; exit 3", "f() { ./solver | cat; }; if true; then f; fi"),
        ("echo 1; exit 3", "sh -c 'solver | cat'"),
        ("echo 1; exit 3", ["bash", "-c", "a=(1 2); [[ -d . && 1 < 2 ]] && solver |& cat"]),
    ],
)
def test_a_failure_inside_the_line(tmp_path, body, run):
    with pytest.raises(ModelError, match=r"solver[^`]*` exited with code (3|139)"):
        values(solver_deck(tmp_path, body, run), [1])


@pytest.mark.parametrize(
    "run",
    [
        "seq 1 999999 | head -1",
        f"{sys.executable} -S -c 'for i in range(1, 999999): print(i)' | head -1",
        f"{sys.executable} -S -c 'for i in range(1, 999999): print(i)' 2>&1 | head -1",
        "yes | sed 's/y/1/;q'",
        "echo a | grep b | wc -l | tr 0 1",
        "(./solver || true) | cat",
        "./solver > log || cat log",
        "./solver > log; [ $? = 139 ] && cat log",
        "if ./solver; then echo 2; fi",
        "sh -c 'exit 3'; echo 1",
        "seq 3 | while read i; do [ $i = 1 ] && echo $i; done | sort",
        "a='1|2'; echo $((0 | ${a%|*})) >| out; cat out | cat",
        "sleep 9 & kill $!; echo 1 | cat",
    ],
)
def test_lines_that_have_not_failed(tmp_path, run):
    told = []
    assert values(solver_deck(tmp_path, CRASH, run), [1], told=told) == [[1]]
    assert not any("syntax" in text for text in told)


def test_both_streams_are_shown(tmp_path, evprop):
    solver_deck(tmp_path, 'echo "FATAL: licence refused"; echo "note: using 1 thread" >&2; exit 1')
    error = evprop("run", "deck.yaml", code=3).stderr
    assert "| FATAL: licence refused\n    | standard error:\n    | note: using 1 thread" in error


def test_a_missing_import_names_the_python(tmp_path):
    with pytest.raises(ModelError, match=f"{re.escape(sys.executable)}, which has no module 'absent'"):
        values(solver_deck(tmp_path, f"{sys.executable} -S -c 'import absent'"), [1])


@pytest.mark.parametrize(
    ("body", "keys", "timeout"),
    [
        ("(printf 1; sleep 0.1; echo 2) > out & sleep 0.05", {}, None),
        ("(sleep 0.1; printf 1 > out; sleep 0.1; echo 2 >> out) &", {}, 60),
        (elsewhere("sleep 0.1; printf 1 > out; sleep 0.8; echo 2 >> out"), {}, 60),
        (elsewhere("echo 1 > out; sleep 0.8; echo 12 > out; touch done"), {"wait_for": "d*"}, None),
        (
            elsewhere("echo 1 > out; echo a > log; sleep 0.8; echo 12 > out; echo END > log"),
            {"wait_for": "log", "success_text": {"file": "log", "text": "END"}},
            60,
        ),
    ],
    ids=["still open", "background", "slow file system", "sign", "last words"],
)
def test_a_late_file_is_read_when_it_is_whole(tmp_path, body, keys, timeout):
    deck = solver_deck(tmp_path, body, interface={"timeout": timeout}, responses={"f": {"file": "out"}}, **keys)
    assert values(deck, [1]) == [[12]]


def test_waiting_ends(tmp_path, monkeypatch):
    with pytest.raises(ModelError, match=r"done had not come after the timeout of 0\.3 s"):
        values(solver_deck(tmp_path, "echo 1", interface={"timeout": 0.3}, wait_for="done"), [1])
    monkeypatch.setattr(waiting, "_LONG", 0)
    keys, told = {"wait_for": "done", "failure_text": {"file": "job.err", "text": "CANCELLED"}}, []
    with pytest.raises(ModelError, match=r"job\.err has failure_text: CANCELLED"):
        values(solver_deck(tmp_path, "(sleep 0.5; echo CANCELLED > job.err) &", **keys), [1], told=told)
    assert [text.startswith("waiting for done in") for text in told] == [True]


def test_a_value_in_a_second_shell_is_refused(tmp_path, evprop):
    interface = {"command": {"run": """sh -c 'echo "{s}" >/dev/null; echo 1'""", "directory_save": True}}
    write_deck(tmp_path, interface, None, variables={"discrete_uncertain_set": {"s": ["$(touch MARK)"]}})
    assert "{s} stands in code for sh, where the '$'" in evprop("run", "deck.yaml", code=2).stderr
    assert not list(tmp_path.rglob("MARK"))


@pytest.mark.parametrize(
    ("run", "value", "stays_text"),
    [
        ('timeout 9 bash -o pipefail -ec "note {s}"', "a;b", False),
        (["sh", "-c", "note '{s}'"], "it's", False),
        ("eval note {s}", "*", False),
        ("echo note {s} | sh", "a&b", False),
        ("sh <<END\nnote {s}\nEND", "`b`", False),
        ("""sh -c 'sh -c "note {s}"'""", "a;b", False),
        ("""awk 'BEGIN { print "{s}" }' > seen""", 'a"b', False),
        ("echo X | sed 's/X/{s}/' > seen", "A&B", False),
        (f"""{sys.executable} -c "print('{{s}}')" """, "a\\nb", False),
        ("""sh -c 'note "{s}"'""", "Ti (grade 5); *", True),
        ("""sh -c 'note "$1"' sh {s}""", "$(id) it's", True),
        ("sh note {s} -c {s}", "$(id)", True),
        ("awk -v s={s} 'BEGIN { print s }' > seen", 'a"b', True),
    ],
)
def test_a_value_stays_text_in_code_or_is_refused(tmp_path, run, value, stays_text):
    script(tmp_path / "note", 'printf "%s\\n" "$1" > seen')
    command = {"run": f"{run}; echo 1" if stays_text else run, "directory_save": True}
    deck = write_deck(tmp_path, {"command": command}, None, variables={"discrete_uncertain_set": {"s": [value]}})
    if stays_text:
        values(deck, [0])
        assert (tmp_path / "deck.evprop/1/eval-1/seen").read_text() == f"{value}\n"
    else:
        with pytest.raises(DeckError, match="stands in code for"):
            values(deck, [0])
