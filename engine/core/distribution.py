"""The one type in which every model gives its remaining useful life."""

import math
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self, overload

import numpy as np
from scipy.special import ndtr, ndtri

from engine.core import cdf_curve
from engine.core.series import Floats, as_floats

NEGLIGIBLE = 1e-4
"""A smaller chance of never failing is reported as 0, and the mean leaves out this much of the far tail."""

_LEAST_MASS = 1e-6
_OVERDUE = 1e-3
_TAIL_PROBIT = float(ndtri(1 - NEGLIGIBLE))
_LOG_TIME_LIMIT = 300.0
_MOST_KNOTS, _MOST_STORED_KNOTS = 4096, 56
_STORED_PROBITS = np.concatenate(([-6.0, -4.5], np.linspace(-3.5, 3.5, 26), [4.5, 6.0]))


@dataclass(frozen=True, slots=True, eq=False)
class RulDistribution:
    """The time left: a density on positive times, and a chance `p_never` of never failing.

    Build one with `from_table`, `from_cdf`, `never` or `immediate`. The density, the CDF and the quantiles
    all come from one monotone curve, so they agree with each other to rounding.

    >>> rul = RulDistribution.from_cdf(lambda t: 1 - np.exp(-t / 100), typical=50)
    >>> round(rul.median), round(rul.mean)
    (69, 100)
    """

    p_never: float
    _curve: Floats | None = field(repr=False)
    causes: Mapping[str, "Cause"] = field(default_factory=dict, repr=False)
    """Where a model tells kinds of failure apart, each of them by name."""

    @classmethod
    def never(cls) -> Self:
        """The threshold is never reached."""
        return cls(1.0, None)

    @classmethod
    def immediate(cls) -> Self:
        """The RUL is 0. All the mass is at that one point, so the density is 0 everywhere."""
        return cls(0.0, None)

    @classmethod
    def from_table(cls, times: Floats, cdf: Floats, p_never: float | None = None) -> Self:
        """From the chance of failing by each of some increasing times.

        Without `p_never`, whatever has not failed by the last time never does. With it, a table that
        stops short is continued by a log-normal tail, as is one that starts late.
        """
        times, cdf = np.array(times, dtype=np.float64), np.array(cdf, dtype=np.float64)
        if times.ndim != 1 or times.shape != cdf.shape or not len(times):
            raise ValueError("times and cdf must be one-dimensional, of one length, and not empty")
        total, highest, falls = cdf_curve.surveyed(times, cdf)
        if not math.isfinite(total):
            raise ValueError("times and cdf must be finite")
        if times[0] < 0 or times[-1] <= 0 or falls:
            raise ValueError("times must increase, from 0 or later")
        mass = min(highest, 1.0) if p_never is None else _mass(p_never)
        if mass < _LEAST_MASS:
            return cls.never()
        first = 0 if times[0] > 0 else np.count_nonzero(times == 0)
        probits = ndtri(np.minimum(np.maximum(cdf[first:] / mass, 0.0), 1.0))
        return cls(
            1 - mass if 1 - mass >= NEGLIGIBLE else 0.0, cdf_curve.through(np.log(times[first:]), probits)
        )

    @classmethod
    def from_cdf(cls, cdf: Callable[[Floats], Floats], typical: float, p_never: float = 0.0) -> Self:
        """From a vectorised CDF that tends to 1 - `p_never`, adding knots until it is matched to about 1e-5.

        `typical` is any time within a few powers of ten of the mass.
        """
        if not 0 < typical < math.inf:
            raise ValueError(f"typical must be a positive, finite time, not {typical}")
        mass = _mass(p_never)
        if mass < _LEAST_MASS:
            return cls.never()
        reach = np.sinh(np.linspace(-6.4, 6.4, 33))
        times = np.exp(np.unique(np.clip(math.log(typical) + reach, -_LOG_TIME_LIMIT, _LOG_TIME_LIMIT)))
        values = cdf(times)
        rough = np.ones(len(times) - 1, dtype=np.bool_)
        while True:
            result = cls.from_table(times, values, p_never)
            gains = np.diff(values) / mass
            rough &= (gains > 1e-8) & (times[1:] > times[:-1] * (1 + 1e-10))
            if not rough.any() or len(times) > _MOST_KNOTS:
                return result
            split = np.flatnonzero(rough)
            middles = np.sqrt(times[split] * times[split + 1])
            exact = cdf(middles)
            share = exact / mass
            error = np.abs(result.cdf(middles) / (1 - result.p_never) - share)
            allowed = np.minimum(3e-5, 0.001 * np.minimum(share, 1 - share) + 1e-8)
            rough[split] = (error > allowed) | (gains[split] > 0.05)
            rough = np.insert(rough, split + 1, rough[split])
            times, values = np.insert(times, split + 1, middles), np.insert(values, split + 1, exact)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        figures = np.frombuffer(data, "<f8")
        return cls(float(figures[0]), figures[1:].reshape(3, -1).copy() if len(figures) > 1 else None)

    def to_bytes(self) -> bytes:
        """A short form, on fewer knots and without `causes`."""
        knots = np.empty(0) if self._curve is None else self._curve
        if self._curve is not None and knots.shape[1] > _MOST_STORED_KNOTS:
            picks = np.unique(np.minimum(np.searchsorted(knots[1], _STORED_PROBITS), knots.shape[1] - 1))
            knots = cdf_curve.through(knots[0, picks], knots[1, picks])
        return struct.pack("<d", self.p_never) + knots.astype("<f8").tobytes()

    @property
    def mean(self) -> float:
        """Infinite if `p_never` is above 0. Otherwise it leaves out the last `NEGLIGIBLE` of the mass."""
        if self.p_never > 0:
            return math.inf
        if self._curve is None:
            return 0.0
        return cdf_curve.mean_until(self._curve, cdf_curve.invert(self._curve, _TAIL_PROBIT))

    @property
    def median(self) -> float:
        return self._quantile(0.5)

    @overload
    def quantile(self, probability: float) -> float: ...
    @overload
    def quantile(self, probability: Floats) -> Floats: ...
    def quantile(self, probability: float | Floats) -> float | Floats:
        """The time by which failure has this probability; infinite from 1 - `p_never` up."""
        if isinstance(probability, float | int):
            return self._quantile(probability)
        each = np.asarray(probability, dtype=np.float64)
        if self._curve is not None and each.size and each.min() > 0 and each.max() < 1 - self.p_never:
            probits = ndtri(each.ravel() / (1 - self.p_never))
            return cdf_curve.times_at(self._curve, probits).reshape(each.shape)
        return np.array([self._quantile(one) for one in each.ravel().tolist()]).reshape(each.shape)

    def interval(self, confidence: float) -> tuple[float, float]:
        """The central interval, with equal chances of failing before it and after it."""
        if not 0 < confidence < 1:
            raise ValueError(f"confidence must be between 0 and 1, not {confidence}")
        return self._quantile((1 - confidence) / 2), self._quantile((1 + confidence) / 2)

    @overload
    def cdf(self, time: float) -> float: ...
    @overload
    def cdf(self, time: Floats) -> Floats: ...
    def cdf(self, time: float | Floats) -> float | Floats:
        """The chance of failing within `time`."""
        times = as_floats(time, "time")
        given_failure = times >= 0 if self._curve is None else ndtr(_probits(self._curve, times)[0])
        result = np.asarray((1 - self.p_never) * given_failure, dtype=np.float64)
        return result if times.ndim else float(result)

    @overload
    def pdf(self, time: float) -> float: ...
    @overload
    def pdf(self, time: Floats) -> Floats: ...
    def pdf(self, time: float | Floats) -> float | Floats:
        """The density, whose mass is 1 - `p_never`."""
        times = as_floats(time, "time")
        result = np.zeros(times.shape)
        if self._curve is not None:
            probits, slopes = _probits(self._curve, times)
            per_log_time = (1 - self.p_never) * slopes * np.exp(-(probits**2) / 2) / math.sqrt(2 * math.pi)
            np.divide(per_log_time, times, out=result, where=times > 0)
        return result if times.ndim else float(result)

    def grid(self, points: int = 200) -> Floats:
        """Increasing times that span all but `NEGLIGIBLE` of the failures at each end.

        They are closest where the density bends most, so that straight lines between them draw it well.
        With no density (`never`, `immediate`) they run from 0 to 1.
        """
        if points < 2:
            raise ValueError(f"a grid needs at least 2 points, not {points}")
        if self._curve is None:
            return np.linspace(0.0, 1.0, points)
        start, end = cdf_curve.invert(self._curve, -_TAIL_PROBIT), cdf_curve.invert(self._curve, _TAIL_PROBIT)
        if end - start < 1e-12 * points:
            return np.exp(start + 1e-12 * (np.arange(points) - points // 2))
        knots = np.unique(np.clip(self._curve[0], start, end))
        fine = np.interp(np.linspace(0, len(knots) - 1, 16 * len(knots)), np.arange(len(knots)), knots)
        times = np.exp(fine)
        density, gains = self.pdf(times), np.abs(np.diff(self.cdf(times)))
        # A trapezoid's error grows as the cube of its width, so equal cube roots make the total least.
        need = np.cbrt(np.abs(np.diff(times) * (density[1:] + density[:-1]) / 2 - gains))
        need = (
            need / max(need.sum(), 1e-300) + 0.2 * gains / gains.sum() + 0.05 * np.diff(fine) / (end - start)
        )
        progress = np.concatenate(([0.0], np.cumsum(need)))
        chosen: Floats = np.interp(np.linspace(0, progress[-1], points), progress, fine)
        return np.exp(chosen)

    def scaled(self, factor: float) -> Self:
        """The distribution of `factor` times the RUL: the same distribution in another unit of time."""
        if not 0 < factor < math.inf:
            raise ValueError(f"factor must be positive and finite, not {factor}")
        causes = {
            name: Cause(each.probability, each.alone.scaled(factor)) for name, each in self.causes.items()
        }
        if self._curve is None:
            return replace(self, causes=causes)
        moved = self._curve.copy()
        moved[0] += math.log(factor)
        return type(self)(self.p_never, moved, causes)

    def after(self, elapsed: float) -> Self:
        """The distribution of the time left once `elapsed` has passed with no failure.

        An asset that has outlived nearly all of its distribution is taken to be at that distribution's far
        end.
        """
        if elapsed <= 0 or self._curve is None:
            return self
        elapsed = min(elapsed, self._quantile(1 - _OVERDUE))
        failed = self.cdf(elapsed)
        p_never = min(self.p_never / (1 - failed), 1.0)
        typical = self._quantile((failed + 1 - self.p_never) / 2) - elapsed
        rest = self.from_cdf(
            lambda times: (self.cdf(elapsed + times) - failed) / (1 - failed),
            typical if 0 < typical < math.inf else elapsed,
            p_never,
        )
        causes = {
            name: Cause(each.probability, each.alone.after(elapsed)) for name, each in self.causes.items()
        }
        return replace(rest, causes=causes)

    def _quantile(self, probability: float) -> float:
        if not 0 <= probability <= 1:
            raise ValueError(f"probability must be from 0 to 1, not {probability}")
        if self._curve is None:
            return math.inf if self.p_never else 0.0
        if probability >= 1 - self.p_never:
            return math.inf
        if probability == 0:
            return 0.0
        return math.exp(cdf_curve.invert(self._curve, float(ndtri(probability / (1 - self.p_never)))))


@dataclass(frozen=True, slots=True)
class Cause:
    """One kind of failure: the chance that it comes first, and its distribution were it the only kind."""

    probability: float
    alone: RulDistribution


def warped(rul: RulDistribution, warp: Callable[[Floats, Floats], Floats]) -> RulDistribution:
    """With each quantile moved. `warp` takes their log times and normal scores, given that failure comes."""
    causes = {name: Cause(each.probability, warped(each.alone, warp)) for name, each in rul.causes.items()}
    if rul._curve is None:
        return replace(rul, causes=causes)
    log_times, probits = rul._curve[:2]
    return RulDistribution(rul.p_never, cdf_curve.through(warp(log_times, probits), probits), causes)


def _mass(p_never: float) -> float:
    if not 0 <= p_never <= 1:
        raise ValueError(f"p_never must be from 0 to 1, not {p_never}")
    return 1 - float(p_never)


def _probits(knots: Floats, times: Floats) -> Floats:
    if np.isnan(times).any():
        raise ValueError("time must be a number, not NaN")
    return cdf_curve.evaluate(knots, np.log(np.maximum(times.ravel(), 5e-324))).reshape(2, *times.shape)
