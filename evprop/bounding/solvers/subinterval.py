"""Subinterval reconstitution: cut every interval into equal parts and evaluate the corners of all the small boxes."""

from evprop.bounding.grids.grid import MAX_POINTS, evaluate_grid, grid_size
from evprop.bounding.search import Bounds, Search, SolverError
from evprop.evidence.cells import Cells

DEFAULT_PARTS = 4
DEFAULT_POINTS = 1_000_000  # the default gives up parts to stay below this


def solve(search: Search) -> Bounds:
    cells, remaining = search.cells, search.evaluator.remaining
    parts = search.settings.samples or _default_parts(cells, min(DEFAULT_POINTS, remaining or DEFAULT_POINTS))
    size = grid_size(cells, parts)
    if size > MAX_POINTS:
        repair = "lower samples, which is the number of subintervals for each input, or " if parts > 1 else ""
        raise SolverError(
            f"a grid of {parts:,} subinterval{'s' * (parts > 1)} for each input has more than {MAX_POINTS:,} points; "
            f"{repair}use solver auto"
        )
    search.notes.append(
        f"The model is assumed monotone in every input within each of {parts:,} subinterval{'s' * (parts > 1)}."
    )
    evaluate_grid(search, parts)
    search.settle()
    return search.attained("completed")


def _default_parts(cells: Cells, most: int) -> int:
    return next((parts for parts in range(DEFAULT_PARTS, 1, -1) if grid_size(cells, parts) <= most), 1)
