"""Python functions and expressions behind the evaluator."""

import os
import sys

import numpy as np
import pytest
from studies import deck as formula_deck
from wrapping import DOUBLED, STEPS, evaluator_of, ranges, values, write, write_deck

import evprop as library
from evprop.api import DeckError, ModelError
from evprop.evaluation import evaluator as evaluator_module

XY = {"x": [0, 10], "y": [0, 10]}
MIXED = {
    "discrete_interval_uncertain": {"n": [1, 5]},
    "discrete_uncertain_set": {"mesh": [{"values": ["coarse", "fine"], "bpa": 1}]},
    "state": {"k": 3, "label": "steel"},
}
TWO = {"descriptors": ["f", "g"]}


def function_deck(folder, source, continuous=XY, *, interface=None, python=None, **blocks):
    write(folder / "model.py", source)
    interface = {"python": {"function": "model.py:f", **(python or {})}, **(interface or {})}
    return write_deck(folder, interface, continuous, **blocks)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "returned",
    [
        "x + y, x * y",
        "[x + y, x * y]",
        "np.array([x + y, x * y])",
        "{'g': x * y, 'other': None, 'f': x + y}",
        "collections.namedtuple('R', 'g f')(x * y, x + y)",
    ],
)
def test_ways_to_return(tmp_path, returned, vectorized):
    source = f"import collections, numpy as np\ndef f(y, x): return {returned}"
    deck = function_deck(tmp_path, source, python={"vectorized": vectorized}, responses=TWO)
    assert values(deck, [[1, 2], [3, 4], [5, 6]]) == [[3, 2], [7, 12], [11, 30]]


def test_scalars_have_their_types(tmp_path):
    source = """
        def f(x, n, mesh, k, label):
            assert list(map(type, (x, n, mesh, k, label))) == [float, int, str, int, str]
            return x * n * k + len(mesh) + len(label)
    """
    assert values(function_deck(tmp_path, source, {"x": [0, 1]}, variables=MIXED), [[0.5, 4, 1]]) == [[15]]


def test_arrays_are_the_models_own(tmp_path):
    source = """
        def f(x, n, mesh, k, label):
            assert all(a.flags.c_contiguous and a.shape == x.shape for a in (x, n, mesh, k, label))
            assert n.dtype.kind == k.dtype.kind == "i" and (label == "steel").all()
            x *= n * k
            return x + (mesh == "fine")
    """
    deck = function_deck(tmp_path, source, {"x": [0, 1]}, python={"vectorized": True}, variables=MIXED)
    points = np.asfortranarray([[0.5, 4, 1], [1, 2, 0]])
    with evaluator_of(deck) as evaluator:
        assert evaluator.values(points, distinct=True).tolist() == [[7], [6]]
    assert points.tolist() == [[0.5, 4, 1], [1, 2, 0]]


def test_repeats_are_free_and_the_budget_cuts_a_batch(tmp_path):
    method = {"global_evidence": {"max_function_evaluations": 3}}
    with evaluator_of(write_deck(tmp_path, {"expression": {"f": "2 * x"}}, method=method)) as evaluator:
        evaluator.adopt(np.array([[6.0]]), np.array([[-1.0]]))
        assert evaluator.values(np.c_[[1.0, 1, 6, 2]]).ravel().tolist() == [2, 2, -1, 4]
        assert evaluator.values(np.c_[[2.0, 3, 1, 4, 1]]).ravel().tolist() == [4, 6, 2]
        assert (evaluator.total, evaluator.reused, evaluator.remaining) == (4, 1, 0)
        assert evaluator.values(np.c_[[5.0]], distinct=True).shape == (0, 1)


def test_an_unrecorded_model_forgets_old_points(tmp_path, monkeypatch):
    monkeypatch.setattr(evaluator_module, "REMEMBERED", 1000)
    points = np.linspace(0, 6, 500)[:, None]
    with evaluator_of(write_deck(tmp_path, {"expression": {"f": "2 * x"}})) as evaluator:
        for _ in range(2):
            assert (evaluator.values(points) == 2 * points).all()
        assert evaluator.total == 1000


@pytest.mark.parametrize(
    ("responses", "vectorized", "returned"),
    [
        (["f"], False, "y, x"),
        (["f"], False, "[[y, x]]"),
        (["f"], True, "np.array([y, x])"),
        (["f"], True, "{'y': x, 'x': y}"),
        (["f", "g"], False, "[y, x], [1, 0]"),
        (["f", "g"], True, "{'g': {'x': 1, 'y': 0}, 'f': (y, x)}"),
    ],
)
def test_gradients(tmp_path, responses, vectorized, returned):
    source = f"import numpy as np\ndef f(x, n, y): return dict(f=x * y, g=x)\ndef df(x, n, y): return {returned}"
    deck = function_deck(
        tmp_path,
        source,
        python={"vectorized": vectorized, "gradient": "model.py:df"},
        variables={"discrete_interval_uncertain": {"n": [1, 5]}},
        responses={"descriptors": responses, "gradients": "analytic"},
    )
    with evaluator_of(deck) as evaluator:
        _, gradients = evaluator.with_gradients(np.array([[2.0, 3, 1], [4, 5, 1], [6, 7, 1]]))
        evaluator.values(np.array([[2.0, 3, 1]]))
        assert evaluator.total == 3
    assert gradients[1].tolist() == [[5, 4, 0], [1, 0, 0]][: len(responses)]


