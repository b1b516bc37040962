"""Look back over a life's sample, find its pattern, and clean the sample by it."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from engine.core.exposure import Exposure
from engine.core.series import Floats, Series, evenly
from engine.load.clock import Clock
from engine.signals.plant.cycles import Cycles, Swing, find_cycles, find_swing
from engine.signals.plant.duty import Duty
from engine.signals.plant.effects import Effects, find_effects
from engine.signals.plant.levels import Levels, find_levels
from engine.signals.plant.load import exposure_of, on_stress_clock
from engine.signals.plant.plain import usual_step_if_plain
from engine.signals.plant.repairs import KINDS, Fall, RepairKind, find_falls, positions_after
from engine.signals.plant.sample import Sample
from engine.signals.plant.scale import Line, Scale, despiked, median
from engine.signals.plant.settings import PlantSettings
from engine.signals.plant.stops import Mask, StopRule, find_stop, stated_rule, time_since_stop
from engine.signals.plant.teeth import EarlierTeeth, joined
from engine.signals.screen.rules import IMPOSSIBLE_SPANS, codes_among
from engine.signals.use import IDLE_TIME, STANDS, conditions_in

_LEAST_READINGS = 3
_TREND_POINTS = 96
# A change between readings calls for a review from this size up: in noise deviations, steps and spans.
_JUMP_IN_NOISE, _JUMP_IN_STEPS, _LEAST_JUMP = 6.0, 5.0, 0.05
_RECENT_READINGS = 24


class Repair(NamedTuple):
    time: float
    """Of the last reading before it."""
    kind: RepairKind
    before: float
    after: float
    recorded: bool


@dataclass(frozen=True, slots=True)
class Repairs:
    """Repairs, replacements and changes of sensor, as arrays."""

    rows: Floats = field(default_factory=lambda: np.empty((0, len(Repair._fields))))

    @classmethod
    def of(cls, repairs: list[Repair]) -> "Repairs":
        rows = [(each.time, KINDS.index(each.kind), *each[2:]) for each in repairs]
        return cls(np.array(rows, np.float64).reshape(-1, len(Repair._fields)))

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def times(self) -> Floats:
        return self.rows[:, 0]

    def listed(self) -> list[Repair]:
        rows = self.rows.tolist()
        return [Repair(time, KINDS[int(kind)], was, now, bool(known)) for time, kind, was, now, known in rows]


@dataclass(frozen=True, slots=True)
class Pattern:
    """All that a review found. Levels of the signal are in the user's units, and as at the peak."""

    scale: Scale
    stop: StopRule | None = None
    duty: Duty | None = None
    cycles: Cycles | None = None
    levels: Levels | None = None
    repairs: Repairs = field(default_factory=Repairs)
    earlier_teeth: EarlierTeeth | None = None
    swing: Swing | None = None
    trend: Series = field(default_factory=Series.empty)
    """With `levels`: the cleaned signal in outline, by which any past reading's level can be told."""
    effects: Effects | None = None

    @property
    def alters_readings(self) -> bool:
        return bool(self.duty or self.has_peaks or len(self.repairs))

    @property
    def has_peaks(self) -> bool:
        return bool(self.effects or self.cycles or self.levels)

    def without_effects_and_cycles(self, readings: Series, use: Floats | None) -> Floats:
        values = readings.values
        if self.effects is not None and use is not None:
            values = self.effects.at_peak(values, conditions_in(use))
        return values if self.cycles is None else self.cycles.at_peak(Series(readings.times, values))

    def swing_at(self, level: float) -> float:
        """From trough to peak, over its conditions, cycles and operating levels together."""
        return sum(each.swing(level) for each in (self.effects, self.cycles, self.levels) if each is not None)

    def with_codes_kept(self, raw: Floats, at_peak: Floats) -> Floats:
        """The screen knows a logger's code or a dropout by its exact value, so those are left as they are."""
        wear = self.scale.wear(raw)
        return np.where(
            (np.abs(wear) > IMPOSSIBLE_SPANS) | ((raw == 0) & (np.abs(wear - 0.5) > 0.75)), raw, at_peak
        )


@dataclass(frozen=True, slots=True)
class Cleaned:
    """Readings as a model should see them: on its clock, and referred to the peak."""

    readings: Series
    times: Floats
    """When each was taken."""


