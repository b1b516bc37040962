"""The state of the plant stages, and their one step: raw readings in, a model's readings out."""

import logging
import math
from dataclasses import dataclass, field, replace

import numpy as np

from engine.core.copying import Copyable
from engine.core.history import History
from engine.core.series import Floats, Series
from engine.core.threshold import Threshold
from engine.load.learning import learn_own
from engine.load.stress import Stress
from engine.signals.plant import sample as sampling
from engine.signals.plant import stream
from engine.signals.plant.clocks import ClockCheck, checked, first_trusted
from engine.signals.plant.duty import OUTAGE_STEPS
from engine.signals.plant.load import Load, sampled_exposure
from engine.signals.plant.review import Cleaned, Pattern, Repairs, Review, jump_if_plain, review
from engine.signals.plant.sample import Sample
from engine.signals.plant.settings import PlantSettings
from engine.signals.plant.stops import stated_rule
from engine.signals.use import STANDS, conditions_between

# Reviews grow rarer as a life goes on, and likewise after a surprise, so their total cost stays linear.
_FIRST_REVIEW, _REVIEW_GROWTH, _WIDEST_REVIEW_GAP = 3, 1.25, 4096
_GROWTH_IF_PLAIN = 1.5
# The pace is learned again at the first review after the readings have grown so much.
_GROWTH_FOR_PACE = 1.2
_FOLLOW_UPS = (1, 2, 3, 8, 16, 32, 64)
_TEETH_KEPT, _REPAIRS_REMEMBERED = 6, 200
_TIMELINE_POINTS, _SHOCKS_KEPT = 256, 256
_NONE, _NO_USE = np.empty(0), np.empty((0, 0))

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Altered:
    """What relates the model's clock to the asset's own, once the two may differ."""

    timeline: History
    """Of the clock of running time, with the asset's own times as its values."""
    shocks: Floats
    """The recorded shocks, on the clock of running time."""

    def extended(self, later: Cleaned, shocks: Floats) -> "Altered":
        """A shock moves to the first of these readings that is not before it."""
        if not len(later.times):
            return self
        after = self.timeline.kept.values[-1] if self.timeline.seen else later.times[0]
        within = shocks[(after < shocks) & (shocks <= later.times[-1])]
        moved = later.readings.times[np.searchsorted(later.times, within)]
        timeline = self.timeline.extended(Series(later.readings.times, later.times), _TIMELINE_POINTS)
        return Altered(timeline, np.concatenate((self.shocks, moved))[-_SHOCKS_KEPT:])


@dataclass(frozen=True)
class Cleaning(Copyable):
    figures: Floats = field(default_factory=lambda: np.zeros(stream.FIGURES))
    clock_check: ClockCheck = field(default_factory=ClockCheck)
    sample: Sample = field(default_factory=Sample)
    pattern: Pattern | None = None
    altered: Altered | None = None
    old_repairs: Repairs | None = None
    """Those from before the sample's first reading."""
    trusted_from: float = -math.inf
    """Earlier readings were stamped by a clock that had been reset."""
    held_use: Floats | None = None
    """The use at the reading that `clock_check` holds."""
    load: Load | None = None
    """Once a fleet or a review has learned of the conditions."""

    @classmethod
    def under(cls, stress: Stress) -> "Cleaning":
        """Before any reading, for a member of a fleet that has learned this."""
        return cls(
            altered=None if stress.clock is None else Altered(History.empty(), _NONE), load=Load(stress)
        )

    @property
    def now(self) -> float:
        """The time of the latest trusted reading."""
        return float(self.figures[stream.TIME])

    @property
    def clock(self) -> float:
        """`now` on the model's clock: running time, weighted by the pace where conditions change that."""
        return self.now - float(self.figures[stream.LOST_TIME])

    @property
    def trusted_until(self) -> float:
        """Later readings are stamped far ahead, and no other has borne them out."""
        return self.now if len(self.clock_check.held) else math.inf

    @property
    def level(self) -> float:
        """Where there are operating levels, the signal's latest value at the top one."""
        return float(self.figures[stream.LEVEL])

    @property
    def idle_time(self) -> float:
        """Spent at a logged speed of zero, up to `now`."""
        return float(self.figures[stream.IDLE])

    @property
    def duty(self) -> float:
        return float(self.figures[stream.DUTY]) or 1.0

    @property
    def rate(self) -> float:
        """How much of the model's time usually passes in a unit of the asset's."""
        return self.duty if self.load is None else self.duty * self.load.pace

    @property
    def running(self) -> bool:
        return not self.figures[stream.STOPPED]

    @property
    def repairs(self) -> Repairs:
        parts = (self.old_repairs, None if self.pattern is None else self.pattern.repairs)
        return Repairs(np.concatenate([Repairs().rows, *(part.rows for part in parts if part is not None)]))

    def threshold_from(self, given: Threshold) -> Threshold:
        """A repair moves the first reading that a model sees, but not the threshold or the direction."""
        if self.pattern is None or given.value is None or not (len(self.pattern.repairs) or self.old_repairs):
            return given
        scale = self.pattern.scale
        return Threshold(given.level_for(scale.first), False, "up" if scale.span > 0 else "down")

    def times_at(self, clocks: Floats) -> Floats:
        """When the machine was running at these times of the model's clock."""
        if self.altered is None or not len(kept := self.altered.timeline.kept):
            return clocks
        return np.interp(clocks, kept.times, kept.values)

    def time_at(self, clock: float) -> float:
        return clock if self.altered is None else float(self.times_at(np.array([clock]))[0])


