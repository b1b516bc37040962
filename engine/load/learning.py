"""Fit the laws to the evidence, choose among them, and put the clear ones on the clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.core.exposure import Exposure
from engine.core.series import Floats, Series
from engine.load.clock import FIRST_WEIGHT, LOG_LIFE, Fit, Part, places_of
from engine.load.combinations import Combinations
from engine.load.laws import PRIOR_EFFECT, Condition, Term, candidates
from engine.load.lengths import Lengths
from engine.load.slopes import Slopes
from engine.load.stress import Stress

FLEET_ODDS, _OWN_ODDS = 10.0, 50.0
"""The Bayes factor that puts a condition on the clock. One machine looks many times, so it needs more."""
_ODDS_TOGETHER = 3.0
_MOST_STEPS, _SETTLED, _LONGEST_STEP = 25, 0.02, 2.0
# A rival law is kept while it has this chance against the best.
_LEAST_CHANCE, _MOST_RIVALS = 0.02, 6

Choice = tuple[tuple[Term, float], ...]


@dataclass(frozen=True)
class Evidence:
    lengths: Lengths | None
    slopes: Sequence[Slopes]
    _latest: dict[tuple[int, int], Floats] = field(default_factory=dict)
    """By a term's position and size, the weights that the next fit starts from."""

    def fit(self, choice: Choice, combinations: Combinations | None = None) -> Fit:
        """By Gauss and Newton, with Laplace's approximation of the marginal likelihood."""
        terms = tuple(term for term, _ in choice)
        parts: list[Lengths | Slopes] = [*filter(None, [self.lengths]), *self.slopes]
        weighted: tuple[Part, ...] = terms if combinations is None else (*terms, combinations)
        size = FIRST_WEIGHT + sum(each.size for each in weighted)
        precision, estimate = np.full(size, PRIOR_EFFECT**-2), np.zeros(size)
        precision[LOG_LIFE] = 1e-6
        estimate[LOG_LIFE] = 0.0 if self.lengths is None else self.lengths.typical
        places = {(term.position, term.size): at for term, at in zip(terms, places_of(terms), strict=True)}
        for key, place in places.items():
            estimate[place] = self._latest.get(key, 0.0)
        for part in parts:
            part.start(weighted)
        reach, before = _LONGEST_STEP, np.zeros(size)
        for _ in range(_MOST_STEPS):
            values, gradients, informations = zip(*(part.near(estimate) for part in parts), strict=True)
            covariance = np.linalg.inv(sum(informations) + np.diag(precision))
            gradient = sum(gradients) - precision * estimate
            step = covariance @ gradient
            peak = sum(values) + float(step @ gradient - precision @ estimate**2) / 2
            changes = [math.sqrt(abs(step @ gradient)) / 4]
            # A slope that has turned shows that the last step went too far.
            reach /= 2 if gradient @ before < 0 else 1
            step /= max(float(np.abs(step).max()) / reach, 1.0)
            estimate, before = estimate + step, step
            changes += [part.adapt(step, covariance) for part in parts]
            if max(changes) < _SETTLED and (self.lengths is None or self.lengths.is_settled):
                break
        volume = (np.linalg.slogdet(covariance)[1] + np.log(precision).sum()) / 2
        evidence = float(peak + volume) + sum(math.log(odds) for _, odds in choice)
        if not math.isfinite(evidence + estimate.sum()):
            raise FloatingPointError("the fit of the pace is not finite")
        self._latest.update({key: estimate[place] for key, place in places.items()})
        spent = 1 + sum(max(term.size - 1, 1) for term in terms)
        # The priors of the variances are worth about two observations, and neighbouring rises are not free.
        count = (0 if self.lengths is None else self.lengths.count) + sum(
            each.count for each in self.slopes
        ) / 2
        scatter = math.nan
        if self.lengths is not None:
            scatter, moved = self.lengths.scatter, self.lengths.shared_error(covariance)
            covariance = covariance + np.outer(moved, moved)
        return Fit(terms, combinations, estimate, covariance, scatter, max(count - spent, 0) + 2.0, evidence)


