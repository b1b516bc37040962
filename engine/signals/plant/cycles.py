"""Find regular cycles of any shape, and refer each reading to the cycle's peak.

Readings are folded at a period after a slow trend is taken out. A cycle is real if separate groups of
periods show the same profile, which neither one odd event nor a wandering signal does. Until it has been
seen to repeat, it is only a swing.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.core.clock import MICROSECONDS
from engine.core.series import Floats, Series
from engine.signals.plant.periods import likely_periods
from engine.signals.plant.scale import Scale, despiked, moving_mean, spread_of
from engine.signals.plant.trends import LocalTrend

DAY = MICROSECONDS["d"]
WEEK, YEAR = 7 * DAY, 365.2425 * DAY

_LEAST_READINGS = 16
_MOST_CYCLES = 3
# A calendar period is likely beforehand. One that was searched for needs more repeats and more evidence.
_LEAST_REPEATS = {True: 1.9, False: 4.0}
_LEAST_F_RATIO = {True: (8.0, 20.0), False: (12.0, 100.0)}
# A cycle that is smaller than what it leaves unexplained needs so many times the evidence.
_IF_MINOR = 2.5
_BIN_COUNTS = (7, 12, 24, 48, 84, 168)
_GROUPS, _TESTED_BINS = 8, 24
# From trough to peak, as a share of the span. A smaller cycle does a model no harm.
_LEAST_SWING = 0.03
# A regular saw is a run of repairs from this size up, unless it keeps to days or weeks.
_SAW_OF_REPAIRS = {True: 0.12, False: 0.25}
# A parabola over so many periods cannot follow the cycle.
_BLOCK_PERIODS = 2.0
_SIGNIFICANT = 5.0
_READINGS_FOR_A_SWING = 8
# A swing's fall: as a share of the span, of the signal's range, and in deviations of the smoothed noise.
_LEAST_FALL, _SHARE_OF_RANGE, _FALL_IN_NOISE = 0.1, 0.7, 9.0
# So much of a swing may be wear, unseen, and the next peak may pass the last by as much.
_HIDDEN_WEAR = 0.15


@dataclass(frozen=True, slots=True)
class Cycles:
    """A reading is `mean + offset x (gain + growth x mean)`, where `offset` sums the profiles."""

    origin: float
    periods: Floats
    sizes: NDArray[np.int64]
    profiles: Floats
    """End to end, each of its size."""
    peak: float
    """The offset furthest toward the threshold."""
    trough: float
    gain: float = 1.0
    growth: float = 0.0

    def offsets(self, times: Floats) -> Floats:
        total, start = np.zeros(len(times)), 0
        for period, size in zip(self.periods.tolist(), self.sizes.tolist(), strict=True):
            total += self.profiles[start + _bins(times - self.origin, period, size)]
            start += size
        return total

    def at_peak(self, readings: Series) -> Floats:
        """What each reading would have been at the peak of the cycle."""
        offsets = self.offsets(readings.times)
        means = (readings.values - self.gain * offsets) / (1 + self.growth * offsets)
        return means + self.peak * (self.gain + self.growth * means)

    def swing(self, level: float) -> float:
        """From trough to peak, where the peaks are at `level`."""
        mean = (level - self.peak * self.gain) / (1 + self.peak * self.growth)
        return abs((self.peak - self.trough) * (self.gain + self.growth * mean))


@dataclass(frozen=True, slots=True)
class _Fold:
    period: float
    profile: Floats
    offsets: Floats
    residuals: Floats
    error: float
    """The mean squared error that it would make on new readings."""
    extremes: tuple[float, float]


def find_cycles(readings: Series, clock: Floats, scale: Scale, calendar: bool) -> Cycles | None:
    """Cycles keep to the readings' own times, and the trend to `clock`, which is running time."""
    if len(readings) < _LEAST_READINGS:
        return None
    # Calendar bins begin on the hour, which is when shifts do.
    origin = float(readings.times[0]) // DAY * DAY if calendar else float(readings.times[0])
    times, smooth, reach = readings.times - origin, despiked(readings.values), abs(scale.span)
    values = np.clip(readings.values, smooth - reach, smooth + reach)
    folds: list[_Fold] = []
    for period, is_known in _candidates(times, values, calendar, folds):
        rest = values - sum(fold.offsets for fold in folds)
        fold = _folded(times, clock, rest, period)
        if fold is not None and _is_a_cycle(fold, times, scale, is_known, calendar):
            folds.append(fold)
    if not folds:
        return None
    low, high = (sum(fold.extremes[end] for fold in folds) for end in (0, 1))
    return Cycles(
        origin,
        np.array([fold.period for fold in folds]),
        np.array([len(fold.profile) for fold in folds], np.int64),
        np.concatenate([fold.profile for fold in folds]),
        *((high, low) if scale.span > 0 else (low, high)),
        *_growth(values, folds),
    )


