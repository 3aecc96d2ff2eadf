"""Evaluations over their forecast, for each solver on the suite.

python benchmarks/forecast.py [--solver auto ego] [--most-cells 300] [--deceptive]
"""

import argparse

import numpy as np
from accuracy import deck, further_cases, suite_cases, with_evprop

from evprop.deck.loading import load_deck
from evprop.study.cost import forecast

SOLVERS = ["auto", "sqp", "nip", "ea", "ego", "sbgo", "certified", "lhs", "vertex", "subinterval", "cauchy"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--solver", nargs="+", default=SOLVERS)
    parser.add_argument("--most-cells", type=int, default=2000, help="leave out larger problems")
    parser.add_argument("--deceptive", action="store_true", help="problems/deceptive.py instead of the suite")
    options = parser.parse_args()
    cases = [
        c for c in (further_cases([]) if options.deceptive else suite_cases()) if len(c.truth) <= options.most_cells
    ]
    print("| Solver | Least | Median | Most |\n|---|--:|--:|--:|")
    for solver in options.solver:
        ratios = [with_evprop(c, solver, 1)[1] / forecast(load_deck(deck(c, solver, 1))).evaluations for c in cases]
        print(f"| {solver} | {min(ratios):.2f} | {np.median(ratios):.2f} | {max(ratios):.2f} |", flush=True)


if __name__ == "__main__":
    main()
