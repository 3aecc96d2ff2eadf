"""Where stores live: in a shared home, on file systems without locks, and with damage."""

import os
import shutil
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from wrapping import DOUBLED, calls, counts, doubling, ranges, started, stored, values, wait_for, write, write_deck

from evprop.api import SetupError
from evprop.deck.loading import load_deck
from evprop.store import locking
from evprop.study.model.stored_points import stored_evaluations

# Every request for a lock is refused, as on Lustre mounted without them.
NO_LOCKS = """
    #define _GNU_SOURCE
    #include <dlfcn.h>
    #include <errno.h>
    #include <fcntl.h>
    #include <stdarg.h>
    #define WRAP(name) int name(int file, int action, ...) { \\
        va_list rest; va_start(rest, action); void *argument = va_arg(rest, void *); va_end(rest); \\
        if (action == F_SETLK || action == F_SETLKW || action == F_GETLK) return errno = ENOSYS, -1; \\
        return ((int (*)(int, int, ...)) dlsym(RTLD_NEXT, #name))(file, action, argument); }
    WRAP(fcntl) WRAP(fcntl64)
    int flock(int file, int action) { return errno = ENOSYS, -1; }
"""


def test_decks_of_one_name_keep_their_own_stores_in_a_shared_home(tmp_path, evprop, monkeypatch):
    monkeypatch.setenv("EVPROP_STORE", str(tmp_path / "scratch"))
    for name, value in (("A", 10), ("B", 999)):
        write(tmp_path / name / "sim.sh", f"echo $1 >> {tmp_path}/calls; echo {value}")
        values(write_deck(tmp_path / name, {"command": {"run": "sh sim.sh {x}"}}), [1])
    evprop("export", "A/deck.yaml", "-o", "a.csv")
    assert (tmp_path / "a.csv").read_text().splitlines()[1] == "1,1.0,10.0,"
    shutil.copytree(tmp_path / "B", tmp_path / "C")
    with pytest.raises(SetupError, match="no stored evaluations"):
        stored_evaluations(load_deck(tmp_path / "C/deck.yaml"), pytest.fail)
    (tmp_path / "A").rename(tmp_path / "moved")
    assert [values(tmp_path / name / "deck.yaml", [1], resume=True) for name in ("moved", "B")] == [[[10]], [[999]]]
    assert calls(tmp_path) == [1, 1]


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs LD_PRELOAD and a C compiler")
def test_a_file_system_without_locks(tmp_path, evprop):
    """A store from a local disk is resumed, exported meanwhile and killed; then a new one is made."""
    subprocess.run(
        ["cc", "-shared", "-fPIC", write(tmp_path / "nolock.c", NO_LOCKS), "-o", tmp_path / "no.so"], check=True
    )
    environment = os.environ | {"LD_PRELOAD": str(tmp_path / "no.so")}
    deck = write_deck(tmp_path, doubling(tmp_path, '[ $x = 3.0 ] && mkdir "$here/hung" && exec sleep 600'))
    values(deck, [0])
    with started(tmp_path, "run", deck, "--resume", env=environment) as process:
        wait_for(lambda: (tmp_path / "hung").exists() or process.poll() is not None)
        assert "Wrote 3 evaluations" in evprop("export", deck, "-o", "e.csv", env=environment).stdout
    write(tmp_path / "deck.evprop/1/evaluations.lock", f"{socket.gethostname()} {process.pid} 0")
    evprop("run", deck, "--resume", "-o", "r.json", env=environment)
    assert (ranges(tmp_path / "r.json"), counts(tmp_path / "r.json")["reused"]) == (DOUBLED, 3)
    evprop("run", deck, env=environment)
    for number in (1, 2):
        assert (stored(tmp_path, number=number), stored(tmp_path, "PRAGMA journal_mode", number)) == (
            [(7,)],
            [("delete",)],
        )


def test_on_a_network_the_lock_of_a_dead_machine_is_broken_and_a_live_one_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr(locking, "is_local", lambda folder: False)
    monkeypatch.setattr(locking, "ABANDONED_SECONDS", 0.05)
    deck, lock = write_deck(tmp_path, doubling(tmp_path)), tmp_path / "deck.evprop/1/evaluations.lock"
    values(deck, [1])
    assert stored(tmp_path, "PRAGMA journal_mode") == [("delete",)]
    write(lock, "another-machine 1 0")
    assert (values(deck, [1, 2], resume=True), calls(tmp_path)) == ([[2], [4]], [1, 2])
    write(lock, f"{socket.gethostname()} {os.getpid()} 0")
    monkeypatch.setattr(locking, "PATIENCE_SECONDS", 0.1)
    with pytest.raises(SetupError, match="another run holds"):
        values(deck, [1], resume=True)


@pytest.mark.parametrize(
    "damage",
    [
        "responses = '[4.'",
        "responses = '[4, 5]'",
        "responses = '[\"4\"]'",
        "responses = '[NaN]'",
        "responses = NULL",
        "responses = CAST(x'ff00' AS TEXT)",
        "inputs = '{\"x'",
        "inputs = x'00'",
        "gradients = '7'",
    ],
)
def test_a_damaged_row_is_told_and_costs_one_evaluation(tmp_path, damage):
    deck, told = write_deck(tmp_path, doubling(tmp_path)), []
    values(deck, [1, 2, 3])
    with closing(sqlite3.connect(tmp_path / "deck.evprop/1/evaluations.sqlite")) as database, database:
        database.execute(f"UPDATE evaluations SET {damage} WHERE eval_id = 2")
    assert len(stored_evaluations(load_deck(deck), told.append).rows) == 2
    assert values(deck, [1, 2, 3], resume=True, told=told) == [[2], [4], [6]]
    assert calls(tmp_path) == [1, 2, 3, 2]
    assert told == [f"left out 1 damaged row of the store {tmp_path}/deck.evprop/1 (evaluation 2 of run 1)"] * 2
