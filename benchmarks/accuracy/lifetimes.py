"""The baseline that ignores the sensor: how long did the others last?"""

from collections.abc import Sequence
from dataclasses import replace

from benchmarks.accuracy.protocol import DataSet
from engine.core.past_life import PastLife
from engine.core.series import Series
from engine.evaluation.backtest import Trial
from engine.evaluation.lifetimes import by_lifetimes_alone


def lifetimes_alone(data: DataSet, trials: Sequence[Trial]) -> list[Trial]:
    """The same questions, answered as a fleet's track record answers them."""
    lives = []
    for unit in data.units:
        start = float(unit.readings.times[0])
        from_zero = Series(unit.readings.times - start, unit.readings.values)
        lives.append(PastLife(from_zero, None if unit.end is None else unit.end - start, None))
    answers = by_lifetimes_alone(trials, lives)
    return [answers.get(trial, replace(trial, rul=None)) for trial in trials]