@dataclass(frozen=True, slots=True)
class Step:
    cleaning: Cleaning
    anew: Series | None
    """If the life was cleaned anew, all of it up to then. It replaces whatever was passed on before."""
    readings: Series
    """Those that follow."""


def cleaned(cleaning: Cleaning, readings: Series, settings: PlantSettings, use: Floats | None = None) -> Step:
    """`use` is the machine's at each reading, if it logs conditions."""
    if settings.screening:
        cleaning, readings, use = _trusted(cleaning, readings, use, settings.calendar)
    anew, parts = None, []
    while len(readings):
        cleaning, taken, passed = _passed_on(cleaning, readings, use, settings)
        readings, use = readings[taken:], None if use is None else use[taken:]
        parts.append(passed)
        if cleaning.figures[stream.COUNT] >= cleaning.figures[stream.DUE]:
            cleaning, whole = reviewed(cleaning, settings)
            if whole is not None:
                anew, parts = whole.readings, []
        if len(cleaning.sample) >= sampling.LIMIT:
            step_times = _NONE if cleaning.pattern is None else cleaning.pattern.repairs.times
            cleaning = cleaning.but(sample=cleaning.sample.thinned(step_times))
    return Step(cleaning, anew, parts[0] if len(parts) == 1 else Series.joined(parts))


def reviewed(cleaning: Cleaning, settings: PlantSettings) -> tuple[Cleaning, Cleaned | None]:
    """Also gives the whole sample cleaned, unless the readings passed on so far still stand."""
    before, sample, figures = cleaning.pattern, cleaning.sample, cleaning.figures.copy()
    if reset := first_trusted(sample, settings.calendar) if settings.screening else 0:
        sample = sample[reset:]
        cleaning = cleaning.but(sample=sample, trusted_from=float(sample.readings.times[0]))
    load = cleaning.load or Load()
    learns, streamed = _may_learn(load, sample, settings), before is None or not before.alters_readings
    if before is None and not (reset or learns) and (jump := jump_if_plain(sample, settings)) is not None:
        figures[stream.JUMP], figures[stream.DUE] = (
            jump,
            _next_review(figures, sample, settings, _GROWTH_IF_PLAIN),
        )
        return _with_pace(cleaning.but(figures=figures)), None
    figures[stream.DUE] = _next_review(figures, sample, settings, _REVIEW_GROWTH)
    first = before.scale.first if before is not None and cleaning.old_repairs is not None else None
    try:
        with np.errstate(all="ignore"):
            found = review(sample, settings, first, before, load.clock)
            if (
                learns
                and found.worn is not None
                and figures[stream.COUNT] >= _GROWTH_FOR_PACE * load.looked_at
            ):
                had_clock = load.clock is not None
                load = Load(
                    load.of_fleet, learn_own(*found.worn, settings.conditions), float(figures[stream.COUNT])
                )
                cleaning = cleaning.but(load=load)
                if had_clock or load.clock is not None:
                    found = review(sample, settings, first, before, load.clock)
    except (ArithmeticError, ValueError):
        # Readings must be stored even when they defeat the review.
        _log.exception("The review at reading %d failed", figures[stream.COUNT])
        return cleaning.but(figures=figures), None
    lost_time = figures[stream.LOST_TIME]
    _adopt(figures, found, sample)
    alters = cleaning.old_repairs is not None or (found.pattern is not None and found.pattern.alters_readings)
    if load.has_fleets_clock and streamed and not (alters or reset):
        # That clock has run from the first reading, so what was passed on still stands.
        figures[stream.LOST_TIME] = lost_time
        return _with_pace(cleaning.but(figures=figures, pattern=found.pattern)), None
    alters = alters or (load.clock is not None and settings.passes_on_stress)
    anew = found.cleaned if alters or reset or cleaning.altered is not None else None
    altered = _related(found.cleaned, found.pattern, settings) if alters else None
    cleaning = cleaning.but(figures=figures, pattern=found.pattern, altered=altered)
    return _without_old_teeth(_with_pace(cleaning)), anew


