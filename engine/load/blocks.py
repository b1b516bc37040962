"""A life's wear as the means of blocks of its readings."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.core.series import Floats, Series

_MOST_BLOCKS = 48
# The median of the size of normal noise, in deviations.
_MEDIAN_SIZE = 0.6745


@dataclass(frozen=True, slots=True, eq=False)
class Blocks:
    readings: Series
    starts: NDArray[np.intp]
    sizes: NDArray[np.intp]
    noise: float
    """The deviation of one reading."""

    @classmethod
    def of(cls, readings: Series) -> "Blocks":
        """Blocks are equal in time, as far as there are readings to fill them. It needs three."""
        times, values = readings.times, readings.values
        marks = np.searchsorted(times, np.linspace(times[0], times[-1], _MOST_BLOCKS + 1)[:-1])
        starts = np.unique(marks) if len(times) > _MOST_BLOCKS else np.arange(len(times))
        share = (times[1:-1] - times[:-2]) / np.maximum(times[2:] - times[:-2], 1e-300)
        off_line = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
        noise = float(np.median(np.abs(off_line) / np.sqrt(1 + share**2 + (1 - share) ** 2))) / _MEDIAN_SIZE
        return cls(readings, starts, np.diff(starts, append=len(times)), noise)

    def __len__(self) -> int:
        return len(self.starts)

    def mean_of(self, values: Floats) -> Floats:
        """Along the first axis, which has one for each reading."""
        return np.asarray((np.add.reduceat(values, self.starts).T / self.sizes).T)
