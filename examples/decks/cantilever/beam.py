import numpy as np


def beam(width, depth, modulus, side_load, top_load, length):
    """Root stress and tip deflection of a cantilever of rectangular section."""
    stress = 6 * length * (top_load / (width * depth**2) + side_load / (width**2 * depth))
    deflection = 4 * length**3 / (modulus * width * depth) * np.hypot(top_load / depth**2, side_load / width**2)
    return {"stress": stress, "deflection": deflection}
