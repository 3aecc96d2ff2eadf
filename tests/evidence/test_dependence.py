import numpy as np
import pytest
from scipy.optimize import linprog

from evprop.evidence.cells import Cells
from evprop.evidence.dependence import UnknownDependence
from evprop.evidence.measures import Chance
from evprop.evidence.variable import Variable


def study(seed, shape, ignorance=0.0):
    rng = np.random.default_rng(seed)
    masses = [rng.dirichlet(np.ones(size)) * (1 - ignorance) for size in shape]
    cells = Cells(tuple(Variable("x", "continuous", m, m, m, ignorance=ignorance) for m in masses))
    low = rng.integers(0, 40, cells.count).astype(float)
    return UnknownDependence(cells, low, low + rng.integers(0, 8, cells.count))


def brute_force(measures, z):
    """The programme as the paper states it: every joint mass, the marginals as equalities, ignorance as an element."""
    variables = measures.cells.variables
    shape = measures.cells.shape
    low = np.pad(measures.low.reshape(shape), (0, 1), constant_values=-np.inf).ravel()
    high = np.pad(measures.high.reshape(shape), (0, 1), constant_values=np.inf).ravel()
    index = np.indices([size + 1 for size in shape]).reshape(len(shape), -1)
    equalities = {
        "A_eq": [index[j] == k for j, size in enumerate(shape) for k in range(size + 1)],
        "b_eq": np.concatenate([[*variable.mass, variable.ignorance] for variable in variables]),
    }
    return linprog(1.0 * (high <= z), **equalities).fun, -linprog(-1.0 * (low <= z), **equalities).fun


@pytest.mark.parametrize("ignorance", [0.0, 0.03])
@pytest.mark.parametrize("seed", range(3))
def test_measures_levels_and_curves_match_the_full_programme(seed, ignorance):
    measures = study(seed, (3, 2, 4), ignorance)
    exact = {z: brute_force(measures, z) for z in range(-1, 49)}
    curves = measures.curves(False)
    for z, (belief, plausibility) in exact.items():
        assert measures.at(z, False) == pytest.approx((belief, plausibility), abs=1e-8)
        assert measures.at(z, True) == pytest.approx((1 - plausibility, 1 - belief), abs=1e-8)
        step = np.searchsorted(curves.levels, z, side="right")
        assert curves.belief[step] <= belief + 1e-8
        assert curves.plausibility[step] >= plausibility - 1e-8
    for p in (0.2, 0.5, 0.85):
        expected = tuple(min(z for z, pair in exact.items() if pair[i] >= p) for i in (0, 1))
        assert measures.level(Chance.of(p), False) == expected
        assert measures.level(Chance.of(1 - p), True) == expected[::-1]


def test_a_tiny_mass_is_not_lost_in_the_solvers_tolerance():
    rare = Variable.from_intervals("x", [(0, 0, 1 - 1e-12), (1, 1, 1e-12)])
    even = Variable.from_intervals("y", [(0, 0, 0.5), (1, 1, 0.5)])
    ends = np.array([0.0, 1.0, 10.0, 11.0])
    assert UnknownDependence(Cells((rare, even)), ends, ends).at(5, True).plausibility == pytest.approx(
        1e-12, abs=1e-20
    )
