"""How far the pace under a plan is in doubt, and why, in words."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from engine.core.exposure import Exposure
from engine.core.series import Floats
from engine.load.clock import LOG_LIFE, Fit, log_mean
from engine.load.findings import can_tell
from engine.load.laws import Condition, Term
from engine.load.stress import Stress

# A law may bend outside the range seen: by this share of what it says there.
_BEND = 0.05
# An effect that is off the clock begins to move a plan's answer from so many standard errors.
_LIKELY = 2.0
# With nothing to go by, the deviation of the log pace is this many times a condition's relative change.
_UNKNOWN_POWER, _WHOLLY_UNKNOWN = 2.0, 1.5
# A machine's own use is outside its fleet's from this share of the range beyond it.
_FAR = 0.25


def of_the_laws(stress: Stress, past: Exposure, planned: Floats, reliance: float) -> tuple[Floats, Floats]:
    """The shift of each stretch's log pace from the clock's, and the covariance of the errors.

    `planned` is (stretches, conditions), with NaN for the usual use. Within what was seen, the clock's fit
    gives the doubt. A plan's comes from fits of every condition, under each law that is still likely.
    """
    usual, is_free = past.as_one_span(), np.isnan(planned)
    ahead = Exposure.steady(np.where(is_free, usual.means, planned))
    ahead = replace(ahead, sds=np.where(is_free, usual.sds, 0.0))
    clocked, covariance = _wearing(stress.plain, past, ahead, reliance)
    if is_free.all() and not outside_the_fleet(stress, usual.means[0]):
        return np.zeros(len(planned)), covariance
    speeds, covariances = map(
        np.array, zip(*(_wearing(fit, past, ahead, reliance) for fit in stress.rivals), strict=True)
    )
    chances = softmax([fit.evidence for fit in stress.rivals])
    apart, left_off = speeds - chances @ speeds, speeds[0] - clocked
    bend = _beyond(stress.plain, ahead.means)
    covariance = np.tensordot(chances, covariances, 1) + (apart.T * chances) @ apart
    taken = left_off * (1 - _LIKELY**2 * np.diag(covariance) / (left_off**2 + 1e-300)).clip(0)
    return taken - apart[0], covariance + np.outer(left_off - taken, left_off - taken) + np.outer(bend, bend)


def of_the_unknown(
    conditions: Sequence[Condition], stress: Stress | None, past: Exposure, planned: Floats
) -> Floats:
    """The covariance from planned conditions that no fit has."""
    usual, fitted = past.usual, [] if stress is None else stress.rivals[0].positions
    if stress is not None:
        usual = np.where(np.isnan(usual), stress.usual, usual)
    size = np.fmax(np.fmax(np.abs(usual), np.abs(planned)), past.highs - past.lows) + 1e-300
    errors = (_UNKNOWN_POWER * (planned - usual) / size).clip(-_WHOLLY_UNKNOWN, _WHOLLY_UNKNOWN)
    errors = np.where(np.isnan(planned), 0.0, np.where(np.isnan(usual), _WHOLLY_UNKNOWN, errors))
    errors[:, [at in fitted or each.law == "none" for at, each in enumerate(conditions)]] = 0.0
    return np.asarray(errors @ errors.T)


def outside_the_fleet(stress: Stress, usual: Floats) -> list[int]:
    """The conditions on the clock at which a machine runs, and its fleet has not."""
    return [
        term.position
        for term in stress.plain.terms
        if _is_new(term, usual[term.position], _FAR * (term.high - term.low))
    ]


def require_possible(stress: Stress, planned: Floats) -> None:
    for term in stress.plain.terms:
        if wrong := [each for each in planned[:, term.position].tolist() if term.is_impossible(each)]:
            bound = "absolute zero" if term.law == "arrhenius" else "0, where its power law ends"
            raise ValueError(f"a {stress.names[term.position]} of {wrong[0]:g} is below {bound}")


def warnings_on(
    conditions: Sequence[Condition], stress: Stress | None, past: Exposure, planned: Floats
) -> Iterator[str]:
    terms = {} if stress is None else {term.position: term for term in stress.rivals[0].terms}
    for at, (name, law) in enumerate(conditions):
        values = planned[~np.isnan(planned[:, at]), at].tolist()
        if not values:
            continue
        if law == "none":
            yield f"The law of {name} is set to none, so the plan's {name} changes nothing."
            continue
        if not can_tell(stress, at):
            yield (
                f"The data cannot tell how {name} changes the pace of wear, so the answer is wider. "
                "It may well have an effect."
            )
        seen = past if stress is None else stress
        low, high, term = float(seen.lows[at]), float(seen.highs[at]), terms.get(at)
        if new := [each for each in values if each < low or each > high]:
            yield (
                f"The plan's {name} of {new[0]:g} is outside the range seen, {low:g} to {high:g}, "
                "so the answer is an extrapolation, and wider."
            )
        elif term is not None and (new := [each for each in values if _is_new(term, each, 0.0)]):
            yield f"The plan's {name} of {new[0]:g} is a category not seen before, so the answer is wider."


def _is_new(term: Term, value: float, margin: float) -> bool:
    if term.law == "category" and not term.ordered and not margin:
        return value not in term.levels
    return bool(value < term.low - margin or value > term.high + margin)


def _wearing(fit: Fit, past: Exposure, ahead: Exposure, reliance: float) -> tuple[Floats, Floats]:
    """The log of how fast each stretch uses up the life, but for a constant, and the covariance of that.

    An error of the law cancels as far as the answer rests on the machine's own pace under the same use.
    """
    logs, slopes = fit.log_paces(ahead)
    before, its_slopes = log_mean(*fit.log_paces(past), past.spans)
    slopes = slopes - (1 - reliance) * its_slopes
    slopes[:, LOG_LIFE] = -reliance
    speeds = logs - (1 - reliance) * before - reliance * fit.estimate[LOG_LIFE]
    return speeds, fit.heavy_tails**2 * slopes @ fit.covariance @ slopes.T


def _beyond(fit: Fit, values: Floats) -> Floats:
    """The deviation of each stretch's log pace from values that the clock has not seen."""
    variances, steady = np.zeros(len(values)), np.zeros(values.shape)
    factors = fit.factors(values, steady)
    for term in fit.terms:
        own, within = values[:, term.position], values.clip(term.low, term.high)
        if term.law == "category" and not term.ordered:
            levels = np.repeat(term.levels[:, None], values.shape[1], axis=1)
            spread = np.ptp(fit.factors(levels, np.zeros(levels.shape))[:, term.position])
            variances += spread**2 * ~(np.isin(own, term.levels) | np.isnan(own))
        else:
            variances += (_BEND * (factors - fit.factors(within, steady))[:, term.position]) ** 2
    return np.sqrt(variances if fit.combinations is None else variances + fit.combinations.unseen(values))
