"""A model of your own for rulstream: the least-squares line through all the readings, carried forward."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from rulstream import Level, Model, RulDistribution, Series, Units


@dataclass(frozen=True)
class Sums:
    """Means, and sums of products about them. They start with the origin as the one reading."""

    count: int = 1
    now: float = 0.0
    time: float = 0.0
    value: float = 0.0
    time_time: float = 0.0
    time_value: float = 0.0
    value_value: float = 0.0

    @property
    def slope(self) -> float:
        return self.time_value / self.time_time

    @property
    def noise_variance(self) -> float:
        return max(self.value_value - self.slope * self.time_value, 0.0) / (self.count - 2)

    def after(self, time: float, value: float) -> "Sums":
        count, later, higher = self.count + 1, time - self.time, value - self.value
        share = self.count / count
        return Sums(
            count,
            time,
            self.time + later / count,
            self.value + higher / count,
            self.time_time + share * later * later,
            self.time_value + share * later * higher,
            self.value_value + share * higher * higher,
        )


class TrendLine(Model[Sums]):
    """A straight line with a log-normal RUL about the time at which it meets the threshold."""

    when_to_use: ClassVar[str] = (
        "Steady wear under a noisy sensor, as you would extrapolate it in a spreadsheet."
    )

    kind: Literal["trend_line"] = "trend_line"

    pace_doubt: float = Field(default=0.2, ge=0.01, le=3)
    """How far the pace to come may differ from the pace so far, as the standard deviation of its log."""

    def start(self, units: Units) -> Sums:
        return Sums()

    def update(self, state: Sums, readings: Series) -> Sums:
        # One by one: NumPy's sums would round differently for each way of batching the readings.
        for time, value in zip(readings.times.tolist(), readings.values.tolist(), strict=True):
            state = state.after(time, value)
        return state

    def level(self, state: Sums) -> Level:
        lead = state.now - state.time
        variance = state.noise_variance * (1 / state.count + lead * lead / state.time_time)
        return Level(state.value + state.slope * lead, math.sqrt(variance))

    def predict(self, state: Sums, threshold: float) -> RulDistribution:
        if state.slope <= 0:
            return RulDistribution.never()
        median = (threshold - self.level(state).mean) / state.slope
        slope_error = math.sqrt(state.noise_variance / state.time_time) / state.slope
        spread = math.hypot(self.pace_doubt, math.log1p(slope_error))
        return RulDistribution.from_cdf(lambda times: ndtr(np.log(times / median) / spread), typical=median)

    def parameters(self, state: Sums, units: Units) -> dict[str, float]:
        return {"slope": state.slope * units.value / units.time}
