"""A fleet's correction to a unit's own answer, and the error left after it.

The correction is a ridge regression, so with few lives it is only a small step toward the analogies. The
width of each tail comes from the errors on lives left out of the fit, stage by stage.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from engine.core.series import Floats
from engine.models.auto.analogy import ANALOGIES, Analogies
from engine.models.auto.own_prediction import OWN, SPREAD
from engine.models.auto.regressors import STAGES, Regressors, stages_of
from engine.models.auto.replays import Replays
from engine.models.auto.tuning import Tuning
from engine.numerics.quantiles import CHANCES, LOWER, PROBITS, UPPER

# With so many lives, a looser prior is tried too, and kept if it errs less on the lives left out.
_LIVES_TO_LOOSEN, _LOOSER = 8, 3.0
# A life's rows err together, so between them they count as this many.
_ROWS_A_LIFE = 0.8
# The assumed spread counts as this many rows, and so does the whole life's at each stage.
_ASSUMED_ROWS = 3.0
_FOLDS, _REWEIGHTINGS = 10, 3
# Errors are fitted as Student-t, with the inverse of this as degrees of freedom, so no odd life rules.
_ROBUSTNESS = 0.3
# A survivor's row tells of the spread only if its guessed end adds less than this share of the variance.
_MOST_BLUR = 0.3
# The tails are Student-t with so many degrees of freedom, and one more for each life.
_LEAST_FREEDOM = 3.0
# A stage's tails are also judged by the rows of the other stages, each counting this much.
_OTHER_STAGES = 0.02
# No tail is narrowed or widened by more than these factors.
_TAIL_BOUNDS = (0.3, 4.0)
# Until lives show otherwise. Near the end, failure may come at any time before the next reading, which in log
# RUL is a long lower tail.
_USUAL_TAILS = np.array([[1.4, 1.1, 0.9, 0.9], [1.0, 1.0, 1.0, 1.0]])
_FIRST_STRETCH = 0.2


@dataclass(frozen=True, slots=True, eq=False)
class Calibration:
    spacing: float
    """In the user's unit of time: the fleet's lives were replayed with at most one reading in so long."""
    analogies: Analogies
    regressors: Regressors
    staging: Floats
    """The coefficients of a first answer, which tells the stage of life."""
    coefficients: Floats
    variances: Floats
    """At each stage, for each unit of the own answer's spread."""
    tails: Floats
    """(2, stages): the factors on the lower tail and on the upper."""
    worth: float
    lives: int

    @classmethod
    def of(cls, replays: Replays, tuning: Tuning) -> Self:
        figures, fitter = replays.figures, _Fitter(replays, tuning)
        analogies, guesses = Analogies.of(replays)
        regressors = Regressors.of(figures, guesses)
        plain = regressors.plain(figures, guesses)
        staging = fitter.fit(plain, regressors.plain_scales, stages_of(figures[:, OWN])).coefficients
        stages = stages_of(figures[:, OWN] + plain @ staging)
        full, scales = regressors.full(figures, plain, stages), regressors.full_scales
        choices = (1.0, _LOOSER) if replays.worth >= _LIVES_TO_LOOSEN else (1.0,)
        fit = min((fitter.fit(full, each * scales, stages) for each in choices), key=fitter.loss)
        tails, lives = fitter.tails(fit, stages), int(replays.life[-1]) + 1
        learned = analogies, regressors, staging, fit.coefficients, fit.variances, tails
        return cls(replays.spacing, *learned, replays.worth, lives)

    def law(self, figures: Floats) -> Floats:
        """The quantiles of log(RUL / age) for a unit with these figures."""
        row = figures[None]
        plain = self.regressors.plain(row, self.analogies.guesses(row))
        stages = stages_of(figures[OWN] + plain @ self.staging)
        centre = figures[OWN] + self.regressors.full(row, plain, stages)[0] @ self.coefficients
        scale = math.sqrt(stages[0] @ self.variances * figures[SPREAD])
        # A step from one tail's factor to the other's would put a notch in the density.
        factors = np.exp(np.interp(PROBITS, PROBITS[[LOWER, UPPER]], np.log(self.tails @ stages[0])))
        return np.maximum.accumulate(centre + scale * factors * _student(self.worth))


@lru_cache(maxsize=256)
def _student(lives: float) -> Floats:
    return np.asarray(stdtrit(_LEAST_FREEDOM + lives, CHANCES))


