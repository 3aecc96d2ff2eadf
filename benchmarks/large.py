"""Error, evaluations, CPU time and memory of the default deck on studies of 10^6 to 10^18 cells.

    python benchmarks/large.py [PROBLEM...] [--seeds 3] [--method '{"solver": "sbgo"}'] [--beside OTHER/bin/evprop]

`--beside` names another installation's command, which is run in turn with `cell_samples: 20000`. The error is the worst
of |value - reference| / reference, beyond three standard errors of the reference; one below 1e-7 counts as 1e-7.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from problems import large

REFERENCE = json.loads(Path(large.__file__).with_name("large_reference.json").read_text())
PROBLEMS = {model.__name__: variables for model, variables in large.PROBLEMS.items()}
ROUGH = "modes", "ripple"  # on which a plain sample of thoroughly searched cells takes minutes


def deck(name, **method):
    levels = [truth["level"] for truth in REFERENCE[name]["above"]]
    evidence = {v: [{"interval": [a, b], "bpa": m} for a, b, m in rows] for v, rows in PROBLEMS[name].items()}
    return {
        "method": {"global_evidence": {"distribution": "complementary", "response_levels": levels, **method}},
        "variables": {"continuous_interval_uncertain": evidence},
        "interface": {"python": {"function": f"{large.__file__}:{name}", "vectorized": True}},
    }


def judged(name, rows):
    """The error, and how many of the references lie in their intervals."""
    error, held = 0.0, 0
    for row, truth in zip(rows, REFERENCE[name]["above"], strict=True):
        for measure, noise in zip(("belief", "plausibility"), truth["standard_error"], strict=True):
            low, high = row[f"{measure}_interval"]
            error = max(error, (abs(row[measure] - truth[measure]) - 3 * noise) / max(truth[measure], 1e-7))
            held += low - 3 * noise - 1e-13 <= truth[measure] <= high + 3 * noise + 1e-13
    return error, held


def run(command, study):
    """The JSON result, CPU seconds and peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.yaml").write_text(json.dumps(study))
        arguments = [*command, "run", "deck.yaml", "-o", "result.json"]
        child = subprocess.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        usage = os.wait4(child.pid, 0)[2]
        child.returncode = 0
        return (
            json.loads(Path(folder, "result.json").read_text()),
            usage.ru_utime + usage.ru_stime,
            usage.ru_maxrss / 1024,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--method", type=json.loads, default={})
    parser.add_argument("--beside")
    options = parser.parse_args()
    ours = theirs = 0.0
    print(f"{'':9} seed  error  held  evaluations  CPU s     MB" + "  beside: CPU s" * bool(options.beside))
    for name in options.problems:
        for seed in range(1, options.seeds + 1):
            result, seconds, megabytes = run([sys.executable, "-m", "evprop"], deck(name, seed=seed, **options.method))
            error, held = judged(name, result["responses"]["f"]["response_levels"])
            runs = result["evaluations"]["total"]
            line = f"{name:9}{seed:5}{error:7.3f}{held:4}/8{runs:13,}{seconds:7.1f}{megabytes:7.0f}"
            if options.beside and name not in ROUGH:
                other = run([options.beside], deck(name, seed=seed, cell_samples=20_000))[1]
                ours, theirs, line = ours + seconds, theirs + other, f"{line}{other:15.1f}"
            print(line, flush=True)
    if theirs:
        print(f"{ours / theirs:.2f} of the other's time, where both ran")


if __name__ == "__main__":
    main()
