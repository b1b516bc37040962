"""A bounded sample of a life's raw readings, in which patterns are looked for."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from engine.core.series import Floats, Series

LIMIT = 768
_AFTER_THINNING = 640
# Kept whole: a week of hourly readings at the end, and enough at the start to know the level when new.
RECENT, _OPENING = 192, 8
# Multiples of the golden ratio spread evenly over any stretch, yet keep step with no cycle in the readings.
_GOLDEN_RATIO = 0.6180339887498949
_KEPT_AROUND_A_STEP = 4


def scattered(numbers: NDArray[np.integer]) -> Floats:
    """A rank from 0 to 1 for each. Those below any one rank are spread evenly."""
    return numbers.astype(np.float64) * _GOLDEN_RATIO % 1


@dataclass(frozen=True, slots=True)
class Sample:
    readings: Series = field(default_factory=Series.empty)
    numbers: NDArray[np.uint32] = field(default_factory=lambda: np.empty(0, np.uint32))
    """Each reading's position in the life."""
    use: Floats | None = None
    """The machine's use at each, where it logs conditions."""

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, which: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Sample":
        return Sample(
            self.readings[which], self.numbers[which], None if self.use is None else self.use[which]
        )

    def extended(self, later: Series, first_number: int, use: Floats | None = None) -> "Sample":
        numbers = np.arange(first_number, first_number + len(later), dtype=np.uint32)
        use = use if use is None or self.use is None else np.concatenate((self.use, use))
        return Sample(self.readings.followed_by(later), np.concatenate((self.numbers, numbers)), use)

    def thinned(self, step_times: Floats) -> "Sample":
        """Older readings are kept more sparsely, but for those around a step, whose time must not move."""
        ages = (self.numbers[-1] - self.numbers).astype(np.float64)
        ranks = scattered(self.numbers) * np.sqrt(ages)
        ranks[:_OPENING] = ranks[-RECENT:] = -1.0
        for position in np.searchsorted(self.readings.times, step_times, side="right").tolist():
            ranks[max(position - _KEPT_AROUND_A_STEP, 0) : position + _KEPT_AROUND_A_STEP] = -1.0
        return self[np.sort(np.argsort(ranks, kind="stable")[:_AFTER_THINNING])]

    def steps(self) -> Floats:
        """The mean time from one reading to the next, between each two that are kept."""
        return np.diff(self.readings.times) / np.diff(self.numbers)
