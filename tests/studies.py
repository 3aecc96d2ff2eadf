"""Small decks as mappings, for the tests that go through `evprop.run`."""

import json
from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "examples"


def intervals(*rows):
    return [{"interval": [lower, upper], "bpa": bpa} for lower, upper, bpa in rows]


def deck(formula, continuous=None, *, variables=None, requirements=(), name="global_evidence", **method):
    """`formula` is that of the response y, or a mapping of several."""
    return {
        "method": {name: method},
        "variables": ({"continuous_interval_uncertain": continuous} if continuous else {}) | (variables or {}),
        "interface": {"expression": formula if isinstance(formula, dict) else {"y": formula}},
        "requirements": list(requirements),
    }


def save(path, content):
    path.write_text(json.dumps(content, indent=1, ensure_ascii=False), encoding="utf-8")
    return path


def load(path):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    return json.loads(path.read_text(encoding="utf-8"), parse_constant=refuse)


def columns(rows):
    """Belief and plausibility, each as a list."""
    return [row.belief for row in rows], [row.plausibility for row in rows]
