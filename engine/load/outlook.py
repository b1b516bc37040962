"""The pace of wear to come at a machine's usual use, and the doubt about it."""

import math
from dataclasses import dataclass

import numpy as np

from engine.core.exposure import Exposure, integral_at
from engine.core.series import Floats
from engine.load.analogs import variances_of
from engine.load.clock import Clock
from engine.load.stress import Stress

_BINS = 64
_LAGS = np.array([1, 2, 4, 8, 16])
# A season is known after so many years, if it is over half of a condition's variance.
_LEAST_YEARS, _YEARS_AHEAD, _STEPS_A_YEAR = 1.5, 4, 24


@dataclass(frozen=True, slots=True, eq=False)
class Outlook:
    starts: Floats
    """Of stretches of running time ahead, from 0. The last has no end."""
    factors: Floats
    """(stretches, conditions): the log of each condition's factor of the pace."""
    covariance: Floats
    """Of the errors of those."""
    reliance: float
    """How far the answer rests on the fleet's lives, and not on the machine's own pace so far."""

    @classmethod
    def of_new_member(cls, stress: Stress) -> "Outlook":
        assert stress.fleet is not None
        return cls(np.zeros(1), stress.fleet.factors[None], stress.fleet.covariance, 1.0)

    @classmethod
    def of(cls, stress: Stress | None, past: Exposure, left: float, year: float | None) -> "Outlook":
        """`left` is a typical stress time to failure, and `year` the running time in one, if known."""
        count, clock = past.means.shape[1], None if stress is None else stress.clock
        fleet = None if stress is None else stress.fleet
        stress_times = past.edges if clock is None else clock.at_edges(past)
        reliance = left / (left + float(stress_times[-1])) if fleet is not None and fleet.has_lives else 0.0
        if clock is None:
            return cls(np.zeros(1), np.zeros((1, count)), np.zeros((count, count)), reliance)

        factors = clock.fit.factors(past.means, past.sds).clip(-50, 50)
        starts, seasons, factors = _seasons(factors, past, year)
        so_far, change, doubt = _from_own_past(clock, factors, past, left)
        variances = variances_of(factors, past)
        if fleet is not None and fleet.analogs is not None and len(starts) == 1:
            shown, its_doubt, unexplained = fleet.analogs.change(past, stress_times, left)
            change, doubt = shown + unexplained * change, max(its_doubt, math.sqrt(unexplained) * doubt)
            variances = variances + fleet.analogs.variances
        # What is not one condition's own goes to those that vary, so that a plan which sets them removes it.
        shares = variances + 1e-12 * np.isin(np.arange(count), clock.fit.positions)
        shares /= shares.sum()
        own = np.log(past.spans @ np.exp(factors) / past.length)
        ahead = own + shares * (so_far + change - own.sum())
        return cls(starts, ahead + seasons, doubt**2 * np.outer(shares, shares), reliance)


def _binned(heights: Floats, past: Exposure) -> Floats:
    edges = np.linspace(past.edges[0], past.edges[-1], _BINS + 1)
    return np.diff(integral_at(edges, past.edges, heights), axis=0) * _BINS / past.length


def _seasons(factors: Floats, past: Exposure, year: float | None) -> tuple[Floats, Floats, Floats]:
    """The stretches ahead, the season's part of the log factors in each, and the past ones without it."""
    if year is not None and past.length >= _LEAST_YEARS * year:
        waves = _waves((past.edges[1:] - past.spans / 2 - past.edges[-1]) / year)
        design, seen = _binned(waves, past), _binned(factors, past)
        design, seen = design - design.mean(axis=0), seen - seen.mean(axis=0)
        sizes = np.linalg.lstsq(design, seen, rcond=None)[0]
        sizes *= (design @ sizes).var(axis=0) > seen.var(axis=0) / 2 + 1e-12
        if sizes.any():
            years = np.arange(_YEARS_AHEAD * _STEPS_A_YEAR + 1) / _STEPS_A_YEAR
            ahead = _waves(years + 0.5 / _STEPS_A_YEAR) @ sizes
            ahead[-1] = np.log(np.exp(ahead[:-1]).mean(axis=0))
            return years * year, ahead, factors - waves @ sizes
    return np.zeros(1), np.zeros((1, factors.shape[1])), factors


def _waves(years: Floats) -> Floats:
    return np.column_stack((np.cos(2 * np.pi * years), np.sin(2 * np.pi * years)))


def _from_own_past(clock: Clock, factors: Floats, past: Exposure, left: float) -> tuple[float, float, float]:
    """The log of the mean pace so far, and the mean and deviation of its change until failure.

    The pace is taken to return to its mean as fast as it has before, like an Ornstein-Uhlenbeck process.
    """
    paces = _binned(clock.bounded(factors.sum(axis=1))[:, None], past)[:, 0]
    mean = float(paces.mean())
    paces = paces / mean
    if (variance := float(paces.var())) < 1e-12:
        return math.log(mean), 0.0, 0.0
    apart = np.array([np.mean((paces[lag:] - paces[:-lag]) ** 2) for lag in _LAGS]) / (2 * variance)
    # In lengths of the past.
    memory = float((_LAGS / -np.log((1 - apart).clip(0.1, 0.999))).min()) / _BINS
    ahead = max(left / mean / past.length / memory, 1e-3)
    kept = -math.expm1(-ahead) / ahead
    wander = max(2 * (1 - kept) / ahead - kept**2, 0.0)
    unsure = min(2 * memory, 0.5)
    expected = 1 + kept * (float(paces[-1]) - 1)
    variance *= (wander + unsure * (1 - kept) ** 2) / (1 - unsure)
    return math.log(mean), math.log(expected), math.sqrt(math.log1p(variance / expected**2))
