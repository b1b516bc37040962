"""Turn a time left on the stress clock into time, at the usual use or under a plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from engine.core.distribution import RulDistribution, warped
from engine.core.exposure import Exposure, integral_at
from engine.core.series import Floats
from engine.load import doubt
from engine.load.laws import Condition
from engine.load.outlook import Outlook
from engine.load.plan import Plan
from engine.load.stress import Stress

_PROBITS = np.linspace(-4.5, 4.5, 91)
# Bounds on the log of the pace, and on its deviation, which by then says only that nothing is known.
_FURTHEST, _WIDEST = 40.0, 2.5


@dataclass(frozen=True, slots=True, eq=False)
class Schedule:
    """A plan as arrays, with a first stretch from 0. The last has no end."""

    starts: Floats
    duties: Floats
    conditions: Floats
    """(stretches, conditions), with NaN for the usual use."""

    @classmethod
    def of(cls, plan: Plan, conditions: Sequence[Condition], duty: float) -> "Schedule":
        """`duty` is the usual one."""
        rows = [[0.0, duty, *[math.nan] * len(conditions)]]
        for step in plan.steps:
            own = (
                step.conditions.get(each.name, held)
                for each, held in zip(conditions, rows[-1][2:], strict=True)
            )
            rows.append([step.start, rows[-1][1] if step.duty is None else step.duty, *own])
        table = np.array(rows[1:] if len(rows) > 1 and not rows[1][0] else rows, np.float64).clip(
            -1e100, 1e100
        )
        return cls(table[:, 0], table[:, 1], table[:, 2:])

    @property
    def running_starts(self) -> Floats:
        return np.concatenate(([0.0], np.cumsum(np.diff(self.starts) * self.duties[:-1])))


def in_running_time(
    rul: RulDistribution,
    conditions: Sequence[Condition],
    stress: Stress | None,
    past: Exposure,
    outlook: Outlook,
    schedule: Schedule,
) -> RulDistribution:
    """`rul` is on the stress clock."""
    starts = np.union1d(outlook.starts, schedule.running_starts)
    planned = schedule.conditions[np.searchsorted(schedule.running_starts, starts, "right") - 1]
    factors, is_free = (
        outlook.factors[np.searchsorted(outlook.starts, starts, "right") - 1],
        np.isnan(planned),
    )
    shift, covariance = 0.0 * starts, is_free @ outlook.covariance @ is_free.T
    if not is_free.all():
        covariance = covariance + doubt.of_the_unknown(conditions, stress, past, planned)
        if stress is not None:
            values = np.vstack((past.usual, np.where(is_free, past.usual, planned)))
            at_values = stress.plain.factors(values, np.zeros(values.shape))
            factors = at_values[1:] + np.where(is_free, factors - at_values[0], 0.0)
    if stress is not None:
        shift, of_laws = doubt.of_the_laws(stress, past, planned, outlook.reliance)
        covariance = covariance + of_laws
    paces = np.exp((factors.sum(axis=1) + shift).clip(-_FURTHEST, _FURTHEST))
    return spent_at(_doubted(rul, np.diff(starts) * paces[:-1], covariance), starts, paces)


def spent_at(rul: RulDistribution, starts: Floats, rates: Floats) -> RulDistribution:
    """The time until `rul` is used up, at rates that each hold from one start on. A rate may be 0."""
    if rul.p_never >= 1 or rul.median == 0:
        return rul
    if (rates == rates[0]).all() and rates[0] > 0:
        return rul if rates[0] == 1 else rul.scaled(1 / float(rates[0]))
    at_starts = np.concatenate(([0.0], np.cumsum(np.diff(starts) * rates[:-1])))
    amounts = rul.quantile((1 - rul.p_never) * ndtr(_PROBITS))
    stretch = np.searchsorted(at_starts[1:], amounts)
    reached = rates[stretch] > 0
    times = starts[stretch][reached] + (amounts - at_starts[stretch])[reached] / rates[stretch][reached]
    times = np.union1d(times, starts[1:])
    times = times[(times > 0) & np.isfinite(times)]
    if not len(times):
        return RulDistribution.never()
    cdf = rul.cdf(integral_at(times, np.append(starts, starts[-1]), rates[:, None])[:, 0])
    return RulDistribution.from_table(
        times, cdf, rul.p_never if rates[-1] else 1 - rul.cdf(float(at_starts[-1]))
    )


def _doubted(rul: RulDistribution, amounts: Floats, covariance: Floats) -> RulDistribution:
    """Each quantile is widened by the errors of the stretches that it spans, which hold these amounts."""
    before, most = np.concatenate(([0.0], np.cumsum(amounts))), np.append(amounts, math.inf)
    covariance = np.nan_to_num(covariance, nan=_WIDEST**2).clip(-1e6, 1e6)

    def warp(logs: Floats, probits: Floats) -> Floats:
        centre, moved = float(np.interp(0.0, probits, logs)), logs
        # A widened quantile reaches into other stretches, so it is widened again by their errors.
        for _ in range(2 if len(amounts) else 1):
            reach = np.exp((logs + moved) / 2)[:, None]
            shares = (reach - before).clip(0, most) / reach
            sds = np.sqrt(((shares @ covariance) * shares).sum(axis=1).clip(0, _WIDEST**2))
            moved = centre + np.sign(probits) * np.hypot(logs - centre, sds * probits)
        return np.where(probits < 0, np.minimum.accumulate(moved[::-1])[::-1], np.maximum.accumulate(moved))

    return warped(rul, warp) if covariance.any() else rul
