import numpy as np
import pytest

from evprop.bounding.ranges import Ranges
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable

ROWS = [(0, 2, 0.2), (1, 3, 0.2), (3, 3, 0.2), (5, 8, 0.2), (6, 7, 0.2)]
SETS = [{"a", "c"}, {"b"}, {"b", "c", "d"}]
VARIABLES = (
    Variable.from_intervals("x", ROWS),
    Variable.from_intervals("n", ROWS, integer=True),
    Variable.from_sets("s", SETS, [0.2, 0.3, 0.5]),
)
PRODUCT = np.array(list(np.ndindex(5, 5, 3)))


@pytest.mark.parametrize("picks", [None, PRODUCT[::2]], ids=["product", "listed"])
def test_every_point_counts_for_every_cell_that_contains_it(picks):
    rng = np.random.default_rng(0)
    points = np.c_[rng.integers(0, 17, 2000) / 2, rng.integers(0, 9, 2000), rng.integers(0, 4, 2000)]
    values = rng.normal(size=(2000, 2))
    ranges = Ranges(Cells(VARIABLES, picks), 2)
    for part in np.array_split(np.arange(2000), 40):
        ranges.absorb(points[part], values[part])

    for cell, (i, j, k) in enumerate(PRODUCT if picks is None else picks):
        inside = np.array(
            [
                ROWS[i][0] <= x <= ROWS[i][1] and ROWS[j][0] <= n <= ROWS[j][1] and "abcd"[int(s)] in SETS[k]
                for x, n, s in points
            ]
        )
        assert ranges.empty[cell] == (not inside.any())
        if inside.any():
            assert ranges.values[cell].tolist() == np.c_[values[inside].min(0), values[inside].max(0)].tolist()
            assert (
                ranges.where(np.array([cell]), 1, 1)[0].tolist() == points[inside][values[inside, 1].argmax()].tolist()
            )


def test_a_failed_point_makes_only_its_cells_unbounded():
    ranges = Ranges(Cells(VARIABLES[:1]), 1)
    ranges.absorb(np.array([[1.5], [3.0], [6.0]]), np.array([[np.nan], [1.0], [2.0]]))
    assert ranges.failed.tolist() == [True, True, False, False, False]
    assert ranges.values[0, 0].tolist() == [-np.inf, np.inf]


@pytest.mark.parametrize(("variables", "count"), [(3, 6000), (6, 3000), (6, 20)], ids=["table", "sorted", "few"])
def test_of_equal_values_the_first_point_wins(variables, count):
    rng = np.random.default_rng(1)
    cells = Cells((Variable.from_intervals("x", ROWS[:4]),) * variables)
    points, values = rng.integers(0, 13, (count, variables)) / 2, rng.integers(0, 40, (count, 1)).astype(float)
    ranges, ids = Ranges(cells, 1), np.arange(cells.count)
    ranges.absorb(points, values)

    inside = cells.contains(ids, points)
    assert ranges.empty.tolist() == (~inside.any(axis=0)).tolist()
    first = np.where(inside, values, np.inf).argmin(axis=0)
    assert ranges.where(ids, 0, 0)[~ranges.empty].tolist() == points[first][~ranges.empty].tolist()
