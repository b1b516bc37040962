"""Simulated lives: all that `auto` believes about wear before it sees a reading.

A life is a shape of wear, run on a clock whose rate wanders, with disturbances added and read by a noisy
sensor. The threshold is 1. Each range is meant to be wider than real equipment needs.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import lfilter

from benchmarks.prior import shapes
from benchmarks.prior.shapes import FAMILIES, NO_WEAR, Family, Random, Shape, between
from engine.core.series import Floats, Series

MOST_READINGS = 12_000
"""In a life."""

# In lives. Nearly every one has ended by then, however its clock wanders.
_HORIZON = 2.0
_GRID = np.linspace(0.0, _HORIZON, 320)
# The share of lives that follow their shape exactly, but for the sensor's noise.
_TEXTBOOK = 0.1
# The share that are read at each step of wear, not of time, unless that would be more readings than this.
_BY_EXCEPTION, _MOST_BY_EXCEPTION = 0.12, 300
_CHANCES = [family.chance for family in FAMILIES]


class Life(NamedTuple):
    readings: Series
    """From (0, 0) to the last before the end, in the model's frame."""
    end: float
    """Infinite if it never wears."""
    half_life_wear: float


def simulate(random: Random) -> Life | None:
    """None if the life is too short to be read, or has not ended by the horizon."""
    family = FAMILIES[random.choice(len(FAMILIES), p=_CHANCES)]
    count = (
        between(random, 4, 150) if random.random() < family.inspected else between(random, 40, MOST_READINGS)
    )
    if family is NO_WEAR:
        times = _reading_times(count, random)[: int(count)]
        levels = family.draw(random)(times) + _swings(times, random)
    else:
        times, levels = _wear(family, count, random)
    # A threshold is set well clear of a healthy machine's noise.
    values = _as_read(times, levels, 0.15 if family is NO_WEAR else 0.4 if count < 40 else 0.25, random)
    if values[0] > 0.7:
        return None
    values = (values - values[0]) / (1 - values[0])
    if family is NO_WEAR:
        return Life(Series(times, values), math.inf, 0.0)
    # It ends as a fleet's lives do: where its readings, or the running median of many, reach the threshold.
    judged = median_filter(values, 9, mode="nearest") if len(values) >= 100 else values
    if (past := int(np.argmax(judged >= 1))) < 3:
        return None
    end = float(np.interp(1, judged[past - 1 : past + 1], times[past - 1 : past + 1]))
    return Life(Series(times, values)[:past], end, float(np.interp(end / 2, times, levels)))


def _wear(family: Family, count: float, random: Random) -> tuple[Floats, Floats]:
    """The times of about `count` readings a life, and the true level at each."""
    if count > _MOST_BY_EXCEPTION or random.random() > _BY_EXCEPTION:
        times = _reading_times(count, random)
        return times, _levels(family, times, random)
    times = np.linspace(0.0, _HORIZON, int(20 * _HORIZON * count))
    levels = _levels(family, times, random)
    steps = np.floor(count * (np.maximum.accumulate(np.minimum(levels, 2.0)) + 0.1 * times))
    read = np.diff(steps, prepend=-np.inf) > 0
    return times[read], levels[read]


def _levels(family: Family, times: Floats, random: Random) -> Floats:
    shape = shapes.reaching_one(family.draw(random))
    if random.random() < _TEXTBOOK:
        return _until_far_past(shape, times)
    if random.random() < family.runaway:
        shape = shapes.with_runaway(shape, random)
    if random.random() < 0.35:
        shape = shapes.with_run_in(shape, random)
    ages = np.interp(times, _GRID, _clock(random))
    if random.random() < 0.5:
        unevenness = between(random, 0.005, 0.15) ** 2
        ages = np.cumsum(random.gamma(np.diff(ages, prepend=0.0) / unevenness, unevenness))
    return _disturbed(times, _until_far_past(shape, ages), random)


