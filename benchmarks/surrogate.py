"""What the surrogate solvers cost and how right they are.

    python benchmarks/surrogate.py [suite] [held-out] [drawn] [borehole] [bands] [curves] [--seeds 3]

suite: `ego` against its budgets, with its own CPU time per evaluation. held-out: `ego` on the problems of held_out.py.
drawn: the same on freshly drawn problems (--draws). borehole: `sbgo` on 65,536 cells. bands: whether the band of `sbgo`
holds the truth on the held-out problems. curves: `ego` on a damped oscillation at 20 and at 200 times.
With several seeds the miss is the worst, and the evaluations are the most.
"""

import argparse
import itertools
import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from problems import held_out, oscillation
from problems.suite import FOUR, PROBLEMS, alike, borehole

import evprop

SUITE = Path(__file__).parent / "problems"
LEVELS = [20.0, 50.0, 80.0, 120.0, 180.0]


def run(model, evidence, solver, seed, **method):
    """The result, and the CPU seconds it took; the models themselves take next to none."""
    sys.modules["benchmark_case"] = module = type(sys)("benchmark_case")
    module.model = lambda **x: model(*(x[name] for name in evidence))
    responses = len(model(*(np.array([float(rows[0][0])]) for rows in evidence.values())))
    elements = {name: [{"interval": [a, b], "bpa": bpa} for a, b, bpa in rows] for name, rows in evidence.items()}
    deck = {
        "method": {"global_evidence": {"solver": solver, "seed": seed, **method}},
        "variables": {"continuous_interval_uncertain": elements},
        "interface": {"python": {"function": "benchmark_case:model", "vectorized": True}},
        "responses": {"descriptors": [f"y{i}" for i in range(responses)]},
    }
    began = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        result = evprop.run(deck)
    return result, time.process_time() - began


def heading(*columns):
    print("\n|", " | ".join(columns), "|\n|" + "---|" * len(columns))


def row(*entries):
    print("|", " | ".join(map(str, entries)), "|", flush=True)


def counting(model, batches):
    def counted(*columns):
        batches.append(len(columns[0]))
        return model(*columns)

    return counted


def ego_table(problems, truth_of, seeds, budget=None):
    heading("Problem", "Inputs", "Cells", "Miss", "Evaluations", "Budget", "Warned", "Own ms per evaluation")
    evaluations, seconds, batches = 0, 0, []
    for name, (model, evidence) in problems.items():
        truth, figures = truth_of(name), []
        spread = np.ptp(truth, axis=(0, 2))
        for seed in seeds:
            result, took = run(counting(model, batches), evidence, "ego", seed)
            ranges = np.stack([np.c_[r.cells.min, r.cells.max] for r in result.responses.values()], axis=1)
            # The bounds are real values, so one beyond the reference is the reference's miss.
            miss = (((ranges - truth) * [1, -1]).clip(min=0) / np.where(spread > 0, spread, 1)[:, None]).max()
            figures.append([miss, result.evaluations.total, bool(result.warnings), took])
        (miss, most, _, _), (_, spent, warned, took) = np.max(figures, axis=0), np.sum(figures, axis=0)
        evaluations, seconds = evaluations + spent, seconds + took
        cost = f"{most:,.0f}", f"{budget[name]:,}" if budget else "", f"{warned:.0f} of {len(seeds)}"
        row(name, len(evidence), len(truth), f"{miss:.0e}", *cost, f"{1000 * took / spent:.1f}")
    allowed = f"{sum(budget.values()):,}" if budget else ""
    row(
        "all (mean)", "", "", "", f"{evaluations / len(seeds):,.0f}", allowed, "", f"{1000 * seconds / evaluations:.1f}"
    )
    print(f"\nOf 8 workers, its batches keep {evaluations / sum(-(-size // 8) for size in batches):.1f} busy.")


def borehole_study():
    """The evidence, and each cell's exact range. The flow is monotone in every input, so two corners give it."""
    evidence = alike(FOUR, **{name: (rows[0][0], rows[-1][1]) for name, rows in PROBLEMS[borehole].items()})
    rows = np.array(list(itertools.product(*evidence.values())))
    rising = np.array([True, False, True, True, True, False, False, True])
    least, most = np.where(rising, rows[..., 0], rows[..., 1]), np.where(rising, rows[..., 1], rows[..., 0])
    return evidence, np.c_[borehole(*least.T)[0], borehole(*most.T)[0]]