def _candidates(
    times: Floats, values: Floats, calendar: bool, found: list[_Fold]
) -> Iterator[tuple[float, bool]]:
    """Periods to try, and whether each is the calendar's. The search looks at what `found` leaves."""
    observed = float(times[-1] - times[0])
    known = [period for period in (DAY, WEEK, YEAR) if calendar and observed >= _LEAST_REPEATS[True] * period]
    searched = [
        period
        for period in likely_periods(times, values)
        if not any(_divides(period, each, observed) for each in known)
    ]
    # A short cycle is noise to a longer one, so the short ones come out first.
    for period in sorted(known + searched):
        if len(found) < _MOST_CYCLES:
            yield period, period in known


def _divides(period: float, calendar_period: float, observed: float) -> bool:
    """Whether a day or a week holds a whole number of them, as nearly as the readings can tell."""
    turns = calendar_period / period
    return 0.5 < turns < 6.5 and abs(turns - round(turns)) * observed / calendar_period < 0.5


def _bins(times: Floats, period: float, count: int) -> NDArray[np.intp]:
    # The odd offset keeps evenly spaced readings off the edges, where rounding would place them.
    return ((times / period * count + 0.01234) % count).astype(np.intp) % count


def _folded(times: Floats, clock: Floats, values: Floats, period: float) -> _Fold | None:
    trend = LocalTrend(times, clock, _BLOCK_PERIODS * period)
    detrended = trend.removed_from(values)
    counts = [count for count in _BIN_COUNTS if 2 * count <= len(times)]
    errors = [_profile(_bins(times, period, count), count, detrended)[1] for count in counts]
    count = counts[int(np.argmin(errors))]
    bins, offsets = _bins(times, period, count), np.zeros(len(times))
    if min(errors) >= float(np.mean(detrended**2)):
        return None
    # The trend takes some of the cycle at first, and a repair or a spike would bend the profile.
    residuals = detrended
    for turn in range(4):
        limit = 3 * spread_of(residuals) if turn > 1 else math.inf
        profile, error = _profile(bins, count, offsets + np.clip(residuals, -limit, limit))
        offsets = profile[bins]
        residuals = trend.removed_from(values - offsets)
    seen = profile[np.unique(bins)]
    # The highest of many noisy bins is too high, so those that may be as high are averaged.
    doubt = 3 * math.sqrt(error * len(seen) / len(times))
    extremes = float(seen[seen <= seen.min() + doubt].mean()), float(seen[seen >= seen.max() - doubt].mean())
    return _Fold(period, profile, offsets, residuals, error, extremes)


def _profile(bins: NDArray[np.intp], count: int, values: Floats) -> tuple[Floats, float]:
    """Each bin's mean, and the error by generalised cross-validation. Empty bins follow their neighbours."""
    sizes = np.bincount(bins, minlength=count)
    filled = np.flatnonzero(sizes)
    means = np.bincount(bins, values, count)[filled] / sizes[filled]
    profile = means if len(filled) == count else np.interp(np.arange(count), filled, means, period=count)
    return profile, float(np.mean((values - profile[bins]) ** 2)) / (1 - len(filled) / len(values)) ** 2


def _is_a_cycle(fold: _Fold, times: Floats, scale: Scale, is_known: bool, calendar: bool) -> bool:
    swing = (fold.extremes[1] - fold.extremes[0]) / abs(scale.span)
    repeats = float(times[-1] - times[0]) / fold.period
    if swing < _LEAST_SWING or repeats < _LEAST_REPEATS[is_known]:
        return False
    if (
        swing > _SAW_OF_REPAIRS[calendar]
        and not (calendar and fold.period <= WEEK)
        and _is_a_saw(fold, scale)
    ):
        return False
    groups = min(round(repeats), _GROUPS)
    least, for_few_groups = _LEAST_F_RATIO[is_known]
    is_minor = fold.offsets.var() < fold.residuals.var()
    return _f_ratio(fold, times, groups) > (least + for_few_groups / (groups - 1) ** 2) * (
        _IF_MINOR if is_minor else 1
    )