def _swings(times: Floats, random: Random) -> Floats:
    """A healthy machine may follow the weather or its load, too slowly for that to look like noise."""
    turns, size = between(random, 3, 30), between(random, 0.01, 0.3) * (random.random() < 0.25)
    return size * np.sin(2 * np.pi * (turns * times + random.random()))


def _until_far_past(shape: Shape, ages: Floats) -> Floats:
    return np.minimum(shape(ages), 5.0)


def _lasting_noise(count: int, memory: float, random: Random) -> Floats:
    """Of variance 1, and correlated over `memory` steps."""
    kept, shocks = math.exp(-1 / memory), random.standard_normal(count)
    shocks[1:] *= math.sqrt(1 - kept * kept)
    return np.asarray(lfilter([1.0], [1.0, -kept], shocks))


def _clock(random: Random) -> Floats:
    """The age of the wear at each time of the grid. Its rate wanders with the load, and may step or pause."""
    log_rates = between(random, 0.02, 0.7) * _lasting_noise(len(_GRID), between(random, 3, 200), random)
    if random.random() < 0.12:
        log_rates += random.normal(0, 0.6) * (random.random() < _GRID)
    if random.random() < 0.05:
        log_rates -= 2 * (np.abs(_GRID - random.random()) < random.uniform(0.03, 0.15))
    return np.asarray(np.concatenate(([0.0], np.cumsum(np.exp(log_rates[1:])))) * _GRID[1])


def _reading_times(count: float, random: Random) -> Floats:
    """Even, irregular or ever rarer, and perhaps with an outage."""
    steps, plan = np.ones(int(count * _HORIZON)), random.random()
    if plan < 0.3:
        evenness = between(random, 1.5, 30)
        steps = random.gamma(evenness, 1 / evenness, len(steps))
    times: Floats = np.concatenate(([0.0], np.cumsum(steps))) / count
    if plan > 0.9:
        times = times ** random.uniform(1.1, 2)
    if random.random() < 0.12:
        start, end = np.sort(random.random(2))
        times = times[(times <= start) | (times > end)]
    return times[times <= _HORIZON]


def _disturbed(times: Floats, levels: Floats, random: Random) -> Floats:
    """Perhaps with a random walk, shocks that stay, and recoveries that fade."""
    steps = np.diff(times, prepend=0.0)
    if random.random() < 0.45:
        clock = steps if random.random() < 0.4 else np.abs(np.diff(levels, prepend=0.0))
        levels = levels + between(random, 0.005, 0.2) * np.cumsum(random.normal(0, np.sqrt(clock)))
    if random.random() < 0.1:
        rate, share = between(random, 3, 30), random.uniform(0.1, 0.6)
        shocks = random.gamma(2.0 * random.poisson(rate * steps), share / rate / 2)
        levels = (1 - share) * levels + np.cumsum(shocks)
    if random.random() < 0.08:
        falls = random.gamma(random.poisson(between(random, 2, 20) * steps), between(random, 0.01, 0.1))
        kept = math.exp(-_HORIZON / len(times) / between(random, 0.01, 0.1))
        levels = levels - lfilter([1.0], [1.0, -kept], falls)
    return levels


def _as_read(times: Floats, levels: Floats, most_noise: float, random: Random) -> Floats:
    """Noise may have heavy tails, last, swing, or grow with the wear. The sensor may round."""
    count = len(times)
    noise = (
        random.standard_t(4, count) / math.sqrt(2) if random.random() < 0.25 else random.normal(size=count)
    )
    if random.random() < 0.25:
        noise += between(random, 0.2, 2) * _lasting_noise(count, between(random, 1, 1 + count / 20), random)
    if random.random() < 0.1:
        noise += between(random, 0.3, 3) * np.sin(
            2 * np.pi * (between(random, 2, 30) * times + random.random())
        )
    noise *= min(between(random, 0.0005, 1.5 * most_noise), most_noise / noise.std())
    if random.random() < 0.2:
        noise *= 0.3 + np.clip(levels, 0, 1)
    values: Floats = levels + noise
    if random.random() < 0.08:
        step = between(random, 0.002, 0.05)
        values = np.round(values / step + random.random()) * step
    return values
