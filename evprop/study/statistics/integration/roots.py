"""Many bracketed roots at once, in few calls of the function."""

from collections.abc import Callable

import numpy as np

from evprop.evidence.arrays import Floats, Ints

MOST_STEPS = 60  # bisection has by then used up a double's digits


def find_roots(
    f: Callable[[Ints, Floats], Floats], a: Floats, b: Floats, fa: Floats, fb: Floats, tolerance: float
) -> Floats:
    """Where f(rows, x) passes from <= 0 to > 0 or back, between a and b. NaN where f is.

    Inverse quadratic interpolation where three points show that it is safe, and bisection otherwise, so that jumps
    and plateaus are found too (Chandrupatla, Advances in Engineering Software 28, 1997). `tolerance` is a share of
    the first bracket. The step that falls below it is still taken, which leaves a smooth root far more exact. Unlike
    SciPy's, it looks for the edge of a plateau at 0, and starts from values that are already known.
    """
    rows: Ints = np.arange(len(a))
    roots, least = np.empty(len(a)), tolerance * np.abs(b - a)
    with np.errstate(all="ignore"):
        t = np.clip(np.nan_to_num(fa / (fa - fb), nan=0.5), 0.01, 0.99)
    for _ in range(MOST_STEPS):
        if not len(rows):
            break
        x = a + t * (b - a)
        fx = f(rows, x)
        same = (fx <= 0) == (fa <= 0)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        a, fa, b, fb = x, fx, np.where(same, b, a), np.where(same, fb, fa)
        with np.errstate(all="ignore"):
            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            t = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
            safe = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
            t = np.where(safe, np.clip(t, 0, 1), 0.5)
            roots[rows] = a + np.where(safe, t, fa / (fa - fb)) * (b - a)
        going = (t * np.abs(b - a) > least) & ~np.isnan(fx)
        rows = rows.compress(going)
        a, b, fa, fb, least = (each[going] for each in (a, b, fa, fb, least))
        t = np.minimum(t[going], 1 - least / np.abs(b - a) / 2)
    return roots
