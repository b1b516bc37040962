"""Prepare a life's readings for a fleet to learn from."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.core.past_life import PastLife, PastUse
from engine.core.series import Floats, Series, evenly
from engine.core.threshold import Threshold
from engine.signals.plant.cleaning import Cleaning, cleaned, reviewed
from engine.signals.plant.load import running_time, sampled_exposure
from engine.signals.plant.review import Cleaned
from engine.signals.plant.sample import scattered
from engine.signals.plant.settings import PlantSettings
from engine.signals.screen.screen import Screen, screened

MOST_READINGS = 1024
LEAST_READINGS = 3
_SMOOTHED_FROM = 100
_SMOOTHING = 9
_MOST_SPANS = 128


def past_life(
    chunks: Iterable[Series],
    reported: float | None,
    threshold: Threshold,
    ticks_per_unit: float = 1.0,
    plant: PlantSettings | None = None,
    use: Floats | None = None,
) -> PastLife | None:
    """Clean, screen and thin a life's readings, and cut them where it failed. None if too little is left.

    It failed at the reported time, or where its signal first reached the threshold if that was earlier.
    """
    raw, plant = Series.joined(list(chunks)), plant or PlantSettings(threshold)
    lived = raw if reported is None else raw[raw.times <= reported]
    if len(lived) < LEAST_READINGS:
        return None
    cleaning, whole = _cleaned_until_failure(lived, plant, use)
    is_trusted = (raw.times >= cleaning.trusted_from) & (raw.times <= cleaning.trusted_until)

    def with_use(life: PastLife | None, origin: Floats) -> PastLife | None:
        if life is None or use is None or not plant.conditions:
            return life
        read = raw[is_trusted], use[is_trusted]
        return replace(
            life, use=_use_of(life, float(origin[0]), ticks_per_unit, *read, cleaning, whole, plant)
        )

    if whole is None:
        accepted = _accepted(raw[is_trusted], threshold)
        return with_use(
            _cut(accepted, reported, threshold, ticks_per_unit, bool(plant.conditions)), accepted.times
        )

    threshold = cleaning.threshold_from(threshold)
    ended = None if reported is None else cleaning.clock + max(reported - cleaning.now, 0) * cleaning.duty
    accepted = _accepted(whole.readings, threshold)
    life = with_use(_cut(accepted, ended, threshold, ticks_per_unit), accepted.times)
    if life is None or life.failed_at is None:
        return life
    end = accepted.times[0] + life.failed_at * ticks_per_unit
    is_reported = reported is not None and end > whole.readings.times[-1]
    failed_at = reported if is_reported else float(np.interp(end, whole.readings.times, whole.times))
    start = max([cleaning.trusted_from, *np.nextafter(cleaning.repairs.times, np.inf).tolist()])
    return replace(
        life, as_read=_as_read(lived[lived.times >= start], failed_at or 0.0, life, ticks_per_unit)
    )


def _cleaned_until_failure(
    readings: Series, plant: PlantSettings, use: Floats | None
) -> tuple[Cleaning, Cleaned | None]:
    """A repair after the threshold was reached does not undo that failure. None if nothing is to clean."""
    unweighted = replace(plant, conditions=())
    cleaning = cleaned(
        Cleaning(), readings, unweighted, None if use is None else use[: len(readings)]
    ).cleaning
    if cleaning.altered is None:
        return cleaning, None
    # A change of pace must not pass for a shift or a cycle. The life stays in running time all the same,
    # since its stress clock is learned from the whole fleet.
    cleaning, whole = reviewed(cleaning, replace(plant, passes_on_stress=False))
    if cleaning.pattern is None or cleaning.altered is None:
        return cleaning, None
    scale = cleaning.pattern.scale
    for repair in cleaning.repairs.listed() if plant.threshold.value is not None else ():
        if (repair.before - scale.first) / scale.span >= 1 and repair.kind != "sensor_change":
            return _cleaned_until_failure(readings[readings.times <= repair.time], plant, use)
    return cleaning, whole


def _use_of(
    life: PastLife,
    origin: float,
    ticks_per_unit: float,
    raw: Series,
    use: Floats,
    cleaning: Cleaning,
    whole: Cleaned | None,
    plant: PlantSettings,
) -> PastUse:
    """`origin` is the life's time 0 on the clock of the cleaned readings."""
    edges = life.readings.times[evenly(len(life.readings), _MOST_SPANS + 1)]
    edges = edges if life.failed_at is None else np.union1d(edges, life.failed_at)
    times = origin + edges * ticks_per_unit
    times = times if whole is None else np.interp(times, whole.readings.times, whole.times)
    lived = slice(int(np.searchsorted(raw.times, times[-1])) + 1)
    raw, use, stop = raw[lived], use[lived], None if cleaning.pattern is None else cleaning.pattern.stop
    running = running_time(raw.times, use, None if stop is None else stop.holds(raw.values))
    exposure = sampled_exposure(raw, use, stop).between(np.interp(times, raw.times, running - running[0]))
    names = tuple(each.name for each in plant.conditions)
    return PastUse(names, replace(exposure, edges=edges), 0.0 if plant.calendar else float(times[0]))


