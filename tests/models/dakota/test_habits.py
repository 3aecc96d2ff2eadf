"""Drivers and work directories as Dakota's users have them. Dakota 6.24 runs each of these input files."""

import sys

import pytest
from wrapping import ranges, script, values, write, write_deck

from evprop.api import ModelError, SetupError

SUM = """v=$(awk '$2 == "a" || $2 == "b" { s += $1 } END { printf "%.17g", s }' "$1")\n"""
FILES = "parameters_file 'p' results_file 'r' asynchronous evaluation_concurrency 2"
DECORATED = """
    import functools

    def adapter(function):
        @functools.wraps(function)
        def wrapper(request):
            return {"fns": function(request["cv"], [0.0])}
        return wrapper

    @adapter
    def f(parameters, results):
        return [parameters[0] + parameters[1]]
"""


def study(folder, interface):
    text = f"""
        method global_interval_est lhs samples 4 seed 1
        variables continuous_interval_uncertain 2 lower_bounds 1 3 upper_bounds 2 4 descriptors 'a' 'b'
        interface {interface}
        responses response_functions 1 descriptors 'f' no_gradients no_hessians
    """
    return write(folder / "study.in", text)


@pytest.mark.parametrize(
    ("interface", "body", "warning"),
    [
        (
            "fork analysis_drivers 'd.sh' work_directory named 'w' copy_files 'template/*' link_files '*.dat' 'no.x'",
            'test -f .settings && test ! -e .git && echo "$v 2D_drag" > $2',
            "nothing matches",
        ),
        ("python analysis_drivers 'sim.f'", "", ""),
        (f"system analysis_drivers './d.sh' {FILES}", "(sleep 0.1; echo $v > $2.t; mv $2.t $2) &", ""),
        ("fork analysis_drivers './made.sh' input_filter './make.sh'", "echo $v > $2", "an earlier step"),
        (
            f"fork analysis_drivers 'd.sh {{PARAMETERS}} {{RESULTS}}' verbatim {FILES}",
            "mkdir run.${1##*.} && echo $v > $2",
            "",
        ),
    ],
    ids=["wildcards and labels", "decorator", "background", "made by the filter", "verbatim and asynchronous"],
)
def test_it_runs_as_in_dakota(tmp_path, evprop, interface, body, warning):
    script(tmp_path / "d.sh", SUM + body)
    script(tmp_path / "make.sh", "cp d.sh made.sh; echo '#' $1 >> made.sh")
    write(tmp_path / "sim.py", DECORATED)
    write(tmp_path / "template/.settings", "")
    write(tmp_path / "template/.git/HEAD", "")
    study(tmp_path, interface)
    assert warning in evprop("run", "study.in", "-o", "r.json").stderr
    ((lowest, highest),) = ranges(tmp_path / "r.json")
    assert 4 <= lowest < 5 < highest <= 6


def test_a_driver_that_a_filter_writes_anew_does_not_refuse_resume(tmp_path):
    script(tmp_path / "make.sh", """printf '#!/bin/sh\\necho 5 > $2 # %s\\n' $1 > made.sh; chmod +x made.sh""")
    deck = write_deck(tmp_path, {"fork": {"analysis_drivers": "./made.sh", "input_filter": "./make.sh"}})
    for points in ([1], [1, 2], [1, 2, 3]):
        assert values(deck, points, resume=True) == [[5]] * len(points)


def test_a_driver_made_in_the_work_directory_comes_before_an_old_one(tmp_path):
    script(tmp_path / "made.sh", "echo 1 > $2")
    script(tmp_path / "make.sh", "echo 'echo 5 > $2' > made.sh; chmod +x made.sh")
    fork = {"analysis_drivers": "made.sh", "input_filter": "./make.sh", "work_directory": True}
    assert values(write_deck(tmp_path, {"fork": fork}), [1]) == [[5]]


@pytest.mark.parametrize(("label", "valid"), [("95%", True), ("1/x", True), ("234,5", False), ("E+02", False)])
def test_the_rest_of_a_number_is_no_label(tmp_path, label, valid):
    script(tmp_path / "d.sh", f"echo 1.5 {label} > $2")
    deck = write_deck(tmp_path, {"fork": {"analysis_drivers": "d.sh"}})
    if valid:
        assert values(deck, [1]) == [[1.5]]
    else:
        with pytest.raises(ModelError, match="where a number should be"):
            values(deck, [1])


def test_a_crash_inside_a_driver_is_told(tmp_path):
    script(tmp_path / "d.sh", "sh -c 'echo 1; kill -SEGV $$' > log; cp log $2")
    told = []
    assert values(write_deck(tmp_path, {"fork": {"analysis_drivers": "d.sh"}}), [1], told=told) == [[1]]
    assert [text.startswith("a driver printed:") and "Segmentation fault" in text for text in told] == [True]


def queued(folder, job, timeout, **keys):
    """As in a queue, the job is no descendant of the driver."""
    start = "import subprocess, sys; subprocess.Popen(['sh', *sys.argv[1:]], start_new_session=True)"
    script(folder / "job", job)
    script(folder / "d.sh", f'{sys.executable} -S -c "{start}" job $2')
    fork = {"analysis_drivers": "d.sh", "wait_for_results": True, **keys}
    return write_deck(folder, {"fork": fork, "timeout": timeout})


def test_a_queued_job_is_waited_for_until_its_results_are_whole(tmp_path):
    assert values(queued(tmp_path, ": > $1; sleep 0.2; printf 1 >> $1; sleep 0.8; echo 2 >> $1", 60), [1]) == [[12]]
    with pytest.raises(ModelError, match="reported a failure"):
        values(queued(tmp_path, "sleep 0.1; echo FAIL > $1", 60), [1])


def test_a_late_results_file_is_not_taken_for_another_evaluations(tmp_path):
    script(tmp_path / "d.sh", "true")
    fork = {"analysis_drivers": "d.sh", "wait_for_results": True, "results_file": "r"}
    with pytest.raises(SetupError, match="set file_tag"):
        values(write_deck(tmp_path, {"fork": fork, "timeout": 0.5}), [1])
    with pytest.raises(ModelError, match=r"the results file r\.1 had not come after the timeout"):
        values(write_deck(tmp_path, {"fork": fork | {"file_tag": True}, "timeout": 0.5}), [1])
    script(tmp_path / "d.sh", "echo the queue is full; exit 1")
    with pytest.raises(ModelError, match="the queue is full"):
        values(write_deck(tmp_path, {"fork": fork}), [1])