def _may_learn(load: Load, sample: Sample, settings: PlantSettings) -> bool:
    if not settings.conditions or sample.use is None or load.has_fleets_clock:
        return False
    means = conditions_between(sample.readings.times, sample.use)[0]
    varied = np.fmax.reduce(means, initial=-np.inf) > np.fmin.reduce(means, initial=np.inf)
    return load.clock is not None or any(
        moved and each.law != "none" for each, moved in zip(settings.conditions, varied, strict=True)
    )


def _with_pace(cleaning: Cleaning) -> Cleaning:
    load, sample = cleaning.load, cleaning.sample
    if load is None or load.clock is None or sample.use is None:
        return cleaning
    past = sampled_exposure(
        sample.readings, sample.use, None if cleaning.pattern is None else cleaning.pattern.stop
    )
    return cleaning.but(load=replace(load, pace=float(load.clock.at_edges(past)[-1]) / past.length))


def _paces(cleaning: Cleaning, times: Floats, use: Floats | None) -> Floats:
    """The stress clock's in the step up to each of these times, or none."""
    clock, sample = None if cleaning.load is None else cleaning.load.clock, cleaning.sample
    if clock is None or use is None:
        return _NONE
    time, before = (
        (times[:1], use[:1]) if sample.use is None else (sample.readings.times[-1:], sample.use[-1:])
    )
    return clock.paces(*conditions_between(np.concatenate((time, times)), np.concatenate((before, use))))


def _trusted(
    cleaning: Cleaning, readings: Series, use: Floats | None, calendar: bool
) -> tuple[Cleaning, Series, Floats | None]:
    check, trusted = checked(cleaning.clock_check, readings, calendar)
    if use is None or trusted is readings:
        return cleaning.but(clock_check=check), trusted, use
    times = cleaning.clock_check.held.followed_by(readings).times
    use = use if cleaning.held_use is None else np.concatenate((cleaning.held_use, use))
    held_use = use[-1:] if len(check.held) else None
    return (
        cleaning.but(clock_check=check, held_use=held_use),
        trusted,
        use[np.searchsorted(times, trusted.times)],
    )


def _passed_on(
    cleaning: Cleaning, readings: Series, use: Floats | None, settings: PlantSettings
) -> tuple[Cleaning, int, Series]:
    """Up to the next review, or until the sample is full. Gives how many that took, and the model's."""
    figures, pattern = cleaning.figures.copy(), cleaning.pattern
    number = int(figures[stream.COUNT])
    if not number:
        _begin(figures, settings)
    size = min(int(figures[stream.DUE]) - number, sampling.LIMIT - len(cleaning.sample))
    readings = readings[:size] if size < len(readings) else readings
    for recorded in (settings.records.repairs, settings.records.sensor_changes):
        if len(recorded) and number:
            coming = recorded[(recorded >= figures[stream.TIME]) & (recorded < readings.times[-1])]
            if len(coming):
                position = int(np.searchsorted(readings.times, coming[0], side="right"))
                figures[stream.DUE] = min(figures[stream.DUE], number + position + 1)

    use, levels = None if use is None else use[: len(readings)], None if pattern is None else pattern.levels
    values = (
        readings.values if pattern is None else pattern.without_effects_and_cycles(readings, use)
    ).copy()
    clocks, usable = np.empty(len(readings)), np.empty(len(readings), np.bool_)
    gains, shifts = (_NONE, _NONE) if levels is None else (levels.gains, levels.shifts)
    logged = _NO_USE if use is None else np.ascontiguousarray(use)
    paces = _paces(cleaning, readings.times, use)
    taken = stream.follow(
        figures, gains, shifts, readings.times, readings.values, logged, paces, values, clocks, usable
    )
    if taken < len(readings):
        readings, clocks, values, usable = readings[:taken], clocks[:taken], values[:taken], usable[:taken]
    if pattern is not None and pattern.has_peaks:
        values = pattern.with_codes_kept(readings.values, values)
    passed, altered = Series(clocks, values), cleaning.altered
    if np.count_nonzero(usable) < taken:
        passed = passed[usable]
    if altered is not None and len(passed):
        altered = altered.extended(Cleaned(passed, readings.times[usable]), settings.shocks)
    sample = cleaning.sample.extended(readings, number, None if use is None else use[:taken])
    return cleaning.but(figures=figures, sample=sample, altered=altered), taken, passed


