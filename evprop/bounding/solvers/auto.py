"""The default global search: descents from many starts, repeated for as long as they find anything new."""

import numpy as np

from evprop.bounding.grids.grid import evaluate_grid, grid_size
from evprop.bounding.optimisation.multistart import Multistart, allow_for_noise, polish, search_round, spread
from evprop.bounding.optimisation.noise import noise_reported
from evprop.bounding.optimisation.objective import pieces, tasks_of
from evprop.bounding.optimisation.survey import by_mass, survey
from evprop.bounding.search import Bounds, Search
from evprop.evidence.arrays import Bools, Ints

DEFAULT_ROUNDS = 50
SMALL_GAIN, SUSPICIOUS = 1e-3, 3  # of the range; a real new optimum gains more, so this many such gains suggest noise
PATIENT_ROUNDS, LENIENCY = 4, 10  # as many as a multimodal model needs; after them, each asks for gains so much larger
FEW_POINTS, FEW_PER_CELL = 2000, 100  # so few discrete points that trying every one costs about as much as a search
# The first sample of an audit: cells times variables, a share of the cells, and the fewest cells that show anything.
AUDIT_SIZE, AUDIT_SHARE, AUDIT_CELLS = 1200, 1 / 128, 32
AUDITED = 3  # both samples together, in first samples; with no more cells than that an audit saves nothing
NARROW = 0.01  # added to each share of the greatest width, so that a point can be audited too


def solve(search: Search) -> Bounds:
    cells, most = search.cells, max(FEW_POINTS, FEW_PER_CELL * search.cells.count)
    widest = [(v.upper - v.lower).max() for v in cells.variables]
    countable = all(width < most if v.discrete else not width for v, width in zip(cells.variables, widest, strict=True))
    if countable and grid_size(cells, most) <= most:
        evaluate_grid(search, most)
        search.settle()
        return search.attained("converged")
    # 1. Give each cell the corners that the trend points to, which bound a monotone model, and a point inside.
    state = Multistart(search, survey(search))
    surveyed = search.ranges.values.copy()
    with noise_reported(search, state.scales, state.tolerance):
        # 2. Follow each bound to a local optimum.
        polish(state, tasks_of(search, by_mass(search)))
        # 3. Of many cells, search a sample globally, and stop if that finds nothing new.
        if _passes_audit(state, eventful=bool(state.gained(surveyed).any())):
            search.settle()
        else:
            # 4. Descend from new starts, in ever more thorough rounds, until each bound has stopped gaining.
            _rounds(state)
    return search.attained("converged" if search.settled.all() else "max_iterations")


def _rounds(state: Multistart) -> None:
    """Rounds that keep making small gains are probed for noise, and in the end cut short by asking for larger ones."""
    search, ignored = state.search, False
    for turn in range(search.settings.max_iterations or DEFAULT_ROUNDS):
        if not (unfinished := _settle(state)).any():
            break
        before = search.ranges.values.copy()
        gained = search_round(state, np.flatnonzero(unfinished), turn)
        small = np.flatnonzero(gained & ~state.gained(before, share=SMALL_GAIN))
        if len(small) >= SUSPICIOUS and turn.bit_count() <= 1:
            allow_for_noise(state, small)
        if len(small) and turn >= PATIENT_ROUNDS and search.settings.tolerance is None:
            state.leniency, ignored = min(state.leniency * LENIENCY, SMALL_GAIN / state.tolerance), True
    _settle(state)
    if ignored:
        search.warnings.append(
            f"The search kept making small gains, as on a noisy model, so it stopped at gains of "
            f"{state.leniency * state.tolerance:.0e} of the range. To go on, set convergence_tolerance."
        )


def _settle(state: Multistart) -> Bools:
    """Settle the finished cells, and return the unfinished tasks. A task needs one round without a gain; two if that
    bound is multimodal in any cell, three if in its own, and four if discrete variables multiply its optima too.
    """
    patience = 1 + state.multimodal.any(axis=0).astype(np.int8) + state.multimodal * np.int8(1 + state.discrete)
    unfinished: Bools = (state.stalls < patience) & ~state.search.ranges.failed[:, None, None]
    state.search.settled[:] = False
    state.search.settle(np.flatnonzero(~unfinished.any(axis=(1, 2))))
    return unfinished


def _passes_audit(state: Multistart, eventful: bool) -> bool:
    """If a global search of a sample finds nothing that cheaper means would not have, the other cells get only those:
    nothing more if all has been uneventful, else `spread`, checked on a second sample.
    """
    search, count = state.search, state.search.cells.count
    size = max(AUDIT_SIZE // max(1, len(state.active)), int(AUDIT_SHARE * count), AUDIT_CELLS)
    if count <= AUDITED * size:
        return False
    order = _audit_order(search)
    first, second = (tasks_of(search, np.sort(ids)) for ids in (order[:size], order[size : AUDITED * size]))
    eventful |= spread(state, first)
    gained = search_round(state, first, 0)
    if gained.ravel()[first].any():
        return False
    if eventful or gained.any() or state.multimodal.any():
        spread(state, tasks_of(search, by_mass(search)))
        if search_round(state, second, 0).any():
            return False
        size *= AUDITED
    search.notes.append(
        f"Every bound is a local optimum; a global search of {size:,} of the {count:,} cells "
        "gave no reason to search the others."
    )
    return True


def _audit_order(search: Search) -> Ints:
    """The cells in a random order that favours the wide ones, which have most room for several optima."""
    cells, score = search.cells, search.rng.gumbel(size=search.cells.count)
    for ids in pieces(np.arange(cells.count), len(cells.variables)):
        for variable, chosen in zip(cells.variables, cells.elements(ids).T, strict=True):
            width = variable.upper - variable.lower
            score[ids] += np.log(width / (width.max() or 1.0) + NARROW)[chosen] / 2
    return np.argsort(-score)
