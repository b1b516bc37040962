"""Fewer points that draw the same picture."""

import numpy as np

from engine.series import Series


def extremes(readings: Series, first: float, last: float, points: int) -> Series:
    """At most `points` readings: both ends, and the lowest and highest of each equal stretch of time.

    Applied to pieces of a series and then to their union, it gives the same as on the whole.
    """
    if len(readings) <= 2:
        return readings
    kept = [np.array([0, len(readings) - 1])]
    if stretches := (points - 2) // 2:
        stretch = np.minimum((readings.times - first) / (last - first) * stretches, stretches - 1).astype(int)
        order = np.lexsort((readings.values, stretch))
        starts = np.flatnonzero(np.diff(stretch[order], prepend=-1))
        kept += [order[starts], order[np.append(starts[1:], len(order)) - 1]]
    return readings[np.unique(np.concatenate(kept))]