@pytest.mark.parametrize(
    ("body", "vectorized", "cause"),
    [
        ("return 1 / (x - 3)", False, "ZeroDivisionError: float division by zero"),
        ("return float('nan') if x == 3 else x", False, "response 'f' is nan"),
        ("return (2.5 - x) ** 0.5", False, "which is not a real number"),
        ("return None if x == 3 else x", False, "is a return statement missing?"),
        ("return (x, x) if x == 3 else x", False, "returned 2 items for 1 response"),
        ("return {'f' if x != 3 else 'F': x}", False, "no response 'f' (it has 'F')"),
        ("return np.where(x == 3, np.inf, x)", True, "response 'f' is inf"),
        ("return np.ma.masked_equal(x, 3)", True, "response 'f' is nan"),
        ("assert (x != 3).all(), 'bad mesh'; return x", True, "AssertionError: bad mesh"),
    ],
)
def test_a_failure_names_its_point(tmp_path, body, vectorized, cause):
    deck = function_deck(tmp_path, f"import numpy as np\ndef f(x): {body}", STEPS, python={"vectorized": vectorized})
    with pytest.raises(ModelError) as caught:
        values(deck, range(7))
    assert "failed at x = 3.0\n" in str(caught.value)
    assert cause in str(caught.value)


def test_a_reduction_across_points_is_not_taken_for_a_constant(tmp_path):
    deck = function_deck(
        tmp_path, "import numpy as np\ndef f(x, y): return np.max([x, y])", python={"vectorized": True}
    )
    told = []
    assert values(deck, [[1, 2], [4, 3], [5, 6]], told=told) == [[2], [4], [6]]
    assert "returned 1 number for 'f' at 3 points" in told[0]


def test_a_square_array_of_points_by_responses_is_not_read_transposed(tmp_path):
    source = "import numpy as np\ndef f(x, y): return np.column_stack([x, y])"
    with pytest.raises(ModelError, match=r"shape \(1, 2\)"):
        values(function_deck(tmp_path, source, python={"vectorized": True}, responses=TWO), [[1, 2], [3, 4]])


def test_the_command_shows_the_users_own_traceback(tmp_path, evprop):
    function_deck(tmp_path, "def inner(x):\n    return 1 / (x - 3)\ndef f(x):\n    return inner(x)", STEPS)
    error = evprop("run", "deck.yaml", code=3).stderr
    assert "x = 3.0" in error
    assert "model.py, line 2, in inner" in error
    assert "return 1 / (x - 3)" in error
    assert "function.py" not in error


@pytest.mark.parametrize("leave", ["sys.exit(0)", "os._exit(0)", "ctypes.CDLL(None).exit(0)"])
def test_leaving_never_looks_like_success(tmp_path, evprop, leave):
    function_deck(tmp_path, f"import ctypes, os, sys\ndef f(x): return {leave} if x == 0 else x", STEPS)
    assert "the model failed at x = 0.0" in evprop("run", "deck.yaml", code=3).stderr


@pytest.mark.parametrize("jobs", [1, 2])
def test_what_a_model_prints_goes_to_standard_error(tmp_path, evprop, jobs):
    source = """
        import ctypes, os
        print("chatter at import")
        def f(x):
            print("chatter from Python")
            os.system("echo chatter from a child")
            ctypes.CDLL(None).puts(b"chatter from C")
            return 2 * x
    """
    function_deck(tmp_path, source, STEPS)
    done = evprop("run", "deck.yaml", "-j", jobs, "-o", "r.json")
    assert "chatter" not in done.stdout
    assert [done.stderr.count(f"chatter from {source}") for source in ("Python", "a child", "C")] == [7, 7, 7]
    assert ranges(tmp_path / "r.json") == DOUBLED