def _begin(figures: Floats, settings: PlantSettings) -> None:
    if rule := stated_rule(settings.stages):
        figures[[stream.STOP_LOW, stream.STOP_HIGH]] = rule.low, rule.high
    figures[[stream.OUTAGE, stream.JUMP]] = math.inf
    figures[[stream.STOPPED_AT, stream.SURPRISED_AT]] = -math.inf
    figures[[stream.DUTY, stream.DUE, stream.ALLOWANCE]] = 1.0, _FIRST_REVIEW, stream.MOST_SURPRISES


def _next_review(figures: Floats, sample: Sample, settings: PlantSettings, growth: float) -> float:
    count, times = float(figures[stream.COUNT]), sample.readings.times
    since = count - figures[stream.SURPRISED_AT]
    for recorded in (settings.records.repairs, settings.records.sensor_changes):
        if len(past := recorded[(times[0] <= recorded) & (recorded < times[-1])]):
            since = min(since, np.count_nonzero(times > past[-1]))
    follow_up = next((each - since for each in _FOLLOW_UPS if each > since), math.inf)
    return count + min(max((growth - 1) * count // 1, 2), _WIDEST_REVIEW_GAP, follow_up)


def _adopt(figures: Floats, found: Review, sample: Sample) -> None:
    """Carry on from the sample's last reading as the review left it."""
    stop, duty = (None, None) if found.pattern is None else (found.pattern.stop, found.pattern.duty)
    readings = sample.readings
    stopped = readings.times[stop.holds(readings.values)] if stop else _NONE
    if stop is None and sample.use is not None:
        stopped = readings.times[sample.use[:, STANDS] > 0]
    figures[[stream.STOP_LOW, stream.STOP_HIGH, stream.SETTLING]] = (
        (stop.low, stop.high, stop.settling) if stop else 0.0
    )
    figures[[stream.DUTY, stream.OUTAGE]] = (
        (duty.share, OUTAGE_STEPS * duty.step) if duty else (1.0, math.inf)
    )
    figures[stream.STOPPED_AT] = stopped[-1] if len(stopped) else -math.inf
    figures[stream.STOPPED] = figures[stream.STOPPED_AT] == readings.times[-1]
    figures[[stream.LOST_TIME, stream.JUMP, stream.SLOPE]] = found.lost_time, found.jump, found.slope
    if len(last := found.cleaned.readings[-1:]):
        figures[[stream.LEVEL, stream.LEVEL_CLOCK]] = found.level, last.times[0]
        if found.pattern is not None and found.pattern.alters_readings and not figures[stream.AWAY]:
            figures[stream.PREVIOUS] = last.values[0]


def _related(whole: Cleaned, pattern: Pattern | None, settings: PlantSettings) -> Altered:
    shocks = settings.shocks
    if len(shocks) and pattern is not None:
        # Those in the part of a tooth that a repair undid go with it.
        steps, repair_steps = (
            np.searchsorted(whole.times, shocks),
            np.searchsorted(whole.times, pattern.repairs.times, "right"),
        )
        shocks = shocks[~np.isin(steps, repair_steps)]
    return Altered(History.empty(), _NONE).extended(whole, shocks)


def _without_old_teeth(cleaning: Cleaning) -> Cleaning:
    """The sample could not hold many teeth finely enough, so it keeps only the latest."""
    pattern = cleaning.pattern
    if pattern is None or len(pattern.repairs) <= _TEETH_KEPT:
        return cleaning
    every, recent = cleaning.repairs.rows, pattern.repairs.rows[-_TEETH_KEPT:]
    old = Repairs(every[:-_TEETH_KEPT][-_REPAIRS_REMEMBERED:])
    sample = cleaning.sample[cleaning.sample.readings.times > old.times[-1]]
    return cleaning.but(sample=sample, old_repairs=old, pattern=replace(pattern, repairs=Repairs(recent)))
