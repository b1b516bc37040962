"""From the model's RUL to the machine's: what the cleaning took out of the readings goes back in here."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from engine.core.distribution import RulDistribution, warped
from engine.core.model import Level
from engine.core.series import Floats
from engine.signals.plant.cleaning import Cleaning
from engine.signals.plant.review import Pattern
from engine.signals.plant.scale import despiked
from engine.signals.use import STANDS

# The chance that a rise within a known range is a swing, and the spread of log RUL if it is.
_SWING_CHANCE, _SWING_SPREAD = 0.95, 1.2
# An answer is calm enough already if these quantiles are as late as a swing's.
_CALM_AT = np.array([0.05, 0.5])
_PROBITS = np.linspace(-4.5, 4.5, 25)
_WIDEST_DOUBT = 1.0
_ENOUGH_WEAR = 0.25


def with_earlier_teeth(
    rul: RulDistribution | None, cleaning: Cleaning, level: Level
) -> RulDistribution | None:
    """In ticks of running time. The two answers' log quantiles are averaged, the surer counting for more."""
    pattern = cleaning.pattern
    if pattern is None or pattern.earlier_teeth is None:
        return rul
    wear, wear_sd = (
        (level.mean - pattern.scale.first) / pattern.scale.span,
        level.sd / abs(pattern.scale.span),
    )
    if wear >= 1:
        return rul
    centre, spread = pattern.earlier_teeth.time_left(cleaning.clock, wear, wear_sd)
    low, high = (0.0, math.inf) if rul is None else rul.interval(0.8)
    if rul is None or not 0 < low <= high < math.inf:
        return _log_normal(centre, spread)
    own = spread**2 / (spread**2 + (math.log(high / low) / 2.56) ** 2)
    # A model that has seen little wear goes mostly by the age, and errs early.
    own *= min(max(wear - min(pattern.earlier_teeth.start_wear, 0.0), 0.0) / _ENOUGH_WEAR, 1.0)
    mixed = warped(rul, lambda logs, probits: own * logs + (1 - own) * (centre + spread * probits))
    # A machine that has worn before will wear again.
    return replace(mixed, p_never=0.0)


def with_swing(rul: RulDistribution, pattern: Pattern | None, level: Level) -> RulDistribution:
    """In ticks of running time. Where the signal may only be swinging, the answer is wide and calm."""
    if pattern is None or pattern.swing is None:
        return rul
    if (level.mean - pattern.scale.first) / pattern.scale.span > pattern.swing.top:
        return rul
    calm = _log_normal(math.log(pattern.swing.time_left), _SWING_SPREAD)
    if (rul.quantile(_CALM_AT) >= calm.quantile(_CALM_AT)).all():
        return rul
    times = np.concatenate(
        (rul.quantile((1 - rul.p_never) * ndtr(_PROBITS[::2])), calm.quantile(ndtr(_PROBITS)))
    )
    times = np.unique(times[(times > 0) & np.isfinite(times)])
    cdf = _SWING_CHANCE * calm.cdf(times) + (1 - _SWING_CHANCE) * rul.cdf(times)
    return RulDistribution.from_table(times, cdf, (1 - _SWING_CHANCE) * rul.p_never)


def until_a_peak(rul: RulDistribution, cleaning: Cleaning, level: float, threshold: float) -> RulDistribution:
    """In ticks of running time. The peaks may pass the threshold a while before the next one comes."""
    pattern = cleaning.pattern
    if pattern is None or rul.p_never >= 1:
        return rul
    waits = []
    if pattern.cycles is not None:
        waits.append((float(pattern.cycles.periods.max()) / 2, pattern.cycles.swing(level)))
    for each in (pattern.effects, pattern.levels):
        if each is not None:
            waits.append(((1.0 if rul.median == 0 else each.elsewhere) * each.wait, each.swing(level)))
    if not waits:
        return rul
    # Quick wear does not wait for a peak: it lifts the troughs to the threshold first.
    distance = (threshold - level) * math.copysign(1, pattern.scale.span)
    pace = rul.median / distance if distance > 0 and 0 < rul.median < math.inf else math.inf
    wait = sum(min(longest * cleaning.rate, pace * swing / 2) for longest, swing in waits if swing > 0)
    if wait <= 0:
        return rul
    if rul.median == 0:
        return RulDistribution.from_cdf(lambda times: -np.expm1(-times / wait), wait)
    return widened(rul, 1.0, wait, wait)


def awaits_a_peak(cleaning: Cleaning, level: float, threshold: float) -> bool:
    """Whether the peaks would be past the threshold, though no reading has been yet."""
    pattern, readings = cleaning.pattern, cleaning.sample.readings
    if pattern is None or not pattern.has_peaks:
        return False
    sign = math.copysign(1.0, pattern.scale.span)
    if sign * (level - threshold) >= pattern.swing_at(level):
        return False
    counts = readings.times > max(cleaning.repairs.times, default=-math.inf)
    values = readings.values[
        counts if cleaning.sample.use is None else counts & (cleaning.sample.use[:, STANDS] == 0)
    ]
    values = values if pattern.stop is None else values[~pattern.stop.holds(values)]
    return not (sign * (despiked(values) - threshold) >= 0).any()


def at_usual_duty(rul: RulDistribution, pattern: Pattern | None, ticks_per_unit: float) -> RulDistribution:
    """From running time to the asset's own clock, both in units of RUL."""
    if pattern is None or pattern.duty is None or rul.p_never >= 1 or rul.median == 0:
        return rul
    typical = rul.quantile((1 - rul.p_never) / 2) / pattern.duty.share
    return widened(
        rul, 1 / pattern.duty.share, 0.0, pattern.duty.doubt(typical * ticks_per_unit) / ticks_per_unit
    )


def widened(rul: RulDistribution, stretch: float, delay: float, doubt: float) -> RulDistribution:
    """Stretch and delay the times, and add an independent error whose standard deviation is `doubt`."""

    def warp(logs: Floats, probits: Floats) -> Floats:
        moved = np.logaddexp(logs + math.log(stretch), math.log(delay) if delay else -math.inf)
        centre = float(np.interp(0.0, probits, moved))
        spread = min(doubt / math.exp(centre), _WIDEST_DOUBT)
        spread_out: Floats = centre + np.sign(probits) * np.hypot(moved - centre, spread * probits)
        return spread_out

    return warped(rul, warp)


def _log_normal(centre: float, spread: float) -> RulDistribution:
    return RulDistribution.from_table(np.exp(centre + spread * _PROBITS), ndtr(_PROBITS), 0.0)
