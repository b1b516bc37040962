"""Paths of the level that agree with a RUL: `auto` predicts a time, and the chart needs a way there."""

import numpy as np
from scipy.special import ndtri

from engine.core.model import Level
from engine.core.series import Floats

# The log of how much a path's rate grows on its way to the threshold. Zero would divide by itself.
_GROWTHS = np.linspace(-3.005, 12, 64)
_FIRST_SLOPES = _GROWTHS / np.expm1(_GROWTHS)


def bands(
    level: Level, trend: float, threshold: float, arrivals: Floats, ahead: Floats, probabilities: Floats
) -> Floats:
    """(probabilities, ahead). Each leaves at the trend, and bends to meet the threshold at its arrival."""
    starts, arrivals = level.mean + level.sd * ndtri(probabilities)[:, None], arrivals[:, None]
    distances = np.maximum(threshold - starts, 1e-9)
    finite = np.where(np.isfinite(arrivals), np.maximum(arrivals, 1e-300), 1e300)
    growths = np.interp(-trend * finite / distances, -_FIRST_SLOPES, _GROWTHS)
    share = ahead / finite
    bent = np.expm1(growths * np.minimum(share, 1)) + growths * np.exp(growths) * np.maximum(share - 1, 0)
    paths = np.where(np.isfinite(arrivals), distances * bent / np.expm1(growths), min(trend, 0.0) * ahead)
    return np.sort(starts + paths, axis=0)[np.argsort(np.argsort(probabilities))]
