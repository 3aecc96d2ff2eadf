"""The default global search: descents from many starts, repeated for as long as they find anything new."""

import numpy as np

from evprop.bounding.grids.grid import evaluate_grid, grid_size
from evprop.bounding.optimisation.leaders import choose_leaders, follow
from evprop.bounding.optimisation.multistart import REAL_GAIN, Multistart, allow_for_noise, polish, search_round, spread
from evprop.bounding.optimisation.noise import noise_reported
from evprop.bounding.optimisation.objective import pieces, tasks_of
from evprop.bounding.optimisation.survey import by_mass, survey
from evprop.bounding.search import Bounds, Search
from evprop.evidence.arrays import Bools, Ints

DEFAULT_ROUNDS = 50
SMALL_GAIN, SUSPICIOUS = 1e-3, 3  # of the range: a new optimum gains more, so this many such gains suggest noise
LATE_GAINS = {2: 1e-4, 5: SMALL_GAIN}  # from these rounds on, only a gain of this share of the range earns further ones
FEW_POINTS, FEW_PER_CELL = 2000, 100  # so few discrete points that trying every one costs about as much as a search
# The first sample of an audit: cells times variables, a share of the cells, and the fewest cells that show anything.
AUDIT_SIZE, AUDIT_SHARE, AUDIT_CELLS = 1200, 1 / 128, 32
AUDITED = 3  # both samples together, in first samples; with no more cells than that an audit saves nothing
AUDITED_RESPONSES = 5  # at a time: about half as many as a curve has leaders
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
        eventful = bool(state.gained(surveyed).any())
        # 3. Search globally: every response, or of many that are alike a few, whose runs the others then build on.
        leaders = choose_leaders(search)
        unfinished = _search(state, leaders, eventful)
        if not leaders.all():
            unfinished |= _follow_leaders(state, leaders, eventful)
    if state.ignored_gain:
        search.warnings.append(
            "The search was still making small gains, as on a noisy model, so it stopped at gains of "
            f"{state.ignored_gain:.0e} of the range. To go on, set convergence_tolerance."
        )
    search.settled[:] = False
    search.settle(~unfinished)
    return search.attained("max_iterations" if unfinished.any() else "converged")


def _search(state: Multistart, responses: Bools, eventful: bool) -> Bools:
    """Of many cells a sample, if that finds nothing new; else all, in rounds. Returns the cells left unfinished."""
    state.searched = responses
    if not responses.any() or _passes_audit(state, eventful):
        return np.zeros(state.search.cells.count, dtype=bool)
    _rounds(state)
    return np.asarray(_unfinished(state).any(axis=(1, 2)))


def _follow_leaders(state: Multistart, leaders: Bools, eventful: bool) -> Bools:
    """Bound the other responses cheaply. Search a few of them globally, and where that gains, those around them too."""
    search, done, everything = state.search, leaders.copy(), np.ones(len(leaders), dtype=bool)
    tasks, unfinished = tasks_of(search, by_mass(search)), np.zeros(search.cells.count, dtype=bool)
    state.searched = ~done
    follow(state, tasks)
    suspects = np.flatnonzero(~done)
    while len(suspects):
        parts = np.array_split(suspects, min(len(suspects), AUDITED_RESPONSES))
        audited = np.isin(np.arange(len(done)), [part[len(part) // 2] for part in parts])
        before = search.ranges.values.copy()
        unfinished |= _search(state, audited, eventful)
        missed, done = np.asarray(state.gained(before, REAL_GAIN).any(axis=(0, 2))), done | audited
        suspects = np.concatenate([part[~done[part] & missed[part].any()] for part in parts])
        state.searched = ~done
        follow(state, np.flatnonzero(state.gained(before)))
    state.searched = everything
    polish(state, tasks)
    if not done.all():
        search.notes.append(
            f"{done.sum():,} of the {len(done):,} responses were searched globally. The others resemble them, and "
            "were followed to a local optimum from the best of all the runs."
        )
    return unfinished


def _rounds(state: Multistart) -> None:
    """Descend from new starts, ever more thoroughly, until each bound has stopped gaining.

    Rounds that keep making small gains are probed for noise, and in the end cut short by asking for larger ones.
    """
    search, worthwhile = state.search, 0.0
    for turn in range(search.settings.max_iterations or DEFAULT_ROUNDS):
        unfinished = _unfinished(state)
        if state.searched.all():
            search.settled[:] = False
            search.settle(np.flatnonzero(~unfinished.any(axis=(1, 2))))
        if not unfinished.any():
            break
        before = search.ranges.values.copy()
        worthwhile = LATE_GAINS.get(turn, worthwhile) if search.settings.tolerance is None else 0.0
        counted, gained = search_round(state, np.flatnonzero(unfinished), turn, worthwhile), state.gained(before)
        if (gained & ~counted).any():
            state.ignored_gain = max(state.ignored_gain, worthwhile)
        small = np.flatnonzero(gained & ~state.gained(before, share=SMALL_GAIN))
        if len(small) >= SUSPICIOUS and turn.bit_count() <= 1:
            allow_for_noise(state, small)


def _unfinished(state: Multistart) -> Bools:
    """A task needs one round without a gain; two if that bound is multimodal in any cell, three if in its own,
    and four if discrete variables multiply its optima too.
    """
    patience = 1 + state.multimodal.any(axis=0).astype(np.int8) + state.multimodal * np.int8(1 + state.discrete)
    return np.asarray((state.stalls < patience) & state.searched[:, None] & ~state.search.ranges.failed[:, None, None])


def audit_size(cells: int, inputs: int) -> int:
    return max(AUDIT_SIZE // max(1, inputs), int(AUDIT_SHARE * cells), AUDIT_CELLS)


def _passes_audit(state: Multistart, eventful: bool) -> bool:
    """If a global search of a sample finds nothing that cheaper means would not have, the other cells get only those:
    nothing more if all has been uneventful, else `spread`, checked on a second sample.
    """
    search, count = state.search, state.search.cells.count
    size = audit_size(count, len(state.active))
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
    note = (
        f"Every bound is a local optimum; a global search of {size:,} of the {count:,} cells "
        "gave no reason to search the others."
    )
    search.notes += [note] * (note not in search.notes)
    return True


def _audit_order(search: Search) -> Ints:
    """The cells in a random order that favours the wide ones, which have most room for several optima."""
    cells, score = search.cells, search.rng.gumbel(size=search.cells.count)
    for ids in pieces(np.arange(cells.count), len(cells.variables)):
        for variable, chosen in zip(cells.variables, cells.elements(ids).T, strict=True):
            width = variable.upper - variable.lower
            score[ids] += np.log(width / (width.max() or 1.0) + NARROW)[chosen] / 2
    return np.argsort(-score)
