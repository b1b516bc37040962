"""The laws by which a condition may change the pace of wear.

Each makes the log of the pace linear in terms of the condition: Arrhenius's in -1 / kT, a power law in its
logarithm, a log-linear one in the condition itself, and a category in one term for each value.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

import numpy as np

from engine.core.exposure import Exposure
from engine.core.series import Floats, evenly

Law = Literal["arrhenius", "power", "log_linear", "category", "none"]
LAWS: tuple[Law, ...] = get_args(Law)

PRIOR_EFFECT = 3.0
"""The prior deviation of the change of log pace over a condition's range: up to some hundredfold."""

_BOLTZMANN = 8.617333262e-5
_TEMPERATURE = re.compile(r"temp|celsius|kelvin|fahrenheit|ambient|°|deg_?[cfk]|^t(_[cfk])?$", re.IGNORECASE)
_KELVIN = re.compile(r"kelvin|(deg|[°_ (\[])k\W?$", re.IGNORECASE)
_FAHRENHEIT = re.compile(r"fahrenheit|(deg|[°_ (\[])f\W?$", re.IGNORECASE)
# The odds of each law before any data. Few levels of a condition hardly tell the laws apart.
_FOR_A_TEMPERATURE: dict[Law, float] = {"arrhenius": 0.85, "log_linear": 0.1, "power": 0.02, "category": 0.03}
_FOR_OTHERS: dict[Law, float] = {"power": 0.5, "log_linear": 0.45, "arrhenius": 0.02, "category": 0.03}
_FOR_CODES = 5.0
_MOST_LEVELS, _MOST_CATEGORIES = 8, 32
_SPANS_TO_HOLD = 40
# As shares of the highest value: what a power law takes zero for, and how far down its range is counted.
_AS_ZERO, _LOWEST_IN_RANGE = 1e-4, 0.05


class Condition(NamedTuple):
    name: str
    law: Law | None
    """None leaves it to the evidence."""


@dataclass(frozen=True, slots=True, eq=False)
class Term:
    """One condition under one law. It is 0 at the usual value, and changes by about 1 over the range seen."""

    position: int
    law: Law
    low: float
    high: float
    degrees: str
    """Those that Arrhenius's law takes the condition to be in."""
    levels: Floats
    """Of a category."""
    ordered: bool
    """Whether a category's levels are amounts, between and beyond which the effect goes on straight."""
    centre: Floats

    @property
    def size(self) -> int:
        return len(self.centre)

    @property
    def scale(self) -> float:
        """How much the law's own variable changes over the range."""
        low = max(self.low, _LOWEST_IN_RANGE * self.high) if self.law == "power" else self.low
        return abs(float(np.diff(self._variable(np.array([low, self.high])))[0])) or 1.0

    def at(self, values: Floats) -> Floats:
        """With a last axis of `size`. An unknown value, or category, counts as usual."""
        if self.law != "category":
            terms = self._variable(values)[..., None] / self.scale
        elif self.ordered:
            ones = np.eye(len(self.levels))
            beyond = (values - values.clip(self.levels[0], self.levels[-1])) / np.ptp(self.levels)
            terms = np.stack([np.interp(values, self.levels, each) for each in ones], axis=-1)
            terms = (terms + beyond[..., None] * (ones[-1] - ones[0])) / math.sqrt(2)
        else:
            matches = values[..., None] == self.levels
            terms = np.where(matches.any(axis=-1, keepdims=True), matches / math.sqrt(2), np.nan)
        return np.asarray(np.where(np.isnan(terms), 0.0, terms - self.centre))

    def is_impossible(self, value: float) -> bool:
        if self.law == "arrhenius":
            return bool(_in_kelvin(np.array(value), self.degrees) <= 0)
        return self.law == "power" and value < 0 <= self.low

    def over(self, means: Floats, sds: Floats) -> "Design":
        """A span in which the condition varied counts as two values, which have its mean and deviation.

        They are skewed so as to stay in the range, and so are exact for a machine that has only two.
        """
        mean, sd = means[:, self.position], sds[:, self.position]
        if not sd.any():
            return Design(self.at(mean), None, sd)
        place = (mean - self.low) / (self.high - self.low)
        share = np.where((place > 0) & (place < 1), place.clip(0.01, 0.99), 0.5)
        odds = np.sqrt(share / (1 - share))
        return Design(self.at(mean - sd * odds), self.at(mean + sd / odds), share)

    def _variable(self, values: Floats) -> Floats:
        if self.law == "power":
            return np.log(np.maximum(np.abs(values), _AS_ZERO * max(abs(self.low), abs(self.high))))
        if self.law == "arrhenius":
            return -1 / (_BOLTZMANN * np.maximum(_in_kelvin(values, self.degrees), 1.0))
        return values