def _is_a_saw(fold: _Fold, scale: Scale) -> bool:
    """Whether it climbs toward the threshold for most of each period, and then falls at once."""
    profile = fold.profile * np.sign(scale.span)
    fall = (np.argmin(profile) - np.argmax(profile)) % len(profile) / len(profile)
    changes = np.roll(profile, -2) - profile
    return bool(fall < 0.35 and -changes.min() > 0.6 * np.ptp(profile) > changes.max())


def _f_ratio(fold: _Fold, times: Floats, groups: int) -> float:
    """The profile's variance over that with which groups of periods disagree about it."""
    count = min(len(fold.profile), _TESTED_BINS)
    cells = ((times - times[0]) // fold.period % groups).astype(np.intp) * count + _bins(
        times, fold.period, count
    )
    sizes = np.bincount(cells, minlength=groups * count).reshape(groups, count)
    sums = np.bincount(cells, fold.offsets + fold.residuals, groups * count).reshape(groups, count)
    means, filled = sums / np.maximum(sizes, 1), sizes > 0
    shared = filled.sum(axis=0)
    # Stops can leave most of the profile with a single period to rest on.
    if np.count_nonzero(shared >= min(groups, 3)) < max(np.count_nonzero(shared) / 2, 2):
        return 0.0
    means, filled, shared = means[:, shared > 1], filled[:, shared > 1], shared[shared > 1]
    profile = means.sum(axis=0) / shared
    between = float(shared @ (profile - profile.mean()) ** 2) / (len(profile) - 1)
    within = float(((means - profile)[filled] ** 2).sum()) / int((shared - 1).sum())
    return between / within if within else math.inf


def _growth(values: Floats, folds: list[_Fold]) -> tuple[float, float]:
    """`Cycles.gain` and `growth`, where the swing clearly changes with the level."""
    offsets, residuals = np.sum([fold.offsets for fold in folds], axis=0), folds[-1].residuals
    means = values - offsets - residuals
    centre = float(means.mean())
    lever = offsets * (means - centre)
    leverage = float(lever @ lever)
    if not leverage:
        return 1.0, 0.0
    limit = 4 * spread_of(residuals)
    growth = float(lever @ np.clip(residuals, -limit, limit)) / leverage
    clear = abs(growth) * math.sqrt(leverage) > _SIGNIFICANT * spread_of(residuals)
    if not clear or abs(growth) * float(np.abs(offsets).max()) > 0.8:
        return 1.0, 0.0
    return 1 - growth * centre, growth


@dataclass(frozen=True, slots=True)
class Swing:
    """Within the range that the signal has already come back from, a rise is no evidence of wear."""

    top: float
    """The wear up to which a rise is still only a swing."""
    time_left: float
    """A rough one, on the clock of running time, from how the peaks have moved."""


def find_swing(wear: Series, noise: float) -> Swing | None:
    if len(wear) < _READINGS_FOR_A_SWING:
        return None
    # Swings much quicker than this are noise to a model, and do it no harm.
    width = max(len(wear) // 24, 1)
    smooth = moving_mean(despiked(wear.values), width)
    falls = np.maximum.accumulate(smooth) - smooth
    fall, trough = float(falls.max()), int(np.argmax(falls))
    if fall < max(
        _LEAST_FALL,
        _SHARE_OF_RANGE * float(np.ptp(smooth)),
        _FALL_IN_NOISE * noise / math.sqrt(min(width, 8)),
    ):
        return None
    # Only a peak that the signal has come down from counts as one.
    peak = float(smooth[falls > fall / 2][-1] + falls[falls > fall / 2][-1])
    peak = max(peak, float(smooth[trough]) + fall)
    gained = max(peak - float(smooth[: len(smooth) // 2].max()), _HIDDEN_WEAR * fall)
    if peak >= 1:
        return None
    # A signal that has only been falling may as well be on its way down from a peak before the first reading.
    return Swing(peak + _HIDDEN_WEAR * fall + 2 * noise, float(np.ptp(wear.times)) * (1 - peak) / gained)
