"""One column of a large file: processor time beside numpy.loadtxt, and memory beside a file a tenth as long.

python benchmarks/reading.py [MEGABYTES]
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from evprop.models.command.readings import Reading

REPEATS = 3
PEAK = 999.5  # in the last row
# The heading, a row, and the delimiter
TABLES = {
    "CSV": ("t,T,p", "{0:.3f},{1:.2f},101325.5", ","),
    "CSV, 40 columns": ("t,T" + ",p" * 38, "{0:.3f},{1:.2f}" + ",101325.5" * 38, ","),
    "CSV, named rows": ("part,T,p", "rib{0:.0f},{1:.2f},101325.5", ","),
    "Blanks, E format": ("t T p", "{0:14.6E}{1:14.6E}  1.013255E+05", None),
}


def write(path: Path, heading: str, row: str, megabytes: float) -> None:
    values = np.random.default_rng(0).uniform(300, 400, 1000)
    rows = "".join(row.format(i / 8, value) + "\n" for i, value in enumerate(values))
    with path.open("w") as file:
        file.write(heading + "\n")
        file.writelines([rows] * round(megabytes * 1e6 / len(rows)))
        file.write(row.format(0, PEAK) + "\n")


def seconds(task: Callable[[], object]) -> float:
    start = time.process_time()
    task()
    return time.process_time() - start


def megabytes_held(task: Callable[[], object]) -> float:
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main(megabytes: float = 50) -> None:
    print(f"{'Table':18} {'Column':7} {'evprop, s':>10} {'loadtxt, s':>11} {'Ratio':>6}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        for name, (heading, row, delimiter) in TABLES.items():
            write(path, heading, row, megabytes)
            peer = partial(np.loadtxt, path, delimiter=delimiter, skiprows=1, usecols=1)
            for column in ("T", 2) if name == "CSV" else ("T",):
                read = partial(Reading(column=column, take="max").read, path)
                assert read() == [PEAK]
                ours, theirs = np.min([(seconds(read), seconds(peer)) for _ in range(REPEATS)], axis=0)
                print(f"{name:18} {column!s:7} {ours:10.2f} {theirs:11.2f} {ours / theirs:6.2f}")
        for size in (megabytes / 10, megabytes):
            write(path, *TABLES["CSV, 40 columns"][:2], size)
            print(f"{megabytes_held(read):.1f} MB held for a file of {size:g} MB")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
