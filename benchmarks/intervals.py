"""How often the 95% intervals of drawn studies hold the exact Bel and Pl.

python benchmarks/intervals.py [PROBLEM...] [--seeds 100]
"""

import argparse
import time
import warnings

import numpy as np
from problems.rare import PROBLEMS

import evprop


def trial(name, seed, **keys):
    """For each value that is neither 0 nor 1: whether its interval holds the truth, and its relative error."""
    deck, *truths = PROBLEMS[name]()
    deck["method"]["global_evidence"].update(seed=seed, **keys)
    result = evprop.run(deck)
    found = []
    for measure, values in zip(("belief", "plausibility"), truths, strict=True):
        for row, truth in zip(result.responses["y"].response_levels, values, strict=True):
            low, high = getattr(row, f"{measure}_interval")
            if 1e-12 < truth < 1 - 1e-12:
                found.append((low <= truth <= high, (getattr(row, measure) - truth) / max(truth, 1e-7)))
    return found, result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=100)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"{'':14} held  worst value   mean error  worst error  evaluations  CPU s  unconverged")
    for name in options.problems:
        began = time.process_time()
        trials = [trial(name, seed) for seed in range(1, options.seeds + 1)]
        held, errors = np.array([found for found, _ in trials]).transpose(2, 0, 1)
        evaluations = np.mean([result.evaluations.total for _, result in trials])
        print(
            f"{name:14}{held.mean():5.0%}{held.mean(axis=0).min():13.0%}{errors.mean():13.1%}{np.abs(errors).max():13.1%}"
            f"{evaluations:13,.0f}{(time.process_time() - began) / options.seeds:7.2f}"
            f"{sum(not result.convergence.converged for _, result in trials):13}",
            flush=True,
        )


if __name__ == "__main__":
    main()