def _as_read(readings: Series, failed_at: float, life: PastLife, ticks_per_unit: float) -> PastLife | None:
    readings = readings[readings.times <= failed_at]
    if len(readings) < LEAST_READINGS:
        return None
    # Even strides could keep step with a cycle or a shift.
    readings = readings[np.sort(np.argsort(scattered(np.arange(len(readings))))[:MOST_READINGS])]
    origin = float(readings.times[0])
    from_zero = Series((readings.times - origin) / ticks_per_unit, readings.values)
    return PastLife(from_zero, (failed_at - origin) / ticks_per_unit, life.threshold)


def _cut(
    kept: Series,
    reported: float | None,
    threshold: Threshold,
    ticks_per_unit: float,
    is_stressed: bool = False,
) -> PastLife | None:
    """Under stress the shortest lives tell the most, so their crossing may count as their last reading."""
    kept = _evenly_thinned(kept if reported is None else kept[kept.times <= reported])
    if len(kept) < LEAST_READINGS:
        return None
    level = threshold.level_for(float(kept.values[0]))
    crossing = (
        None if level is None else _first_crossing(kept, level, threshold.rises_from(kept.values[0], level))
    )
    failed_at = reported if crossing is None else crossing
    if failed_at is not None:
        kept = kept[kept.times <= failed_at]
    if is_stressed and crossing is not None and len(kept) < LEAST_READINGS and kept.times[-1] < crossing:
        kept = kept.followed_by(Series(np.array([crossing]), np.array([level])))
    if len(kept) < LEAST_READINGS:
        return None
    origin = float(kept.times[0])
    readings = Series((kept.times - origin) / ticks_per_unit, kept.values)
    return PastLife(readings, None if failed_at is None else (failed_at - origin) / ticks_per_unit, level)


def smoothed(values: Floats) -> Floats:
    """A running median where readings are many, so that one noisy reading is not a crossing."""
    if len(values) < _SMOOTHED_FROM:
        return values
    return np.median(sliding_window_view(np.pad(values, _SMOOTHING // 2, "edge"), _SMOOTHING), axis=1)


def _first_crossing(readings: Series, level: float, rising: bool) -> float | None:
    margins = (level - smoothed(readings.values)) * (1 if rising else -1)
    if margins.min() > 0:
        return None
    after = int(np.argmax(margins <= 0))
    if after == 0:
        return float(readings.times[0])
    share = margins[after - 1] / (margins[after - 1] - margins[after])
    return float(readings.times[after - 1] + share * (readings.times[after] - readings.times[after - 1]))


def _accepted(readings: Series, threshold: Threshold) -> Series:
    if not len(readings):
        return readings
    verdicts = screened(Screen(), readings, threshold, np.empty(0))
    # A life often ends in a leap, which no later reading is there to confirm.
    return verdicts.accepted.followed_by(verdicts.screen.held)


def _evenly_thinned(readings: Series) -> Series:
    if len(readings) <= MOST_READINGS:
        return readings
    return readings[evenly(len(readings), MOST_READINGS)]
