import itertools
import math
import sys

import numpy as np
import pytest
from harness import REFERENCE, SUITE, cells_of, solve
from studies import deck, intervals

import evprop
from evprop.bounding.grids import cell_points
from evprop.bounding.interval import branch, domain, elasticity
from evprop.bounding.interval.arithmetic import Enclosure
from evprop.bounding.interval.formula import Formula
from evprop.bounding.interval.tracing import trace
from evprop.bounding.search import SolverError
from evprop.bounding.solvers import certified
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable
from evprop.models.expression.expression import Expression

UNIT = [(0, 1, 1)]


def model_of(text, names):
    expression = Expression(text, names)
    return lambda *columns: (expression(dict(zip(names, columns, strict=True))),)


def prove(text, evidence, **settings):
    return solve("certified", model_of(text, list(evidence)), evidence, **settings)


def holds(ranges, truth):
    """To the 12 digits that the references have."""
    truth = np.reshape(truth, ranges.shape)
    return ((ranges - truth) * [1, -1] <= 1e-11 * np.abs(truth) + 1e-14).all()


@pytest.mark.parametrize("name", SUITE)
def test_the_suite_is_enclosed(name):
    solved = solve("certified", *SUITE[name])
    bounds = solved.bounds
    assert holds(bounds.ranges, REFERENCE[name])
    assert solved.miss(bounds.inner) <= 1.1e-6
    assert solved.miss(REFERENCE[name]) <= 1.1e-6
    assert (bounds.kind, bounds.stop) == ("certified", "converged")
    assert solved.search.settled.all()
    assert not solved.search.warnings
    assert solved.evaluations <= 128 + 12 * bounds.ranges.size


def test_a_spike_that_a_search_misses():
    model, evidence = model_of("exp(-((x - 0.123456) / 1e-6) ** 2) + 0.1 * y", ["x", "y"]), {"x": UNIT, "y": UNIT}
    bounds = solve("certified", model, evidence).bounds
    assert bounds.ranges[0, 0] == pytest.approx([0, 1.1], abs=2e-6)
    assert bounds.inner[0, 0, 1] == pytest.approx(1.1, abs=2e-6)
    assert solve("auto", model, evidence).bounds.ranges[0, 0, 1] < 0.2