@pytest.mark.parametrize("target", ["model.py:f", "model:f"])
def test_two_decks_keep_their_modules_apart(tmp_path, monkeypatch, target):
    decks = []
    for name, factor in (("a", 2), ("b", 3)):
        write(tmp_path / name / "early.py", f"factor = {factor}")
        write(tmp_path / name / "late.py", f"offset = {10 * factor}")
        write(
            tmp_path / name / "model.py",
            "import early\ndef f(x):\n import late\n return early.factor * x + late.offset",
        )
        decks.append(write_deck(tmp_path / name, {"python": target}))
    callers = type(sys)("early")
    callers.__file__, callers.factor = str(tmp_path / "early.py"), 100
    monkeypatch.setitem(sys.modules, "early", callers)
    with evaluator_of(decks[0]) as first, evaluator_of(decks[1]) as second:
        assert [each.values(np.array([[x]])).item() for x in (1.0, 2.0) for each in (first, second)] == [22, 33, 24, 36]
    write(tmp_path / "a" / "early.py", "factor = 5")
    assert values(decks[0], [1]) == [[25]]
    assert sys.modules["early"] is callers
    assert "late" not in sys.modules


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_closure_from_python(jobs):
    factor = 2
    study = formula_deck("", STEPS, solver="vertex") | {"interface": {"python": {"function": lambda x: factor * x}}}
    response = library.run(study, jobs=jobs).responses["f"]
    assert (response.min, response.max) == (0, 12)


def test_a_model_keeps_its_working_directory_to_itself(tmp_path):
    write(tmp_path / "data" / "factor", "3")
    source = "import os\nos.chdir(os.path.dirname(__file__) + '/data')\ndef f(x): return x * int(open('factor').read())"
    before = os.getcwd()
    assert values(function_deck(tmp_path, source, STEPS), [1, 2]) == [[3], [6]]
    assert os.getcwd() == before


def test_the_micro_sign_reaches_its_parameter(tmp_path):
    assert values(function_deck(tmp_path, "def f(\u00b5): return 2 * \u00b5", {"\u00b5": [0, 9]}), [4]) == [[8]]


@pytest.mark.parametrize(
    ("target", "source", "message"),
    [
        ("modle.py:f", "", "did you mean 'model.py'?"),
        ("model.py:stres", "def stress(x, y): ...", "has no function 'stres'; did you mean 'stress'?"),
        ("model.py:f", "f = 3", "is not a function"),
        ("model.py:f", "def f(x, y:\n", "importing model.py failed: SyntaxError"),
        ("model.py:f", "import sys\nsys.exit(0)", "it tried to end the process"),
        ("model.py:f", "import no_such_library", "No module named 'no_such_library'"),
        ("model.py:f", "def f(x, z): ...", "takes no keyword argument 'y' and needs 'z'"),
        ("model.py:f", "def f(params): ...", "add style: dakota"),
        ("no_such.module:f", "", "there is no module 'no_such.module'"),
    ],
)
def test_a_function_that_does_not_fit_is_a_deck_error(tmp_path, target, source, message):
    with pytest.raises(DeckError, match=r"deck.yaml:\d+:\d+: interface.python") as caught:
        values(function_deck(tmp_path, source, python={"function": target}), [[1, 2]])
    assert message in str(caught.value)


def test_check_tells_all_faults_of_the_interface_at_once(tmp_path, evprop):
    interface = {"expression": {"f": "x +", "g": "2 * z"}, "failure_capture": {"recover": [0]}, "depends_on": "no.dat"}
    write_deck(tmp_path, interface, responses={"gradients": "analytic"})
    error = evprop("check", "deck.yaml", code=2).stderr
    for place in ("expression.f", "expression.g", "failure_capture.recover", "depends_on", "responses.gradients"):
        assert place in error


@pytest.mark.parametrize("batch", [False, {"size": 2}])
def test_dakotas_calling_convention(tmp_path, batch):
    source = """
        def one(p):
            assert (p["variables"], p["functions"], p["metadata"]) == (6, 2, 0)
            assert p["variable_labels"] == ["x", "y", "n", "mesh", "k", "label"]
            assert (p["cv_labels"], p["div_labels"], p["drv_labels"]) == (["x", "y"], ["n", "k"], [])
            assert (p["dsv"], p["div"].tolist(), p["analysis_components"]) == (["fine", "steel"], [4, 3], ["a"])
            assert p["asv"].tolist() == [3, 3] and p["dvv"].tolist() == [1, 2]
            x, y = p["cv"]
            return {"fns": [x * y, float(p["eval_id"].replace(":", ""))], "fnGrads": [[y, x], [0, 0]]}
        def f(p):
            return [one(each) for each in p] if isinstance(p, list) else one(p)
    """
    python = {"style": "dakota", "numpy": True, "analysis_components": ["a"]}
    responses = TWO | {"gradients": "analytic"}
    deck = function_deck(
        tmp_path, source, python=python, interface={"batch": batch}, variables=MIXED, responses=responses
    )
    with evaluator_of(deck) as evaluator:
        found, gradients = evaluator.with_gradients(np.array([[x, 5.0, 4, 1] for x in (1, 2, 3)]))
    assert found.T.tolist() == [[5, 10, 15], [11, 12, 23] if batch else [1, 2, 3]]
    assert gradients[2, 0].tolist() == [5, 3, 0, 0]