def learn_stress(
    evidence: Evidence, conditions: Sequence[Condition], seen: Sequence[Exposure], odds: float
) -> Stress:
    """`seen` is the use of each life in the evidence."""
    best, *others = _likely_laws(evidence, [candidates(at, each, seen) for at, each in enumerate(conditions)])
    # Among more conditions, one more often seems to tell. To name a law is to say that there is an effect.
    kept = _telling(
        best[1], [odds * len(best[0]) if each.law is None else odds / FLEET_ODDS for each in conditions]
    )
    on_clock = tuple(each for each in best[0] if each[0].position in kept)
    plain = best[1] if on_clock == best[0] else evidence.fit(on_clock)
    rivals = [fit for _, fit in (best, *others)]
    if combinations := Combinations.of(plain.terms, seen):
        together = evidence.fit(on_clock, combinations)
        if together.evidence > plain.evidence + math.log(_ODDS_TOGETHER):
            plain, rivals = together, [evidence.fit(choice, combinations) for choice, _ in (best, *others)]
    fastest = max(float(plain.log_paces(each)[0].max()) for each in seen)
    names = tuple(each.name for each in conditions)
    return Stress(names, plain, fastest, tuple(rivals), *ranges_of(seen), _usual(seen))


def _likely_laws(evidence: Evidence, offers: list[list[tuple[Term, float]]]) -> list[tuple[Choice, Fit]]:
    """The best first. It changes one condition's law at a time, until no change is better."""
    fits: dict[Choice, Fit] = {}

    def fitted(choice: Choice) -> Fit:
        if choice not in fits:
            fits[choice] = evidence.fit(choice)
        return fits[choice]

    best, before = tuple(each[0] for each in offers if each), None
    while best != before:
        before = best
        for at, own in enumerate(filter(None, offers)):
            # Another curve is worth a fit only where this one shows something. A category always is.
            shows = own[0][0].position in _telling(fitted(best), [1.0] * len(offers))
            tried = [each for each in own if shows or each == best[at] or each[0].law == "category"]
            choices = [(*best[:at], each, *best[at + 1 :]) for each in tried]
            best = max(choices, key=lambda choice: fitted(choice).evidence)
    least = fitted(best).evidence + math.log(_LEAST_CHANCE)
    likely = [(choice, fit) for choice, fit in fits.items() if fit.evidence > least]
    return sorted(likely, key=lambda each: -each[1].evidence)[:_MOST_RIVALS]


def learn_own(wear: Series, exposure: Exposure, conditions: Sequence[Condition]) -> Stress | None:
    """From one life's rising wear, on the clock of `exposure`. None while it can show nothing."""
    slopes = Slopes.of(wear, exposure, exposure.highs - exposure.lows)
    return (
        None if slopes is None else learn_stress(Evidence(None, [slopes]), conditions, [exposure], _OWN_ODDS)
    )


def ranges_of(seen: Sequence[Exposure]) -> tuple[Floats, Floats]:
    return np.fmin.reduce([each.lows for each in seen]), np.fmax.reduce([each.highs for each in seen])


def _usual(seen: Sequence[Exposure]) -> Floats:
    return Exposure.steady(np.array([each.usual for each in seen])).usual


def _telling(fit: Fit, odds: Sequence[float]) -> list[int]:
    """The conditions that are left once those short of their `odds` are set to no effect, the weakest first.

    The Bayes factor is Savage and Dickey's: the prior density of no effect over its posterior density.
    """
    places, estimate, covariance = (
        dict(zip(fit.positions, places_of(fit.terms), strict=True)),
        fit.estimate,
        fit.covariance,
    )

    def margin(position: int) -> float:
        own, spread = estimate[places[position]], covariance[places[position], places[position]]
        distance = (fit.freedom + len(own)) * math.log1p(
            abs(own @ np.linalg.solve(spread, own)) / fit.freedom
        )
        return float(distance + np.linalg.slogdet(spread / PRIOR_EFFECT**2)[1]) / 2 - math.log(odds[position])

    while places and margin(weakest := min(places, key=margin)) < 0:
        place = places.pop(weakest)
        gain = np.linalg.solve(covariance[place, place], covariance[place]).T
        estimate, covariance = estimate - gain @ estimate[place], covariance - gain @ covariance[place]
    return list(places)
