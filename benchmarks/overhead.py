"""What evprop adds to the work that it cannot avoid: `python benchmarks/overhead.py`."""

import subprocess
import sys
import time
from pathlib import Path

import scipy.optimize
import scipy.stats

import evprop

UNKNOWN_DEPENDENCE = Path(__file__).parents[1] / "examples/decks/fuzzy/unknown.yaml"


def seconds(command):
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def start_up():
    commands = (
        [Path(sys.executable).with_name("evprop"), "--help"],
        [sys.executable, "-c", "import click, rich.console"],
    )
    ours, floor = zip(*([seconds(command) for command in commands] for _ in range(20)), strict=True)
    return min(ours), min(floor)


def unknown_dependence():
    """The whole run, and the time within it that SciPy's linprog takes."""
    linprog, spent = scipy.optimize.linprog, []

    def timed(*arguments, **options):
        began = time.perf_counter()
        solution = linprog(*arguments, **options)
        spent.append(time.perf_counter() - began)
        return solution

    scipy.optimize.linprog = timed
    run = evprop.run  # imports it
    began = time.perf_counter()
    run(UNKNOWN_DEPENDENCE)
    return time.perf_counter() - began, sum(spent), len(spent)


if __name__ == "__main__":
    print("| Job | Seconds | Against | Seconds | Ratio |\n|---|--:|---|--:|--:|")
    ours, floor = start_up()
    print(f"| `evprop --help` | {ours:.3f} | `import click, rich.console` | {floor:.3f} | {ours / floor:.2f} |")
    ours, floor, count = unknown_dependence()
    print(f"| Unknown dependence | {ours:.2f} | Its {count} linear programmes | {floor:.2f} | {ours / floor:.2f} |")
