"""What evprop adds to the cost of an external model, and what -j gains. Run: python benchmarks/external.py

All times are wall times of whole commands, start-up included.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import peer

EVALUATIONS, FEW = 2000, 4
SLEEP, JOBS = 0.2, 8
DRIVER = '#!/bin/sh\necho 1.5 > "$2"\n'
DAKOTA = f"""
method global_evidence lhs samples COUNT seed 1
{peer.variables_block({"x": [(0, 1, 1)], "y": [(0, 1, 1)]})}
interface fork analysis_drivers './driver.sh'
responses response_functions 1 no_gradients no_hessians
"""
BARE_LOOP = """
import os, subprocess, sys
for _ in range(int(sys.argv[1])):
    open("parameters", "w").write("0.5 x")
    subprocess.run(["./driver.sh", "parameters", "results"])
    float(open("results").read())
    os.unlink("parameters"), os.unlink("results")
"""
SLEEPER = f"""#!/bin/sh
sleep {SLEEP}
exec awk -v x="$1" -v y="$2" 'BEGIN {{ printf "%.17g\\n", (x - 0.4) ^ 2 + sin(3 * y) + x * y / 2 }}'
"""
SLEEPER_IN_PYTHON = f"""
import math, time
def f(x, y):
    time.sleep({SLEEP})
    return (x - 0.4) ** 2 + math.sin(3 * y) + x * y / 2
"""
MODELS = {"command": {"command": {"run": "./sleeper.sh {x} {y}"}}, "python": {"python": "sleeper.py:f"}}
# The model, the method, and the intervals of x and y. For a command, `auto` means `ego`.
CASES = [
    ("command", {"global_evidence": {"solver": "lhs", "samples": 640}}, (8, 8)),
    ("python", {"global_evidence": {"solver": "lhs", "samples": 640}}, (8, 8)),
    ("command", {"global_evidence": {"solver": "auto"}}, (8, 8)),
    ("command", {"global_evidence": {"solver": "auto"}}, (30, 30)),
    ("python", {"global_evidence": {"solver": "auto"}}, (2, 1)),
    ("command", {"local_evidence": {"solver": "sqp"}}, (8, 8)),
    ("python", {"local_evidence": {"solver": "nip"}}, (8, 8)),
]


def timed(folder, *command):
    began = time.perf_counter()
    subprocess.run([sys.executable, *command], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - began


def run_evprop(folder, deck, jobs=1):
    """Seconds, and the result."""
    (folder / "deck.yaml").write_text(json.dumps(deck))
    seconds = timed(folder, "-m", "evprop", "run", "deck.yaml", "-j", str(jobs), "-o", "result.json")
    return seconds, json.loads((folder / "result.json").read_text())


def write_script(path, text):
    path.write_text(text)
    path.chmod(0o755)


def fork_in_evprop(folder, count):
    deck = {
        "method": {"global_evidence": {"solver": "lhs", "samples": count}},
        "variables": {"continuous_interval_uncertain": {"x": [0, 1], "y": [0, 1]}},
        "interface": {"fork": {"analysis_drivers": "./driver.sh"}},
    }
    seconds, result = run_evprop(folder, deck)
    assert result["evaluations"]["total"] == count
    return seconds


def fork_in_dakota(folder, count):
    (folder / "study.in").write_text(DAKOTA.replace("COUNT", str(count)))
    study = "study(callbacks={}, input_string=open('study.in').read()).execute()"
    return timed(folder, "-c", f"from dakota.environment import study; {study}")


def fork_in_a_bare_loop(folder, count):
    """The least that any Python program can take: two files and a process, and nothing checked or recorded."""
    return timed(folder, "-c", BARE_LOOP, str(count))


def overhead(folder, repeats):
    write_script(folder / "driver.sh", DRIVER)
    programs = {"evprop, store on": fork_in_evprop} | ({"Dakota": fork_in_dakota} if peer.installed() else {})
    programs["A bare Python loop"] = fork_in_a_bare_loop
    times = {(name, count): [] for name in programs for count in (FEW, EVALUATIONS)}
    for _ in range(repeats):
        for name, count in times:
            times[name, count].append(programs[name](folder, count))
    print(f"{EVALUATIONS:,} evaluations of a trivial fork driver, one at a time; medians of {repeats} runs.\n")
    print(f"| Program | Whole run | A run of {FEW} evaluations | Each further evaluation |\n|---|--:|--:|--:|")
    rows = []
    for name in programs:
        whole, few = (statistics.median(times[name, count]) for count in (EVALUATIONS, FEW))
        rows.append([whole, few, (whole - few) / (EVALUATIONS - FEW)])
        print(f"| {name} | {whole:.2f} s | {few:.2f} s | {1000 * rows[-1][2]:.2f} ms |")
    if peer.installed():
        print("| evprop / Dakota |", *(f"{ours / theirs:.2f} |" for ours, theirs in zip(*rows[:2], strict=True)))
    print()


def speed_up(folder, serial):
    write_script(folder / "sleeper.sh", SLEEPER)
    (folder / "sleeper.py").write_text(SLEEPER_IN_PYTHON)
    basis = "measured" if serial else f"taken as {SLEEP} s an evaluation, which is less than it takes (see --serial)"
    print(f"A model that sleeps {SLEEP} s. The time with -j 1 is {basis}.\n")
    print(f"| Model | Solver | Cells | Evaluations | -j 1 | -j {JOBS} | Speed-up |\n|---|---|--:|--:|--:|--:|--:|")
    for kind, method, shape in CASES:
        bands = [[{"interval": [k / n, (k + 1) / n], "bpa": 1 / n} for k in range(n)] for n in shape]
        variables = {"continuous_interval_uncertain": dict(zip("xy", bands, strict=True))}
        deck = {"method": method, "variables": variables, "interface": MODELS[kind]}
        fast, result = run_evprop(folder, deck, JOBS)
        count = result["evaluations"]["total"]
        slow = count * SLEEP
        if serial:
            slow, again = run_evprop(folder, deck)
            assert again["responses"] == result["responses"]
        case = f"{kind} | {result['method']['solver']} | {result['cell_count']} | {count:,}"
        print(f"| {case} | {slow:.1f} s | {fast:.1f} s | {slow / fast:.2f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--serial", action="store_true", help="run -j 1 too, which takes eight times as long")
    parser.add_argument("--repeats", type=int, default=3, help="of the comparison with Dakota")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        overhead(Path(folder), arguments.repeats)
        speed_up(Path(folder), arguments.serial)


if __name__ == "__main__":
    main()
