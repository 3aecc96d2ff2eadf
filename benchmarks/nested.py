"""Model runs for reliability indices over intervals, beside Dakota's nested study. Run: python benchmarks/nested.py

Both treat the model as dear: evprop with `solver: ego`, and Dakota with its efficient global search around a polynomial
chaos expansion. An error is the worst of any bound, as a share of that bound.
"""

import argparse
import itertools
import os
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import peer
from scipy.optimize import minimize

import evprop


def short_column(b, h, P, M, Y):
    return b * h, 1 - 4 * M / (b * h**2 * Y) - (P / (b * h * Y)) ** 2


def cantilever(w, t, R, E, X, Y):
    stress = 600 * Y / (w * t**2) + 600 * X / (w**2 * t)
    return w * t, stress - R, 4e6 / (E * w * t) * np.hypot(Y / t**2, X / w**2) - 2.2535


@dataclass(frozen=True)
class Study:
    """Bounds on the mean of the first response, and on the reliability index at 0 of each of the others."""

    model: object
    intervals: dict
    normal: dict
    lognormal: dict = field(default_factory=dict)
    correlation: float = 0.0  # of the first two normal inputs
    failure: str = "below"

    @property
    def names(self):
        return [*self.intervals, *self.normal, *self.lognormal]

    @property
    def responses(self):
        return [f"y{r}" for r in range(len(self.model(*np.ones(len(self.names)))))]


STUDIES = {
    "short column": Study(
        short_column, {"b": (5, 15), "h": (15, 25)}, {"P": (500, 100), "M": (2000, 400)}, {"Y": (5, 0.5)}, 0.5
    ),
    "cantilever": Study(
        cantilever,
        {"w": (1, 10), "t": (1, 10)},
        {"R": (40_000, 2000), "E": (29e6, 1.45e6), "X": (500, 100), "Y": (1000, 100)},
        failure="above",
    ),
}


def reference(study, order=7):
    """By a full Gauss-Hermite product on a grid of the intervals, and a descent from the grid's best points."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(order)
    count = len(study.normal) + len(study.lognormal)
    z = np.array(list(itertools.product(nodes, repeat=count))).T
    weights = np.prod(list(itertools.product(weights / weights.sum(), repeat=count)), axis=1)
    z[1] = study.correlation * z[0] + np.sqrt(1 - study.correlation**2) * z[1]
    x = [mean + deviation * score for (mean, deviation), score in zip(study.normal.values(), z, strict=False)]
    for (mean, deviation), score in zip(study.lognormal.values(), z[len(x) :], strict=True):
        zeta = np.sqrt(np.log1p((deviation / mean) ** 2))
        x.append(mean * np.exp(zeta * score - zeta**2 / 2))

    def statistics(point):
        first, *others = study.model(*point, *x)
        indices = [y @ weights / np.sqrt((y - y @ weights) ** 2 @ weights) for y in others]
        return np.array([first, *(index if study.failure == "below" else -index for index in indices)])

    box = list(study.intervals.values())
    grid = np.array(list(itertools.product(*(np.linspace(*ends, 11) for ends in box))))
    values = np.array([statistics(point) for point in grid])

    def extreme(r, sign):
        start = grid[(sign * values[:, r]).argmin()]
        return sign * minimize(lambda point: sign * statistics(point)[r], start, bounds=box).fun

    return np.array([[extreme(r, 1), extreme(r, -1)] for r in range(values.shape[1])])


def by_evprop(study, seed):
    def laws(given):
        return {name: {"mean": mean, "std_deviation": deviation} for name, (mean, deviation) in given.items()}

    first, *others = study.responses
    rank = 6 / np.pi * np.arcsin(study.correlation / 2)
    correlations = [{"variables": list(study.normal)[:2], "correlation": rank}] if rank else []
    indices = {f"index of {name}": {"of": name, f"reliability_{study.failure}": 0} for name in others}
    result = evprop.run(
        {
            "method": {"global_interval_est": {"solver": "ego", "seed": seed, "rank_correlations": correlations}},
            "variables": {
                "continuous_interval_uncertain": {name: list(ends) for name, ends in study.intervals.items()},
                "normal_uncertain": laws(study.normal),
                "lognormal_uncertain": laws(study.lognormal),
            },
            "interface": {"python": {"function": study.model}, "store": False},
            "responses": {
                "descriptors": study.responses,
                "statistics": {"mean": {"of": first, "moment": "mean"}} | indices,
            },
        }
    )
    return np.array([(each.min, each.max) for each in result.responses.values()]), result.evaluations.total


def dakota_input(study, seed, level):
    def words(values):
        return " ".join(map(repr, values))

    def laws(kind, given):
        means, deviations = zip(*given.values(), strict=True)
        return f"{kind} {len(given)} means {words(means)} std_deviations {words(deviations)} descriptors {words(given)}"

    count = len(study.responses)
    # The inner statistics are two moments of the first response, and two and an index of each of the others.
    mapping = np.eye(3 * count - 1, dtype=int)[[0, *range(4, 3 * count, 3)]]
    matrix = np.eye(len(study.normal) + len(study.lognormal))
    matrix[0, 1] = matrix[1, 0] = study.correlation
    return f"""
