"""What was learned of each condition, in users' terms. Intervals are at 90%."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from engine.core.exposure import Exposure
from engine.core.series import Floats
from engine.load.clock import LOG_LIFE, Fit, places_of
from engine.load.laws import Condition, Law, Term
from engine.load.projection import Trace
from engine.load.stress import Stress

_UNITS = {"arrhenius": "eV", "power": "exponent", "log_linear": "per unit"}
_CURVE_POINTS = 25


class Estimate(NamedTuple):
    value: float
    lower: float
    upper: float


@dataclass(frozen=True, slots=True)
class Finding:
    """How one condition bears on the pace of wear."""

    condition: str
    law: Law | None
    """None where none was named and the condition has never varied."""
    can_tell: bool
    """Whether the data show an effect. False is no finding that there is none."""
    coefficient: Estimate | None
    """Positive if wear is faster at higher values. None for a category, or with nothing to go by."""
    unit: str
    """Of the coefficient: "eV", "exponent" or "per unit", which is of the log of the pace. Else empty."""
    lowest: float | None
    highest: float | None
    usual: float | None
    """These three are None before the condition's first value."""
    categories: tuple[float, ...]
    """The values seen, where the law is `category`."""
    summary: str
    """All of this in a sentence."""


@dataclass(frozen=True, slots=True, eq=False)
class LifeCurve:
    """A fleet's lives against one condition, in running time and units of RUL."""

    finding: Finding
    values: Floats
    """Each life's mean of the condition."""
    lengths: Floats
    failed: tuple[bool, ...]
    grid: Floats
    """Values of the condition. It is empty where no curve can be drawn."""
    median: Floats
    lower: Floats
    upper: Floats
    """At `grid`, with the other conditions as usual: the median life, and the interval of that median."""


def can_tell(stress: Stress | None, position: int) -> bool:
    """A condition on the clock may still only stand in for another that moves with it."""
    if stress is None or position not in stress.plain.positions:
        return False
    estimate = _coefficient(stress.rivals[0], position)
    return estimate is None or estimate.lower * estimate.upper > 0


def finding_of(position: int, condition: Condition, stress: Stress | None, own: Exposure | None) -> Finding:
    """`own` is one machine's use, if it is about one."""
    seen, fit = stress or own, None if stress is None else stress.rivals[0]
    figures = (
        [np.nan] * 3 if seen is None else [seen.lows[position], seen.highs[position], seen.usual[position]]
    )
    if own is not None and not np.isnan(own.usual[position]):
        figures[2] = own.usual[position]
    lowest, highest, usual = (None if np.isnan(each) else float(each) for each in figures)
    term = None if fit is None else _term_of(fit, position)
    estimate, tells = None if fit is None else _coefficient(fit, position), can_tell(stress, position)
    categories = () if term is None else tuple(term.levels.tolist())
    if term is not None and categories and not term.ordered and usual is not None:
        usual = min(categories, key=lambda each: abs(each - figures[2]))
    law, unit = condition.law if term is None else term.law, "" if term is None else _UNITS.get(term.law, "")
    summary = _summary(condition, term, estimate, tells, lowest != highest)
    return Finding(condition.name, law, tells, estimate, unit, lowest, highest, usual, categories, summary)


def life_curve(
    position: int, condition: Condition, stress: Stress | None, lives: Sequence[Trace]
) -> LifeCurve:
    points = [(each.exposure.usual[position], each.length, each.failed) for each in lives]
    values, lengths, failed = np.array([each for each in points if not np.isnan(each[0])]).reshape(-1, 3).T
    curve = np.empty((4, 0))
    if stress is not None and stress.fleet is not None and stress.fleet.has_lives:
        fit = stress.rivals[0]
        if (term := _term_of(fit, position)) is not None:
            grid = term.levels if len(term.levels) else np.linspace(term.low, term.high, _CURVE_POINTS)
            settings = np.full((len(grid), len(stress.usual)), np.nan)
            settings[:, position] = grid
            logs, slopes = fit.log_paces(Exposure.steady(settings))
            slopes[:, LOG_LIFE] = -1.0
            sds = np.sqrt(((slopes @ fit.covariance) * slopes).sum(axis=1) + stress.fleet.unseen**2)
            centre = fit.estimate[LOG_LIFE] - logs - np.delete(stress.fleet.factors, position).sum()
            reach = stdtrit(fit.freedom, 0.95) * sds
            curve = np.vstack((grid, np.exp(np.clip([centre, centre - reach, centre + reach], -300, 300))))
    finding = finding_of(position, condition, stress, None)
    return LifeCurve(finding, values, lengths, tuple(map(bool, failed)), *curve)


def _term_of(fit: Fit, position: int) -> Term | None:
    return next((term for term in fit.terms if term.position == position), None)


def _coefficient(fit: Fit, position: int) -> Estimate | None:
    for term, place in zip(fit.terms, places_of(fit.terms), strict=True):
        if term.position == position and term.law != "category":
            value, at = float(fit.estimate[place.start]), place.start
            reach = float(stdtrit(fit.freedom, 0.95) * np.sqrt(fit.covariance[at, at]))
            return Estimate(*(each / term.scale for each in (value, value - reach, value + reach)))
    return None


def _summary(
    condition: Condition, term: Term | None, estimate: Estimate | None, tells: bool, varied: bool
) -> str:
    name = condition.name
    if condition.law == "none":
        return f"The law of {name} is set to none, so it is taken not to change the pace of wear."
    cannot = f"The data cannot tell how {name} changes the pace of wear"
    if term is None:
        return f"{cannot} yet." if varied else f"{cannot}, since it has not varied."
    if estimate is None:
        return (
            f"The pace of wear differs with {name}, taken as {len(term.levels)} categories."
            if tells
            else f"{cannot}."
        )
    what = {
        "arrhenius": f"Arrhenius's law, taking it in {term.degrees}, with an activation energy in eV",
        "power": "a power law, with an exponent",
        "log_linear": "a log-linear law, with a change of log pace per unit",
    }[term.law]
    between = f"{estimate.lower:.3g} to {estimate.upper:.3g}"
    if not tells:
        return f"{cannot}. They allow {what} from {between}."
    direction = "faster" if estimate.value > 0 else "slower"
    return f"Wear is {direction} at higher {name}, by {what} of {estimate.value:.3g} ({between})."
