"""Convert between the user's units and a model's: direction, offset, scale and clock."""

import math
from dataclasses import dataclass
from typing import Literal, Self, TypeVar

import numpy as np

from engine.core.compiled import kernel
from engine.core.series import Floats, Series

Direction = Literal["up", "down"]
Number = TypeVar("Number", float, Floats)

# Models square and multiply what they see, so it has to stay far from overflow.
_LARGEST_SIGNAL = 1e12
_LARGEST_CLOCK = 1e18


@dataclass(frozen=True, slots=True)
class Frame:
    """A life's origin, and the sizes that put its threshold at 1 and its second reading at time 1.

    `span` is negative for a falling signal. `step` is 0 until there is a second reading.
    """

    origin_time: float
    origin_value: float
    span: float
    step: float = 0.0

    @classmethod
    def at(cls, time: float, value: float, threshold: float, direction: Direction | None) -> Self:
        rising = value <= threshold if direction is None else direction == "up"
        distance = abs(threshold - value) or abs(threshold) or 1.0
        return cls(time, value, distance if rising else -distance)

    def signal(self, value: float) -> float:
        return (value - self.origin_value) / self.span

    def value(self, signal: Number) -> Number:
        return self.origin_value + signal * self.span

    def signals(self, values: Floats) -> Floats:
        return _rescaled(values, self.origin_value, self.span, -_LARGEST_SIGNAL, _LARGEST_SIGNAL)

    def clock(self, times: Floats) -> Floats:
        return _rescaled(times, self.origin_time, self.step, -math.inf, _LARGEST_CLOCK)

    def to_model(self, readings: Series) -> Series:
        return Series(self.clock(readings.times), self.signals(readings.values))


@kernel
def _rescaled(numbers: Floats, origin: float, unit: float, least: float, most: float) -> Floats:
    """Compiled, because a push converts several short arrays, and NumPy's overhead would be most of that."""
    rescaled = np.empty(len(numbers))
    for index in range(len(numbers)):
        number = (numbers[index] - origin) / unit
        rescaled[index] = least if number < least else most if number > most else number
    return rescaled
