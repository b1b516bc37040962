"""A small simulated file to try the commands on."""

import math
import random
from collections.abc import Iterator
from statistics import NormalDist

_THRESHOLD = 4.5
_HOURS_BETWEEN_READINGS = 50
_FAILED = 6
_RUNNING_AT_SHARE_OF_LIFE = (0.85, 0.7, 0.55, 0.4, 0.25, 0.9)
# A logger's "no data" code and a knock on the sensor, by pump and reading.
_FAULTS = {(7, 20): -9999.0, (12, 31): 9.4}


def example() -> None:
    """Print a simulated file to try: twelve pumps that fail at a vibration of 4.5."""
    print(*_lines(), sep="\n")


def _lines() -> Iterator[str]:
    generator = random.Random(0)

    def normal(deviation: float) -> float:
        # Only `random()` is promised to give the same numbers in every version of Python.
        return NormalDist(0, deviation).inv_cdf(generator.random())

    yield "Asset,Time (h),Simulated vibration (mm/s)"
    for pump, share in enumerate((1.0,) * _FAILED + _RUNNING_AT_SHARE_OF_LIFE, start=1):
        level, rate, values = 1.2 + normal(0.1), 0.028 * math.exp(normal(0.2)), list[float]()
        while not values or level < _THRESHOLD + 0.15:
            level += rate * level**0.8 + normal(0.025)
            values.append(level + normal(0.04))
        for reading, value in enumerate(values[: round(share * len(values))]):
            value = _FAULTS.get((pump, reading), value)
            yield f"sim-pump-{pump:02},{reading * _HOURS_BETWEEN_READINGS},{value:.2f}"