class Design(NamedTuple):
    """A term over some spans: (spans, size) at each span's lower and upper value, and the upper's share."""

    lower: Floats
    upper: Floats | None
    share: Floats

    def factors(self, weights: Floats) -> Floats:
        """The log of each span's mean factor of the pace. No span's bits depend on another's."""
        lower = (self.lower * weights).sum(axis=1)
        if self.upper is None:
            return np.asarray(lower)
        rise = (self.upper * weights).sum(axis=1) - lower
        mixed = np.logaddexp(np.log1p(-self.share), np.log(self.share) + rise)
        return np.asarray(lower + np.where(rise == 0, 0.0, mixed))

    def slopes(self, weights: Floats) -> Floats:
        """(spans, size): of `factors`, by the weights."""
        if self.upper is None:
            return self.lower
        part = self.share * np.exp(self.upper @ weights - self.factors(weights))
        return np.asarray(self.lower + part[:, None] * (self.upper - self.lower))


def candidates(position: int, condition: Condition, seen: Sequence[Exposure]) -> list[tuple[Term, float]]:
    """The terms that a condition may have, with their odds, the likeliest first. None if it never varied."""
    low = float(np.fmin.reduce([each.lows[position] for each in seen]))
    high = float(np.fmax.reduce([each.highs[position] for each in seen]))
    if condition.law == "none" or not high - low > 1e-9 * abs(high):
        return []
    means, sds = (
        np.concatenate([getattr(each, of)[:, position] for each in seen]) for of in ("means", "sds")
    )
    shares = np.concatenate([each.spans / each.length / len(seen) for each in seen])
    steady = (sds == 0) & ~np.isnan(means)
    levels, which = np.unique(means[steady], return_inverse=True)
    are_codes = low in (0, 1) and levels.tolist() == list(range(int(low), int(low) + len(levels)))
    name, ordered = condition.name, condition.law is None and not are_codes
    degrees = "K" if _KELVIN.search(name) else "°F" if _FAHRENHEIT.search(name) else "°C"
    has_levels = (3 if ordered else 2) <= len(levels) <= _MOST_LEVELS and _mostly_holds(position, seen)
    levels = np.sort(
        levels[np.argsort(-np.bincount(which, shares[steady]), kind="stable")[:_MOST_CATEGORIES]]
    )

    odds = dict(_FOR_A_TEMPERATURE if _TEMPERATURE.search(name) else _FOR_OTHERS)
    odds["category"] = has_levels * (_FOR_CODES if are_codes else odds["category"])
    odds["power"] *= low >= 0
    coldest, hottest = _in_kelvin(np.array([low, high]), degrees)
    odds["arrhenius"] *= bool(coldest > 100 and hottest < 2500 and hottest - coldest > 1)
    if condition.law is not None:
        odds = {condition.law: float(condition.law != "category" or len(levels) > 1)}
    found = []
    for law in sorted((law for law in odds if odds[law]), key=lambda law: -odds[law]):
        own = levels if law == "category" else np.empty(0)
        term = Term(position, law, low, high, degrees, own, ordered, np.zeros(max(len(own), 1)))
        centre = shares @ term.at(means) / max(shares[~np.isnan(means)].sum(), 1e-300)
        found.append((replace(term, centre=centre), odds[law]))
    return found


def _mostly_holds(position: int, seen: Sequence[Exposure]) -> bool:
    """Whether it keeps each value for long enough that spans of a life do not blur its levels."""
    some = [seen[at].coarsened(_SPANS_TO_HOLD) for at in evenly(len(seen), _SPANS_TO_HOLD)]
    return bool(np.mean([each.spans @ (each.sds[:, position] == 0) / each.length for each in some]) > 0.5)


def _in_kelvin(values: Floats, degrees: str) -> Floats:
    return values if degrees == "K" else values + 273.15 if degrees == "°C" else (values + 459.67) / 1.8
