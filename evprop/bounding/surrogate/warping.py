"""Increasing transformations of a response, under which it may be far smoother.

A product of powers is linear in the logarithm, and a resonance peak is a parabola in the inverse square.
Reference: Box and Cox, An analysis of transformations, J. R. Stat. Soc. B 26 (1964).
"""

from dataclasses import dataclass

import numpy as np

from evprop.evidence.arrays import Floats

POWERS = (2.0, 0.5, 0.0, -1.0, -2.0)
MARGINS = (1.0, 0.3, 0.1)  # from the data to the pole of a shifted logarithm, as shares of the data's range


@dataclass(frozen=True)
class Warp:
    """w = side (t^power - 1) / power, or side log t, where t = (y - pole) / unit and side is the sign of `unit`."""

    pole: float
    unit: float
    power: float

    def apply(self, y: Floats) -> Floats:
        t = (y - self.pole) / self.unit
        if self.power == 1:
            return t
        t = np.maximum(t, 1e-30)
        return np.asarray(np.sign(self.unit) * (np.log(t) if self.power == 0 else (t**self.power - 1) / self.power))

    def restore(self, w: Floats) -> Floats:
        if self.power == 1:
            return self.pole + self.unit * w
        w = w * np.sign(self.unit)
        t = np.exp(np.minimum(w, 30)) if self.power == 0 else np.maximum(1 + self.power * w, 1e-12) ** (1 / self.power)
        return np.asarray(self.pole + self.unit * t)

    def log_slope(self, y: Floats) -> float:
        """The sum of log dw/dy, which makes likelihoods under different warps comparable."""
        bend = 0.0 if self.power == 1 else (self.power - 1) * np.log((y - self.pole) / self.unit).sum()
        return float(bend - len(y) * np.log(abs(self.unit)))


def warps_for(y: Floats) -> list[Warp]:
    """The warps worth trying on these values, the identity first."""
    low, high = float(y.min()), float(y.max())
    span = high - low
    warps = [Warp(low, span or 1.0, 1.0)]
    if span <= 1e-12 * max(abs(low), abs(high)):
        return warps
    for margin in MARGINS:
        warps += [Warp(low - margin * span, span, 0.0), Warp(high + margin * span, -span, 0.0)]
    near, far = sorted((low, high), key=abs)
    if 1e-25 < near / far < 0.9:
        warps += [Warp(0.0, far, power) for power in POWERS if power >= 0 or near / far > 1e-3]
    return warps