environment top_method_pointer 'outer'
method id_method 'outer' model_pointer 'outer' global_interval_est ego seed {seed} output silent
model id_model 'outer' variables_pointer 'outer' responses_pointer 'outer'
  nested sub_method_pointer 'inner' primary_variable_mapping {words(study.intervals)}
  primary_response_mapping {words(mapping.ravel().tolist())}
{peer.variables_block({name: [(*ends, 1)] for name, ends in study.intervals.items()})} id_variables 'outer'
responses id_responses 'outer' response_functions {count} no_gradients no_hessians
method id_method 'inner' model_pointer 'inner' polynomial_chaos sparse_grid_level {level} non_nested output silent
  response_levels {"0 " * (count - 1)} num_response_levels 0 {"1 " * (count - 1)} compute reliabilities
  distribution {"cumulative" if study.failure == "below" else "complementary"}
model id_model 'inner' variables_pointer 'inner' responses_pointer 'inner' single interface_pointer 'f'
variables id_variables 'inner' continuous_design {len(study.intervals)} descriptors {words(study.intervals)}
  {laws("normal_uncertain", study.normal)}
  {laws("lognormal_uncertain", study.lognormal) if study.lognormal else ""}
  {f"uncertain_correlation_matrix {words(matrix.ravel().tolist())}" if study.correlation else ""}
interface id_interface 'f' python analysis_drivers 'f' deactivate restart_file
responses id_responses 'inner' response_functions {count} no_gradients no_hessians
"""


def _dakota_study(study, text, folder):
    os.chdir(folder)
    for stream in (1, 2):
        os.dup2(os.open("output", os.O_WRONLY | os.O_CREAT | os.O_APPEND), stream)
    from dakota.environment import study as environment

    seen = set()

    def driver(request):
        point = dict(zip(request["cv_labels"], request["cv"], strict=True))
        seen.add(tuple(point.values()))
        return {"fns": [float(y) for y in study.model(**point)]}

    environment(callbacks={"f": driver}, input_string=text).execute()
    return len(seen)


def by_dakota(study, seed, level):
    with tempfile.TemporaryDirectory() as folder:
        with ProcessPoolExecutor(1) as pool:  # Dakota prints, and ends its process on an error
            runs = pool.submit(_dakota_study, study, dakota_input(study, seed, level), folder).result()
        found = re.findall(r"Min = (\S+)\s+Max = (\S+)", Path(folder, "output").read_text())
    return np.array(found[-len(study.responses) :], dtype=float), runs


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = range(1, parser.parse_args().seeds + 1)
    ways = {"evprop": by_evprop}
    for level in (1, 2) if peer.installed() else ():
        ways[f"Dakota, sparse grid level {level}"] = lambda study, seed, level=level: by_dakota(study, seed, level)
    print("| Study | Program | Runs: median (most) | Error: median (worst) | CPU seconds |\n|---|---|---|---|---|")
    for name, study in STUDIES.items():
        exact = reference(study)
        for label, way in ways.items():
            began = time.process_time() + sum(os.times()[2:4])
            bounds, runs = zip(*(way(study, seed) for seed in seeds), strict=True)
            seconds = (time.process_time() + sum(os.times()[2:4]) - began) / len(seeds)
            errors = np.abs(np.array(bounds) / exact - 1).max(axis=(1, 2))
            cost, error = f"{np.median(runs):,.0f} ({max(runs):,})", f"{np.median(errors):.2%} ({errors.max():.2%})"
            print(f"| {name} | {label} | {cost} | {error} | {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
