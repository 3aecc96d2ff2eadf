"""Sums over a rule carry rounding errors. Without them a constant statistic is constant, and can equal a level."""

import numpy as np

from evprop.evidence.arrays import Floats

DIGITS = 12
ROUNDING = 10.0 ** (1 - DIGITS)  # the most that is lost, as a share of the size
TINY = 1e-300  # keeps a scale above 0


def rounded(values: Floats, sizes: Floats | float = 0.0) -> Floats:
    """To `DIGITS` digits of themselves or of the `sizes`, whichever are larger.

    Powers of ten up to 1e22 are exact, so the result is the double that is nearest to the decimal.
    """
    with np.errstate(all="ignore"):
        places = DIGITS - np.ceil(np.log10(np.maximum(np.abs(values), sizes)))
        power = 10.0 ** np.abs(places)
        found = np.where(places > 0, np.rint(values * power) / power, np.rint(values / power) * power)
    return np.where(np.isfinite(found), found, values) + 0.0
