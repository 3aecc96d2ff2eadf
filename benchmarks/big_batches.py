"""Peak memory and CPU time when millions of points of 30 inputs go through the evaluator in big batches.

python benchmarks/big_batches.py [CASE ...]
"""

import argparse
import json
import multiprocessing
import resource
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

from evprop.deck.loading import load_deck
from evprop.study.model.opening import open_evaluator
from evprop.study.options import Options

NAMES = [f"x{i}" for i in range(30)]
MODEL = "def f(**x): return sum(value * value for value in x.values())\n"
VECTORIZED = {"python": {"function": "model.py:f", "vectorized": True}}
# The interface, the options, whether the points are promised to be distinct, and batches by points.
CASES = {
    "expression": ({"expression": {"f": " + ".join(f"{name}^2" for name in NAMES)}}, {}, True, (5, 1_000_000)),
    "vectorized": (VECTORIZED, {}, True, (5, 1_000_000)),
    "remembered": (VECTORIZED, {}, False, (3, 1_000_000)),
    "vectorized-j2": (VECTORIZED, {"jobs": 2}, True, (5, 1_000_000)),
    "scalar-j2": ({"python": "model.py:f"}, {"jobs": 2}, True, (1, 1_000_000)),
    "dask": (VECTORIZED, {"scheduler": ""}, True, (3, 1_000_000)),
    "stored": (VECTORIZED | {"store": True}, {}, True, (2, 500_000)),
    "resumed": (VECTORIZED | {"store": True}, {"resume": True}, True, (2, 500_000)),
}


def measure(case: str, folder: Path) -> None:
    interface, options, distinct, (batches, count) = CASES[case]
    variables = {"continuous_interval_uncertain": {name: [0, 1] for name in NAMES}}
    (folder / "model.py").write_text(MODEL)
    (folder / "deck.yaml").write_text(
        json.dumps({"method": {"global_evidence": {}}, "variables": variables, "interface": interface})
    )
    deck, rng, others = load_deck(folder / "deck.yaml"), np.random.default_rng(1), 0
    with ExitStack() as stack:
        if "scheduler" in options:
            from distributed import LocalCluster

            loopback = {
                "host": "127.0.0.1",
                "dashboard_address": "127.0.0.1:0",
                "worker_dashboard_address": "127.0.0.1:0",
            }
            cluster = stack.enter_context(LocalCluster(n_workers=2, threads_per_worker=1, **loopback))
            options = {"scheduler": cluster.scheduler_address}
        start = time.process_time()
        evaluator = stack.enter_context(
            open_evaluator(deck, [item.variable for item in deck.inputs], Options(**options), "")
        )
        points = np.empty((count, len(NAMES)))
        for _ in range(batches):
            rng.random(out=points)
            found = evaluator.values(points, distinct=distinct)
            assert np.allclose(found[:, 0], np.einsum("ij,ij->i", points, points))
            others = max(others, sum(child.memory_info().rss for child in psutil.Process().children(recursive=True)))
        seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{case:14} {evaluator.total:>9,} points ({evaluator.reused:,} reused),"
        f" {1e6 * seconds / evaluator.total:5.1f} us each;"
        f" peak {peak:.0f} MB, of which the batch is {points.nbytes / 2**20:.0f}; workers {others / 2**20:.0f} MB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", default=list(CASES), help=f"of {', '.join(CASES)}; 'resumed' follows 'stored'"
    )
    with tempfile.TemporaryDirectory() as folder:
        for case in parser.parse_args().cases:
            process = multiprocessing.get_context("spawn").Process(target=measure, args=(case, Path(folder)))
            process.start()
            process.join()
