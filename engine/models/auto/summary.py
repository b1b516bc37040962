"""A fixed-size summary of a life: straight lines through its readings, each with a shorter memory.

Line k weighs a reading at time t by the step up to it times (t / age) ** `POWERS[k]`. So it remembers about
1 / (power + 1) of the life, however long that is and wherever the readings crowd. As the life goes on all the
weights shrink by one factor, so a reading updates each line exactly and at constant cost.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from engine.core.compiled import kernel
from engine.core.series import Floats, Series

POWERS = (0, 1, 2, 4, 8, 16, 32, 64, 128)
MOST_INDEPENDENT = 600.0
"""Noise does not average out for ever, so no life counts as more independent readings than this."""

LEVEL, LEVEL_VARIANCE, SLOPE, SLOPE_VARIANCE, MISFIT = range(5)
"""The columns of `fitted_lines`."""
READINGS, AGE, LATEST, PREVIOUS_AGE, PREVIOUS, SCATTER, FALLS, HIGHEST = range(8)
"""The entries of `Summary.figures`."""
WEIGHT, TIME, VALUE, TIME_TIME, TIME_VALUE, VALUE_VALUE = range(6)
"""A line's total weight, its means, and its sums of products about them."""

# However long a gap, a line remembers the reading before it, or it would have no slope.
_LEAST_MEMORY = 0.05
# The reading after a gap stands for this share of the life at most, or for so many usual steps.
_LONGEST_SHARE, _MOST_STEPS = 1 / 64, 2.0
# The noise is that of about so many of the latest readings.
_SCATTER_MEMORY = 200.0


@dataclass(frozen=True, eq=False)
class Summary:
    moments: Floats
    """(2, lines, 6): under each line's weights, and under their squares, which give its errors."""
    figures: Floats

    @classmethod
    def at_origin(cls) -> Self:
        moments, figures = np.zeros((2, len(POWERS), 6)), np.zeros(8)
        figures[READINGS] = 1
        return cls(moments, figures)

    def after(self, readings: Series) -> "Summary":
        moments, figures = self.moments.copy(), self.figures.copy()
        add_readings(moments, figures, readings.times, readings.values)
        return Summary(moments, figures)

    @property
    def age(self) -> float:
        return float(self.figures[AGE])

    @property
    def share_of_falls(self) -> float:
        """Of the steps, and of one more that did not fall, so that two or three falls show little."""
        return float(self.figures[FALLS] / self.figures[READINGS])

    @property
    def noise_variance(self) -> float:
        """From how far each reading lies off the line between its neighbours."""
        return float(self.figures[SCATTER])


@kernel
def add_readings(moments: Floats, figures: Floats, times: Floats, values: Floats) -> None:
    for index in range(len(times)):
        time, value, age, latest = times[index], values[index], figures[AGE], figures[LATEST]
        if figures[READINGS] == 1:
            # The origin counts as much as the reading after it.
            moments[0, :, WEIGHT], moments[1, :, WEIGHT] = time, time * time
        else:
            share = (age - figures[PREVIOUS_AGE]) / (time - figures[PREVIOUS_AGE])
            off_line = latest - (1 - share) * figures[PREVIOUS] - share * value
            variance = off_line**2 / (1 + share**2 + (1 - share) ** 2)
            figures[SCATTER] += (variance - figures[SCATTER]) / min(figures[READINGS] - 1, _SCATTER_MEMORY)
        usual_step = age / (figures[READINGS] - 1) if age else time
        weight, shrinking = min(time - age, max(_LONGEST_SHARE * time, _MOST_STEPS * usual_step)), 1.0
        for line in range(len(POWERS)):
            kept = max(shrinking, _LEAST_MEMORY)
            shrinking = shrinking * shrinking if line else age / time
            _add(moments[0, line], kept, weight, time, value)
            _add(moments[1, line], kept * kept, weight * weight, time, value)
        figures[PREVIOUS_AGE], figures[PREVIOUS], figures[AGE], figures[LATEST] = age, latest, time, value
        figures[READINGS] += 1
        figures[FALLS] += value < latest
        figures[HIGHEST] = max(figures[HIGHEST], value)


@kernel
def _add(sums: Floats, kept: float, weight: float, time: float, value: float) -> None:
    """Welford's update with one more reading, once the earlier weights are multiplied by `kept`."""
    earlier = kept * sums[WEIGHT]
    share, later, higher = weight / (earlier + weight), time - sums[TIME], value - sums[VALUE]
    sums[WEIGHT] = earlier + weight
    sums[TIME] += share * later
    sums[VALUE] += share * higher
    sums[TIME_TIME] = kept * sums[TIME_TIME] + earlier * share * later * later
    sums[TIME_VALUE] = kept * sums[TIME_VALUE] + earlier * share * later * higher
    sums[VALUE_VALUE] = kept * sums[VALUE_VALUE] + earlier * share * higher * higher


@kernel
def fitted_lines(moments: Floats, age: float) -> Floats:
    """(lines, 5): level now, slope per age, their variances per unit of noise, and the misfit's sd.

    No line is surer than it would be after `MOST_INDEPENDENT` even readings.
    """
    lines = np.empty((len(POWERS), 5))
    for line, power in enumerate(POWERS):
        sums, squared = moments[0, line], moments[1, line]
        spread = max(sums[TIME_TIME], 1e-300)
        slope, reach, shift = sums[TIME_VALUE] / spread, age - sums[TIME], squared[TIME] - sums[TIME]
        slope_variance = (squared[TIME_TIME] + squared[WEIGHT] * shift**2) / spread / spread
        mean_variance = squared[WEIGHT] / sums[WEIGHT] ** 2
        covariance = squared[WEIGHT] * shift / sums[WEIGHT] / spread
        doubt = max((power + 1) ** 2 / (2 * power + 1) / MOST_INDEPENDENT / mean_variance, 1.0)
        lines[line, LEVEL] = sums[VALUE] + slope * reach
        lines[line, LEVEL_VARIANCE] = doubt * (
            mean_variance + 2 * reach * covariance + reach**2 * slope_variance
        )
        lines[line, SLOPE], lines[line, SLOPE_VARIANCE] = slope * age, doubt * slope_variance * age**2
        lines[line, MISFIT] = math.sqrt(max(sums[VALUE_VALUE] - slope * sums[TIME_VALUE], 0.0) / sums[WEIGHT])
    return lines
