"""How long survivors would have lived, by how far they wore and how other lives went on from there.

It is a chain ladder. From each level of wear to the next, the log of the age grows by a step that is measured
within the lives that passed both, so no step depends on how fast a life was.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.exposure import Exposure
from engine.core.series import Floats, Series
from engine.load.blocks import Blocks
from engine.load.clock import Clock
from engine.load.lengths import Length

# The logs of the levels, as shares of the way to the threshold: four to each doubling.
_LEVELS = np.arange(-40, 1) * math.log(2) / 4
# A rise is clear from so many times its noise.
_CLEAR = 3.0
# Where no life shows the steps, the last few go on, in doubt by this share of their sum.
_LAST_STEPS, _UNSEEN_DOUBT = 4, 0.25
# A life shows the scatter from a level on once it has gone so many levels further, or as far as any.
_FAR_ENOUGH = 8
# Lives had a head start if their first readings follow their pace by so many standard errors.
_HEAD_START_SCORE, _LEAST_LIVES = 3.5, 6


@dataclass(frozen=True, slots=True)
class Trace:
    """One life, in running time from 0."""

    exposure: Exposure
    length: float
    failed: bool
    readings: Series | None = None
    threshold: float = math.nan
    """Both only where there is a threshold."""
    began: float = 0.0
    """The time of its first reading, where times are plain numbers."""
    new: float | None = None
    """Its level when new, where that was before its first reading."""

    def wear(self) -> Series | None:
        """From 0 when new to 1 at the threshold."""
        if self.readings is None:
            return None
        new = _level_when_new(self.readings) if self.new is None else self.new
        span = self.threshold - new
        return Series(self.readings.times, (self.readings.values - new) / span) if abs(span) > 0 else None


def with_head_start(traces: Sequence[Trace]) -> list[Trace]:
    """Counted from time 0 and from one level, if the lives were already wearing when they were first read."""
    paths, began = [each.readings for each in traces if each.readings is not None], traces[0].began
    if not len(paths) == len(traces) >= _LEAST_LIVES or began <= 0 or any(t.began != began for t in traces):
        return list(traces)
    end = began + float(np.quantile([path.times[-1] for path in paths], 0.25, method="lower"))
    marks = np.array([began, math.sqrt(began * end), end]) - began
    lasting = [path for path in paths if path.times[-1] + began >= end]
    first, middle, last = np.array([np.interp(marks, path.times, path.values) for path in lasting]).T
    if not np.ptp(first) > 0 or not np.ptp(last - first) > 0:
        return list(traces)
    new, correlation = np.polyfit(last - first, first, 1)[1], np.corrcoef(last - first, first)[0, 1]
    is_sure = np.arctanh(correlation) * math.sqrt(len(lasting) - 3) > _HEAD_START_SCORE
    worn = np.array([first.mean(), middle.mean(), last.mean()]) - new
    if not (is_sure and (worn * worn[0] > 0).all()):
        return list(traces)
    # Such wear is a power of the time since 0, with one exponent early and late.
    early, late = np.diff(np.log(np.abs(worn)))
    if not late / 2 < early < 2 * late:
        return list(traces)
    return [
        replace(
            trace,
            exposure=replace(trace.exposure, edges=np.append(0.0, trace.exposure.edges[1:] + began)),
            length=trace.length + began,
            readings=Series(path.times + began, path.values),
            new=float(new),
        )
        for trace, path in zip(traces, paths, strict=True)
    ]


def lengths_of(traces: Sequence[Trace], clock: Clock | None) -> tuple[list[Length], float]:
    """Also gives the doubt of log life from the wear that no life has reached."""
    climbs = [_Climb.of(each, clock) for each in traces]
    ladder = _Ladder.of(np.array([each.log_ages for each in climbs if each is not None]))
    lengths = []
    for trace, climb in zip(traces, climbs, strict=True):
        if trace.failed or climb is None or ladder is None:
            lengths.append(Length(trace.exposure, trace.length, "failed" if trace.failed else "at least"))
            continue
        is_clear = climb.top > max(_CLEAR * climb.noise, math.exp(_LEVELS[0]))
        level = math.log(climb.top if is_clear else max(climb.top, 0.0) + 2 * climb.noise + 1e-300)
        rest, blur, shared = (float(np.interp(level, _LEVELS, each)) for each in ladder.table)
        lengths.append(
            Length(trace.exposure, climb.age, "projected" if is_clear else "at least", rest, blur, shared)
        )
    return lengths, 0.0 if ladder is None else ladder.unseen


@dataclass(frozen=True, slots=True)
class _Climb:
    log_ages: Floats
    """On the stress clock, at each of the levels. NaN at those that it did not clearly pass."""
    age: float
    top: float
    noise: float
    """The running time, the wear and its noise at the last block of readings."""

    @classmethod
    def of(cls, trace: Trace, clock: Clock | None) -> "_Climb | None":
        if (wear := trace.wear()) is None:
            return None
        blocks = Blocks.of(wear)
        ages, levels = blocks.mean_of(wear.times), blocks.mean_of(wear.values)
        noise = blocks.noise * math.sqrt(2 / float(blocks.sizes[-1]))
        # Midway between the least rising curve above the means and the greatest one below them.
        rising = (np.maximum.accumulate(levels) + np.minimum.accumulate(levels[::-1])[::-1]) / 2
        clear = (ages > 0) & (rising > _CLEAR * noise) & (rising < 1)
        times, passed = ages[clear], rising[clear]
        if trace.failed:
            times, passed = np.append(times, trace.length), np.append(passed, 1.0)
        if clock is not None:
            times = np.interp(times, trace.exposure.edges, clock.at_edges(trace.exposure))
        log_ages = np.full(len(_LEVELS), np.nan)
        if len(times):
            log_ages = np.interp(_LEVELS, np.log(passed), np.log(times), left=np.nan, right=np.nan)
        return cls(log_ages, float(ages[-1]), float(levels[-1]), noise)


@dataclass(frozen=True, slots=True)
class _Ladder:
    table: Floats
    """(3, levels): the log age's growth to come, its scatter among lives, and the error of its mean."""
    unseen: float

    @classmethod
    def of(cls, log_ages: Floats) -> "_Ladder | None":
        steps = np.diff(log_ages.reshape(-1, len(_LEVELS)), axis=1)
        counts = np.isfinite(steps).sum(axis=0)
        if not len(known := np.flatnonzero(counts)):
            return None
        means = np.nansum(steps, axis=0)[known] / counts[known]
        low, high = means[:_LAST_STEPS].mean(), means[-_LAST_STEPS:].mean()
        filled = np.interp(np.arange(len(counts)), known, means, low, high)
        rest = np.append(np.cumsum(filled[::-1])[::-1], 0.0)
        unseen = float(rest[known[-1] + 1])

        tops = np.where(np.isfinite(log_ages), np.arange(len(_LEVELS)), -1).max(axis=1)
        ends = log_ages + rest
        misses = ends - ends[np.arange(len(ends)), tops][:, None]
        misses[tops[:, None] < np.minimum(np.arange(len(_LEVELS)) + _FAR_ENOUGH, tops.max())] = np.nan
        lives = np.isfinite(misses).sum(axis=0)
        # With few lives to show it, the scatter leans on that of an unseen stretch.
        assumed = (_UNSEEN_DOUBT * (rest - unseen)) ** 2
        blur = np.sqrt((np.nansum(misses**2, axis=0) + assumed / (lives + 1)) / np.maximum(lives - 1, 1))
        teachers = np.maximum((tops[:, None] > np.arange(len(_LEVELS))).sum(axis=0), 1)
        gaps = np.append(np.cumsum((filled * (counts == 0))[::-1])[::-1], 0.0) - unseen
        shared = np.hypot(blur / np.sqrt(teachers), _UNSEEN_DOUBT * gaps.clip(0))
        return cls(np.array([rest, blur, shared]), _UNSEEN_DOUBT * unseen)


def _level_when_new(readings: Series) -> float:
    """The mean of the first readings, as many as differ by no more than their noise."""
    values, noise, count = readings.values, Blocks.of(readings).noise, 1
    while 16 * count <= len(values):
        if abs(values[count : 2 * count].mean() - values[:count].mean()) > 2 * noise * math.sqrt(2 / count):
            break
        count *= 2
    return float(values[: max(count // 2, 1)].mean())