class _Fit(NamedTuple):
    coefficients: Floats
    variances: Floats
    errors: Floats
    """Of each row, when its life is left out."""


class _Fitter:
    def __init__(self, replays: Replays, tuning: Tuning) -> None:
        self._replays, self._tuning = replays, tuning
        self._spread = replays.figures[:, SPREAD]
        self._target = replays.outcome - replays.figures[:, OWN]
        self._weights = _ROWS_A_LIFE * replays.share * (1 + tuning.lateness * (replays.lived - 0.5))
        self._assumed = tuning.assumed_spread**2 * float(self._spread.mean())
        self._folds = [replays.life % _FOLDS == fold for fold in range(min(_FOLDS, replays.life[-1] + 1))]

    def fit(self, design: Floats, scales: Floats, stages: Floats) -> _Fit:
        """`scales` are the prior deviations of the coefficients."""
        variances, errors = np.full(len(STAGES), self._assumed), np.zeros(len(design))
        for _ in range(_REWEIGHTINGS):
            total = stages @ variances * self._spread + self._replays.blur
            weights = self._weights / total * (1 + _ROBUSTNESS) / (1 + _ROBUSTNESS * errors**2 / total)
            coefficients, errors = self._ridge(design, weights, scales)
            variances = self._variances(errors, stages)
        return _Fit(coefficients, variances, errors)

    def loss(self, fit: _Fit) -> float:
        return float(np.abs(fit.errors) @ (self._weights * self._replays.sharpness))

    def tails(self, fit: _Fit, stages: Floats) -> Floats:
        """The factors that would have left 5% of the errors beyond each tail, as far as the lives can tell.

        The lower tail must hold above all at the end of life, and the upper at its start.
        """
        replays, extra = self._replays, self._tuning.end_emphasis
        scores = fit.errors / np.sqrt(stages @ fit.variances * self._spread) / _student(replays.worth)[UPPER]
        sides = ((-scores, 1 + extra * replays.late), (scores, 1 + extra * (replays.lived < _FIRST_STRETCH)))
        tails = np.empty((2, len(STAGES)))
        for stage in range(len(STAGES)):
            weights = replays.share * replays.sharpness * (stages[:, stage] + _OTHER_STAGES)
            lives = weights.sum() * len(STAGES)
            belief = lives / (lives + self._tuning.lives_for_half_tails)
            for side, (beyond, emphasis) in enumerate(sides):
                needed = np.quantile(
                    beyond, CHANCES[UPPER], weights=weights * emphasis, method="inverted_cdf"
                )
                usual = _USUAL_TAILS[side, stage]
                tails[side, stage] = usual * (np.clip(needed, *_TAIL_BOUNDS) / usual) ** belief
        return tails

    def _ridge(self, design: Floats, weights: Floats, scales: Floats) -> tuple[Floats, Floats]:
        """The coefficients, and the errors of lives left out."""
        prior = np.zeros(len(scales))
        prior[:ANALOGIES] = self._tuning.analogy_prior
        weighted = design * weights[:, None]
        grams = np.array([weighted[rows].T @ design[rows] for rows in self._folds])
        moments = np.array([weighted[rows].T @ self._target[rows] for rows in self._folds])
        gram, moment = grams.sum(axis=0) + np.diag(scales**-2), moments.sum(axis=0) + prior / scales**2
        errors = self._target.copy()
        for rows, own_gram, own_moment in zip(self._folds, grams, moments, strict=True):
            errors[rows] -= design[rows] @ np.linalg.solve(gram - own_gram, moment - own_moment)
        return np.linalg.solve(gram, moment).astype(np.float64), errors

    def _variances(self, errors: Floats, stages: Floats) -> Floats:
        """Each stage is drawn toward the whole life's variance, and that toward the assumed one."""
        weights = self._weights * (self._replays.blur <= _MOST_BLUR * np.mean(errors**2))
        squares = weights * errors**2 / self._spread
        assumed = self._assumed / math.sqrt(1 + self._replays.worth)
        overall = (squares.sum() + _ASSUMED_ROWS * assumed) / (weights.sum() + _ASSUMED_ROWS)
        return np.asarray((squares @ stages + _ASSUMED_ROWS * overall) / (weights @ stages + _ASSUMED_ROWS))