@dataclass(frozen=True, slots=True)
class Review:
    pattern: Pattern | None
    cleaned: Cleaned
    lost_time: float
    """By how much the model's clock is behind at the sample's last reading."""
    level: float
    slope: float
    jump: float
    """The least change between cleaned readings that calls for another review."""
    worn: tuple[Series, Exposure] | None = None
    """To learn the pace from: the wear with its repairs undone, and the use, in running time from 0."""


def jump_if_plain(sample: Sample, settings: PlantSettings) -> float | None:
    """`Review.jump`, if a review would clearly find nothing."""
    readings, records = sample.readings, settings.records
    if stated_rule(settings.stages) or any(
        each[0] < readings.times[-1] for each in (records.repairs, records.sensor_changes) if len(each)
    ):
        return None
    if _logs_stops(sample):
        return None
    scale = Scale.of(readings.values, settings.threshold)
    with np.errstate(over="ignore"):
        usual_step = usual_step_if_plain(readings.times, scale.wear(readings.values))
    return None if math.isnan(usual_step) else abs(scale.span) * max(_LEAST_JUMP, _JUMP_IN_STEPS * usual_step)


def review(
    sample: Sample, settings: PlantSettings, first: float | None, known: Pattern | None, stress: Clock | None
) -> Review:
    """`first` is the level when new, if the sample no longer shows it. `known` is the last pattern."""
    stages = settings.stages
    codes = _codes(sample.readings.values, settings)
    sample = sample if codes.all() or not codes.any() else sample[~codes]
    readings = sample.readings

    stop = _stop_rule(sample, settings, known)
    duty, ran, usable = _running(sample, stop)
    running, use = readings[usable], sample.use
    clock = ran if stress is None or use is None else on_stress_clock(stress, readings.times, use, ran)
    if not len(running):
        nothing = Cleaned(Series.empty(), np.empty(0))
        pattern = Pattern(Scale(math.nan, 1.0), stop, duty)
        return Review(pattern, nothing, float(readings.times[-1] - clock[-1]), math.nan, 0.0, math.inf)

    effects, shifted = _without_effects(sample[usable], clock[usable], settings)
    cycles, levels, values = _at_peak(
        shifted, clock[usable], settings, first, known.levels if known else None
    )
    clock = clock if settings.passes_on_stress else ran
    scale = Scale.of(values, settings.threshold, first)
    wear, noise = Series(clock[usable], scale.wear(values)), scale.noise(values) / abs(scale.span)
    falls = find_falls(wear, running.times, noise, settings.records, stages.repairs)
    curve = joined(wear, falls, noise)
    swing = find_swing(curve.wear, noise) if stages.cycles else None

    repairs = Repairs.of([_repair(fall, running.times, scale, settings) for fall in falls])
    trend = Series.empty() if levels is None else _outline(Series(running.times, values))
    pattern = Pattern(scale, stop, duty, cycles, levels, repairs, curve.earlier, swing, trend, effects)
    values = pattern.with_codes_kept(running.values, values)
    # Where nothing moved them, the values are passed on to the last bit.
    moved = curve.wear.values - wear.values[curve.positions]
    cleaned = Series(curve.wear.times, values[curve.positions] + moved * scale.span)
    rewound = float(wear.times[-1] - curve.wear.times[-1])
    worn = None
    if settings.conditions and use is not None:
        # Before cycles and levels are taken out, since a load that comes and goes can pass for them.
        exposure = exposure_of(readings.times, use, ran, stop.holds(readings.values) if stop else None)
        worn = Series(ran[usable] - ran[0], _unmended(scale.wear(shifted.values), falls)), exposure
    return Review(
        pattern if pattern.alters_readings or swing or stop or first is not None else None,
        Cleaned(cleaned, running.times[curve.positions]),
        float(readings.times[-1] - clock[-1]) + rewound,
        *_latest_trend(
            cleaned[-min(_RECENT_READINGS, len(running) - (falls[-1].position if falls else 0)) :]
        ),
        _jump(cleaned.values, scale),
        worn,
    )


def _unmended(wear: Floats, falls: list[Fall]) -> Floats:
    undone = np.zeros(len(wear))
    for fall in falls:
        undone[fall.position :] += fall.before - fall.after
    return despiked(wear + undone)


