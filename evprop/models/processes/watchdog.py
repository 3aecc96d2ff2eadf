"""Ending process trees. Run as a script, it ends those of an evprop that was itself killed.

It sleeps until its input closes, and then ends the trees listed on the first line of the file whose descriptor is
its argument. A file, unlike a message, does not wake it for every evaluation.
"""

import os
import signal
import sys
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

GRACE = 2.0  # seconds between SIGTERM and SIGKILL, in which a program can return a licence or cancel a job


def members(leaders: Collection[int]) -> list[Any]:
    """The live processes of these sessions, and their descendants that have left for sessions of their own."""
    import psutil

    found = {}
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            if pid not in found and os.getsid(pid) in leaders:
                process = psutil.Process(pid)
                found.update({each.pid: each for each in [process, *process.children(recursive=True)]})
    return alive(list(found.values()))


def alive(processes: list[Any]) -> list[Any]:
    import psutil

    living = []
    for process in processes:
        with suppress(psutil.Error):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


def end_trees(leaders: Collection[int], others: Collection[Any] = ()) -> None:
    """Each leader started a session. `others` are psutil's processes."""
    processes = [*members(leaders), *others]
    _send(processes, signal.SIGTERM)
    deadline = time.monotonic() + GRACE
    while (processes := alive(processes)) and time.monotonic() < deadline:
        time.sleep(0.01)
    # A dying script may have started something new.
    while (processes := [*alive(processes), *members(leaders)]) and time.monotonic() < deadline + GRACE:
        _send(processes, signal.SIGKILL)
        time.sleep(0.01)


def _send(processes: list[Any], number: int) -> None:
    import psutil

    for process in processes:
        with suppress(psutil.Error):
            process.send_signal(number)


def _watch() -> None:
    sys.stdin.buffer.read()
    with open(int(sys.argv[1]), "rb") as roster:
        leaders = set(map(int, roster.readline().split()))
    if leaders:
        end_trees(leaders)


if __name__ == "__main__":
    _watch()
