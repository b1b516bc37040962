"""The one problem that every model and the peer are timed on: a noisy linear Wiener path, read each step."""

import numpy as np
from numpy.typing import NDArray

DRIFT, DIFFUSION_SD, NOISE_SD = 1.0, 0.5, 0.5
READINGS = 100
THRESHOLD = 2 * DRIFT * READINGS
PROBABILITIES = np.array([0.05, 0.5, 0.95])


def values(count: int) -> NDArray[np.float64]:
    """The readings at times 0, 1, 2 ..."""
    generator = np.random.default_rng(0)
    levels = np.cumsum(np.append(0.0, generator.normal(DRIFT, DIFFUSION_SD, count - 1)))
    return np.asarray(levels + generator.normal(0.0, NOISE_SD, count))