def _codes(values: Floats, settings: PlantSettings) -> Mask:
    """Far from both the first level and the usual one, since either may be that of a stop."""
    scale = Scale.of(values, settings.threshold)
    return codes_among(values, scale.first, abs(scale.span)) & codes_among(
        values, median(values), abs(scale.span)
    )


def _logs_stops(sample: Sample) -> bool:
    """Once a logged speed has been zero, it alone says when the machine stands."""
    return sample.use is not None and bool(sample.use[-1, IDLE_TIME] or sample.use[-1, STANDS])


def _stop_rule(sample: Sample, settings: PlantSettings, known: Pattern | None) -> StopRule | None:
    if _logs_stops(sample):
        return None
    if (stated := stated_rule(settings.stages)) is not None or not settings.stages.stops:
        return stated
    return find_stop(sample.readings, settings.threshold, known.stop if known else None)


def _running(sample: Sample, stop: StopRule | None) -> tuple[Duty | None, Floats, Mask]:
    """The duty, the clock of running time, and which readings tell of the wear."""
    if _logs_stops(sample) and sample.use is not None:
        times, idle = sample.readings.times, sample.use[:, IDLE_TIME]
        duty = Duty.from_idle_time(times, idle, median(sample.steps())) if len(times) > 1 else None
        return duty, times - idle, sample.use[:, STANDS] == 0
    times, stopped = sample.readings.times, None if stop is None else stop.holds(sample.readings.values)
    if stop is None or stopped is None or not stopped.any():
        return None, times, np.ones(len(times), np.bool_)
    if len(times) < 2:
        return None, times, ~stopped
    duty, idle = Duty.of(sample, stopped)
    usable = time_since_stop(times, stopped) > stop.settling
    if stop.settling:
        # In hindsight, the last reading before a stop can be left out too: it may be cooling already.
        usable[:-1] &= ~stopped[1:]
    return duty, times - idle, usable if np.count_nonzero(usable) >= _LEAST_READINGS else ~stopped


def _without_effects(
    running: Sample, clock: Floats, settings: PlantSettings
) -> tuple[Effects | None, Series]:
    readings = running.readings
    if running.use is None or not settings.stages.effects:
        return None, readings
    conditions = conditions_in(running.use)
    effects = find_effects(readings, clock, conditions, Scale.of(readings.values, settings.threshold))
    return effects, readings if effects is None else Series(
        readings.times, effects.at_peak(readings.values, conditions)
    )


def _at_peak(
    running: Series, clock: Floats, settings: PlantSettings, first: float | None, known: Levels | None
) -> tuple[Cycles | None, Levels | None, Floats]:
    stages = settings.stages
    scale = Scale.of(running.values, settings.threshold, first)
    cycles = find_cycles(running, clock, scale, settings.calendar) if stages.cycles else None
    values = running.values if cycles is None else cycles.at_peak(running)
    recorded = np.concatenate((settings.records.repairs, settings.records.sensor_changes))
    breaks = positions_after(running.times, recorded)
    found = find_levels(Series(running.times, values), clock, scale, known, breaks) if stages.levels else None
    if found is None:
        return cycles, None, values
    return cycles, found[0], found[0].at_top(values, found[1])


def _repair(fall: Fall, times: Floats, scale: Scale, settings: PlantSettings) -> Repair:
    before, after = (scale.first + scale.span * wear for wear in (fall.before, fall.after))
    return Repair(float(times[fall.position - 1]), fall.kind, before, after, fall.recorded)


def _outline(readings: Series) -> Series:
    smooth = Series(readings.times, despiked(despiked(readings.values)))
    return smooth[evenly(len(smooth), _TREND_POINTS)]


def _latest_trend(recent: Series) -> tuple[float, float]:
    line = Line.through(recent.times, despiked(recent.values))
    if abs(line.slope) < 3 * line.slope_error:
        return line.mean, 0.0
    return line.at(float(recent.times[-1])), line.slope


def _jump(values: Floats, scale: Scale) -> float:
    recent = values[-4 * _RECENT_READINGS :]
    usual_step = median(np.abs(np.diff(recent))) if len(recent) > 1 else 0.0
    return max(
        _JUMP_IN_NOISE * scale.noise(recent), _LEAST_JUMP * abs(scale.span), _JUMP_IN_STEPS * usual_step
    )