def sbgo_row(name, model, evidence, truth, levels, seed, **method):
    """`truth` (cells, 2) is that of the first response."""
    result, took = run(model, evidence, "sbgo", seed, response_levels={"y0": levels}, **method)
    mass = np.prod(np.array(list(itertools.product(*evidence.values())))[..., 2], axis=1)
    figures = []
    for level in result.responses["y0"].response_levels:
        pairs = (level.belief, level.belief_interval, 1), (level.plausibility, level.plausibility_interval, 0)
        for value, (low, high), end in pairs:
            exact = mass[truth[:, end] <= level.level].sum()
            figures.append([abs(value - exact), high - low, low - 1e-9 <= exact <= high + 1e-9])
    (error, width, _), held = np.max(figures, axis=0), f"{np.sum(figures, axis=0)[2]:.0f} of {len(figures)}"
    row(name, seed, f"{len(mass):,}", result.evaluations.total, f"{error:.4f}", f"{width:.4f}", held, f"{took:.1f}")


def sbgo_heading():
    heading("Problem", "Seed", "Cells", "Evaluations", "Worst error", "Widest band", "Truth in band", "CPU seconds")


def curves_table(seeds):
    heading("Times", "Seed", "Miss", "Evaluations", "CPU seconds")
    evidence = {
        name: [{"interval": [a, b], "bpa": bpa} for a, b, bpa in rows] for name, rows in oscillation.EVIDENCE.items()
    }
    for seed, count in itertools.product(seeds, (20, 200)):
        times = np.linspace(0, 10, count)
        sys.modules["benchmark_case"] = module = type(sys)("benchmark_case")
        module.model = lambda times=times, **x: oscillation.displacement(**x, time=times)
        deck = {
            "method": {"global_evidence": {"solver": "ego", "seed": seed}},
            "variables": {"continuous_interval_uncertain": evidence},
            "interface": {"python": "benchmark_case:model"},
            "responses": {"descriptors": ["x"], "fields": {"x": {"coordinates": times.tolist()}}},
        }
        began = time.process_time()
        result = evprop.run(deck)
        took, truth, field = time.process_time() - began, oscillation.reference(times), result.fields["x"]
        miss = np.abs(np.c_[field.min, field.max] - np.c_[truth.min(axis=(0, 2)), truth.max(axis=(0, 2))]).max()
        row(count, seed, f"{miss / np.ptp(truth):.1e}", result.evaluations.total, f"{took:.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["suite", "borehole"], help="default: suite and borehole")
    parser.add_argument("--seeds", type=int, default=1, help="run seeds 1 to this")
    parser.add_argument("--draws", type=int, nargs="+", default=[101, 102], help="seeds of the drawn problems")
    options = parser.parse_args()
    if unknown := set(options.parts) - {"suite", "held-out", "drawn", "borehole", "bands", "curves"}:
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    seeds = range(1, options.seeds + 1)
    if "suite" in options.parts:
        reference, budget = (
            json.loads((SUITE / name).read_text()) for name in ("suite_reference.json", "suite_budget.json")
        )
        problems = {model.__name__: (model, evidence) for model, evidence in PROBLEMS.items()}
        ego_table(problems, lambda name: np.array(reference[name]), seeds, budget)
    drawn = {name: problem for draw in options.draws for name, problem in held_out.drawn(draw).items()}
    for part, problems in ("held-out", held_out.NAMED), ("drawn", drawn):
        if part in options.parts:
            ego_table(problems, lambda name, problems=problems: held_out.reference(*problems[name]), seeds)
    if "borehole" in options.parts:
        sbgo_heading()
        for seed in seeds:
            sbgo_row("borehole", borehole, *borehole_study(), LEVELS, seed, max_function_evaluations=500)
    if "curves" in options.parts:
        curves_table(seeds)
    if "bands" in options.parts:
        sbgo_heading()
        for name, problem in held_out.NAMED.items():
            truth = held_out.reference(*problem)[:, 0]
            levels = (truth.min() + np.ptp(truth) * np.array([0.07, 0.23, 0.47, 0.71, 0.93])).tolist()
            for seed in seeds:
                sbgo_row(name, *problem, truth, levels, seed)


if __name__ == "__main__":
    main()
