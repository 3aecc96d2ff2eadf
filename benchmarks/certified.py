"""The certified solver beside `auto`: on the suite, and on two formulas whose ranges are known in closed form.

    python benchmarks/certified.py [--cpu]

The excess is the worst distance of any enclosure from the reference, over the response's whole range. Seconds are wall
time without imports, or CPU time with --cpu, which is steadier on a busy machine.
"""

import math
import sys
import time

import numpy as np
from accuracy import suite_cases, with_evprop

import evprop

FORMULAS = [
    ("exp(-((x - 0.123456) / 1e-6) ** 2) + 0.1 * y", {"x": [0, 1], "y": [0, 1]}, (0, 1.1)),
    ("(a + b) ** a", {"a": [0.1, 1], "b": [0, 1]}, (math.exp(-1 / math.e), 2)),
]
REFERENCE_ERROR = 1e-11  # the references have 12 digits


def timed(case, solver):
    clock = time.process_time if "--cpu" in sys.argv else time.perf_counter
    began = clock()
    ranges, evaluations, _ = with_evprop(case, solver, 1)
    return ranges, evaluations, clock() - began


def suite_table():
    cases, totals = suite_cases(), np.zeros(2)
    for solver in ("certified", "auto"):
        timed(cases[0], solver)  # pays for the imports
    print("| Problem | Cells | Encloses the reference | Excess | Evaluations | certified, s | auto, s |")
    print("|---|---|---|---|---|---|---|")
    for case in cases:
        ranges, evaluations, seconds = timed(case, "certified")
        beside = timed(case, "auto")[2]
        totals += seconds, beside
        outward = (case.truth - ranges) * [1, -1]
        encloses = "yes" if (outward >= -REFERENCE_ERROR * np.abs(case.truth)).all() else "NO"
        excess = (np.abs(outward) / np.ptp(case.truth, axis=(0, 2))[:, None]).max()
        figures = f"{excess:.0e} | {evaluations:,} | {seconds:.2f} | {beside:.2f}"
        print(f"| {case.name} | {len(ranges)} | {encloses} | {figures} |", flush=True)
    print(f"| all | | | | | {totals[0]:.2f} | {totals[1]:.2f} |\n")
    print(f"certified takes {totals[0] / totals[1]:.2f} times as long as auto.\n")


def formula_table():
    print("| Formula | True range | certified | auto |\n|---|---|---|---|")
    for text, box, truth in FORMULAS:
        deck = {"variables": {"continuous_interval_uncertain": box}, "interface": {"expression": {"f": text}}}
        found = [
            evprop.run(deck | {"method": {"global_interval_est": {"solver": solver}}}).responses["f"]
            for solver in ("certified", "auto")
        ]
        ranges = [truth, *((response.min, response.max) for response in found)]
        print(f"| `{text}` |", " | ".join("[{:.8g}, {:.8g}]".format(*ends) for ends in ranges), "|")


if __name__ == "__main__":
    suite_table()
    formula_table()