@pytest.mark.parametrize(
    ("text", "evidence", "truth"),
    [
        ("(a + b) ** a", {"a": [(0.1, 1, 1)], "b": UNIT}, (math.exp(-1 / math.e), 2)),
        ("sqrt(x*x - 2*x + 1)", {"x": [(0, 2.3, 1)]}, (0, 1.3)),
        ("sqrt(x) + x^0.3 + asin(x)", {"x": UNIT}, (0, 2 + math.pi / 2)),
        ("sqrt(1 - x^2)", {"x": [(-1, 1, 1)]}, (0, 1)),
        ("1 / (x*x - 2*x + 1.001)", {"x": [(0, 3, 1)]}, (1 / 4.001, 1 / (1.001 - 1))),
        ("sqrt(x - y) if x > y else 0", {"x": UNIT, "y": UNIT}, (0, 1)),
        ("log(x) if x >= 0.5 else x", {"x": [(-1, 1, 1)]}, (-1, 0.5)),
        ("1 / x", {"x": [(1e-30, 1, 1)]}, (1, 1e30)),
        ("5 if x >= 1 else x", {"x": UNIT}, (0, 5)),
        ("atan2(y, x)", {"x": [(-1, 1, 1)], "y": UNIT}, (0, math.pi)),
        ("x / (y + x)", {"x": [(1e-3, 1e3, 1)], "y": [(1, 2, 1)]}, (1e-3 / 2.001, 1e3 / 1001)),
        (
            "2 - (" + "+".join(f"x{i} * (1 - x{i})" for i in range(20)) + ") / 5",
            {f"x{i}": [(0, 0.9, 1)] for i in range(20)},
            (1, 2),
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_closed_forms(text, evidence, truth):
    solved = prove(text, evidence)
    assert holds(solved.bounds.ranges, truth)
    assert solved.miss(truth) <= 1.1e-6
    assert solved.bounds.stop == "converged"
    assert not solved.search.warnings


def test_exact_bounds_stay_exact():
    assert prove("x * y + x / 4", {"x": [(1, 2, 1)], "y": [(0, 6, 1)]}).bounds.ranges.tolist() == [[[0.25, 12.5]]]


def test_a_level_inside_the_tolerance_is_still_decided():
    level = 0.25 + 1e-9
    bounds = prove("x * (1 - x)", {"x": [(0, 0.9, 1)]}, response_levels=((level,),), tolerance=1e-2).bounds
    assert 0.25 <= bounds.ranges[0, 0, 1] <= level


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 / (x + y - 0.77)", r"a pole \(division by zero\) at x = "),
        ("y / (x - 0.3)^2", r"a pole \(division by zero\) at x = 0\.3,"),
        ("exp(-1 / (x*x + y*y))", "division by zero"),
        ("x^-0.5", "zero to a negative power"),
        ("tan(2 * x)", r"a pole of tan at x = 0\.785398"),
        ("log(y) + x", "the log of a number that is not positive at y = 0"),
        ("sqrt((x - 0.3)^2 - 1e-12)", r"the sqrt of a negative number at x = 0\.(3|29999)"),
        ("sqrt(x - y) if x > 0.5 else 0", "sqrt of a negative number"),
        ("sqrt(x - 0.5) * (x > 0.5)", "sqrt of a negative number"),
        ("(x - 0.5)^(1 + y)", "a negative number to a fractional power"),
        ("acos(x + y)", "the arccos of a number not between -1 and 1"),
    ],
)
def test_poles_and_domain_errors_are_named(text, message):
    with pytest.raises(SolverError, match=message):
        prove(text, {"x": UNIT, "y": UNIT})


def test_a_pole_in_a_gap_is_no_fault():
    assert prove("1 / x", {"x": [(-2, -1, 0.5), (1, 2, 0.5)]}).bounds.ranges[:, 0].tolist() == [[-1, -0.5], [0.5, 1]]


def test_a_domain_error_that_cannot_be_ruled_out_is_mentioned(monkeypatch):
    monkeypatch.setattr(domain, "EFFORT", 2000)
    solved = prove("sqrt(x*x - 2*x*y + y*y)", {"x": [(0, 2.3, 1)], "y": [(0, 2.3, 1)]})
    assert holds(solved.bounds.ranges, (0, 2.3))
    assert "could not be ruled out" in solved.search.warnings[0]


def test_what_cannot_be_bounded_stays_unbounded():
    solved = prove("sin(x) / x if x != 0 else 1", {"x": [(0, 1, 0.5), (1, 2, 0.5)]})
    assert solved.bounds.ranges[0, 0, 1] == np.inf
    assert solved.search.settled.tolist() == [False, True]
    assert "unbounded in 1" in solved.search.warnings[-1]


@pytest.mark.parametrize(
    ("settings", "stop"),
    [
        ({"limit": 1}, "max_function_evaluations"),
        ({"limit": 60}, "max_function_evaluations"),
        ({"max_iterations": 2}, "max_iterations"),
    ],
)
def test_stopping_early_leaves_a_wider_true_enclosure(settings, stop, monkeypatch):
    monkeypatch.setattr(certified, "CELLS", 10)
    solved = solve("certified", *SUITE["camel"], **settings)
    assert solved.bounds.stop == stop
    assert holds(solved.bounds.ranges, REFERENCE["camel"])
    assert 1e-3 < solved.miss(REFERENCE["camel"]) < np.inf
    assert not solved.search.settled.all()
    assert solved.evaluations <= settings.get("limit", 1000)


def test_boxes_that_wait_or_are_dropped_still_count(monkeypatch):
    monkeypatch.setattr(branch, "ROUND", 60)
    monkeypatch.setattr(branch, "STORE", 8 * 120)
    solved = solve("certified", *SUITE["camel"])
    assert solved.bounds.stop == "max_iterations"
    assert holds(solved.bounds.ranges, REFERENCE["camel"])


def test_listed_cells_in_chunks_without_sharing(monkeypatch):
    monkeypatch.setattr(certified, "CELLS", 7)
    monkeypatch.setattr(cell_points, "MANY_POINTS", 0)
    model, evidence = SUITE["ishigami"]
    product, ids = cells_of(evidence), np.arange(63, 0, -3)
    solved = solve("certified", model, Cells(product.variables, product.elements(ids), np.full(21, 1 / 21)))
    truth = np.reshape(REFERENCE["ishigami"], (64, 1, 2))[ids]
    assert holds(solved.bounds.ranges, truth)
    assert solved.miss(truth) <= 1.1e-6


def test_integers_and_sets_agree_with_enumeration():
    stiffness = {"oak": 3.0, "pine": -1.0, "steel": 0.5}

    def model(n, s, wood):
        k = np.array([stiffness[name] for name in wood])
        return np.sin(k * n + s) / (n - 4.5), (-1.0) ** n * (s - 4) ** 2 + np.where(wood == "pine", 1 / (s - 3), n % 3)

    choices = [[range(1, 40), range(5, 7)], [[1, 4.5, 9], [2, 4.5]], [["oak", "steel"], ["pine", "oak"]]]
    evidence = {
        "n": Variable.from_intervals("n", [(1, 39, 0.5), (5, 6, 0.5)], integer=True),
        "s": Variable.from_sets("s", choices[1], [0.5, 0.5]),
        "wood": Variable.from_sets("wood", choices[2], [0.5, 0.5]),
    }
    truth = []
    for cell in itertools.product(*choices):
        values = model(*map(np.array, zip(*itertools.product(*cell), strict=True)))
        truth.append([(y.min(), y.max()) for y in values])
    solved = solve("certified", model, evidence)
    assert holds(solved.bounds.ranges, truth)
    assert solved.miss(truth) <= 1e-6
    assert not solved.search.warnings


def test_a_failed_evaluation_leaves_its_cell_unbounded():
    def model(x):
        return (x if x.dtype == object else np.where(x > 2.5, np.nan, x),)

    ranges = solve("certified", model, {"x": [(0, 1, 0.5), (2, 3, 0.5)]}).bounds.ranges
    assert ranges[:, 0].tolist() == [[0, 1], [-np.inf, np.inf]]


def test_an_earlier_evaluation_that_contradicts_the_formula():
    with pytest.raises(SolverError, match=r"at x = 0\.5 the model gives y0 = 9"):
        prove("x", {"x": UNIT}, known=(np.array([[0.5]]), np.array([[9.0]])))


def random_formula(rng, depth):
    if depth == 0 or rng.random() < 0.1:
        return rng.choice(["x", "y", "z", "x", "y", f"({rng.normal():.1f})"])
    shapes = [
        *("({}+{})", "({}-{})", "({}*{})") * 4,
        *("({}/(0.1+abs({})))", "({}/(z+{}^2))", "max({},{})", "min({},{})", "where({}<0.3,{},{})", "hypot({},{})"),
        *("sin(3*{})", "cos({})", "({}^2)", "({}^3)", "(-{})", "exp(tanh({}))", "sqrt(abs({}))", "log(z+{}^2)"),
        *("floor(2*{})", "atan({})", "(z^atan({}))", "(abs({})^1.5)", "atan2({},z)", "({}/z)", "(2.5*{})"),
    ]
    return rng.choice(shapes).format(*(random_formula(rng, depth - 1) for _ in range(3)))


RANDOM_EVIDENCE = {"x": [(-2, 1, 0.5), (0.2, 3, 0.5)], "y": [(-1.5, -0.3, 0.5), (0, 1, 0.5)], "z": [(0.5, 2, 1)]}


@pytest.mark.parametrize("seed", range(40))
def test_random_formulas_never_leave_their_enclosure_or_slopes(seed):
    rng = np.random.default_rng(seed)
    model = model_of(f"{random_formula(rng, 4)} + {random_formula(rng, 2)} * x", list(RANDOM_EVIDENCE))
    solved = solve("certified", model, RANDOM_EVIDENCE, max_iterations=12)
    cells, ids = solved.search.cells, np.arange(4)[:, None]
    points = cells.place(ids, np.clip(rng.uniform(-0.2, 1.2, (4, 20_000, 3)), 0, 1))
    (values,) = model(*points.transpose(2, 0, 1))
    assert holds(solved.bounds.ranges, np.stack([values.min(axis=1), values.max(axis=1)], axis=1))

    formula = Formula(*trace(solved.search.evaluator, cells.variables))
    first = points[:, :200].reshape(-1, 3).T
    second = first + 10 ** rng.uniform(-3, 0.3, first.shape)
    with np.errstate(all="ignore"):
        enclosures = formula.enclose(box := Enclosure(first, second))
        chained = formula.slopes(enclosures, first.shape)
        elastic = elasticity.slopes(formula, enclosures, box, formula.variables)
    for k, j in enumerate(formula.variables):
        start = np.where(rng.random(first.shape) < 0.5, first, second)
        start[j], end = first[j], start.copy()
        end[j] = second[j]
        quotient = (model(*end)[0] - model(*start)[0]) / (second[j] - first[j])
        room = 1e-8 * (1 + np.abs(quotient) + np.abs(model(*start)[0]))
        assert (np.maximum(chained.lo[j], elastic.lo[k]) <= quotient + room).all()
        assert (np.minimum(chained.hi[j], elastic.hi[k]) >= quotient - room).all()


def test_from_a_deck_with_a_python_model(tmp_path):
    (tmp_path / "model.py").write_text(
        "import numpy as np\n\ndef f(x, n, mesh, k):\n    return {'y': k * x * (n - x) + np.where(mesh == 'a', 1, 0)}\n"
    )
    others = {
        "discrete_interval_uncertain": {"n": intervals((1, 3, 1))},
        "discrete_uncertain_set": {"mesh": [{"values": ["a", "b"], "bpa": 1}]},
        "state": {"k": 2},
    }
    study = deck("", {"x": [0, 2]}, variables=others, solver="certified")
    study["interface"] = {"python": {"function": f"{tmp_path / 'model.py'}:f", "vectorized": True}}
    study["responses"] = {"descriptors": ["y"]}
    response = evprop.run(study).responses["y"]
    assert response.bounds == "certified"
    assert (response.min, response.max) == pytest.approx((-4, 5.5), abs=1e-5)


def test_a_scalar_function_is_refused_at_its_line(tmp_path):
    (tmp_path / "model.py").write_text("import math\n\ndef f(x):\n    return math.sin(x)\n")
    study = deck("", {"x": [0, 2]}, solver="certified")
    study |= {"interface": {"python": f"{tmp_path / 'model.py'}:f"}, "responses": {"descriptors": ["y"]}}
    with pytest.raises(evprop.DeckError, match=r"model\.py, line 4: `return math\.sin\(x\)`.*float\(\)"):
        evprop.run(study)


def test_a_program_is_refused():
    study = deck("", {"x": [0, 2]}, solver="certified")
    study["interface"] = {"command": {"run": [sys.executable, "-c", "print(1)", "{x}"]}}
    study["responses"] = {"descriptors": ["y"]}
    with pytest.raises(evprop.DeckError, match=r"cannot read the model's formula.*`solver: auto`"):
        evprop.run(study)
