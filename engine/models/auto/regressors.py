"""What a fleet's correction may depend on."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from engine.core.series import Floats
from engine.models.auto.own_prediction import FIRST_LINE, LOG_AGE, LOG_DISTANCE, LOG_SIZE, OWN

STAGES = np.array([-3.0, -1.5, 0.0, 1.5])
"""Of life, as log(RUL / age): 95%, 82%, 50% and 18% lived."""

# The prior deviations of the coefficients, in log RUL. A stage's departure from one has the same again.
_CONSTANT_SCALE, _PLAIN_SCALE, _LANDMARK_SCALE = 0.4, 0.2, 0.2
# No regressor is followed further than this beyond what the fleet has shown.
_OVERHANG = 0.3
# Units that wear in several ways need more than a straight correction. So some moments of past lives are
# landmarks, each with a correction that fades over `_REACH` standard deviations of age, wear and RUL.
_LANDMARKS, _REACH = 48, 0.5
_PLACE = [LOG_AGE, LOG_SIZE, FIRST_LINE + 1]


@dataclass(frozen=True, slots=True, eq=False)
class Regressors:
    bounds: Floats
    """(3, regressors): the least that is followed, the mean and the greatest."""
    landmarks: Floats
    """(landmarks, 3), in units of `reach`."""
    reach: Floats

    @classmethod
    def of(cls, figures: Floats, guesses: Floats) -> Self:
        raw, places = _raw(figures, guesses), figures[:, _PLACE]
        bounds = np.array([raw.min(axis=0) - _OVERHANG, raw.mean(axis=0), raw.max(axis=0) + _OVERHANG])
        reach = _REACH * places.std(axis=0) + 1e-3
        # Steps of the golden ratio keep no step with the lives' own rows.
        picks = np.unique((np.arange(_LANDMARKS) * (np.sqrt(5) - 1) / 2 % 1 * len(places)).astype(np.intp))
        return cls(bounds, places[picks] / reach, reach)

    def plain(self, figures: Floats, guesses: Floats) -> Floats:
        """(rows, regressors), centred: the analogies first, and a constant last."""
        least, mean, most = self.bounds
        centred = np.minimum(np.maximum(_raw(figures, guesses), least), most) - mean
        return np.concatenate((centred, np.ones((len(figures), 1))), axis=1)

    def full(self, figures: Floats, plain: Floats, stages: Floats) -> Floats:
        """The plain ones, the same again for each stage, and the nearness to each landmark."""
        staged = (stages[:, :, None] * plain[:, None, :]).reshape(len(plain), -1)
        apart = (figures[:, _PLACE] / self.reach)[:, None] - self.landmarks
        return np.concatenate((plain, staged, np.exp(-(apart * apart).sum(axis=2) / 2)), axis=1)

    @property
    def plain_scales(self) -> Floats:
        return np.append(np.full(self.bounds.shape[1], _PLAIN_SCALE), _CONSTANT_SCALE)

    @property
    def full_scales(self) -> Floats:
        staged = np.tile(self.plain_scales, 1 + len(STAGES))
        return np.append(staged, np.full(len(self.landmarks), _LANDMARK_SCALE))


def stages_of(answers: Floats) -> Floats:
    """(rows, stages): each log(RUL / age) shared between the two stages around it."""
    within = np.minimum(np.maximum(answers, STAGES[0]), STAGES[-1])
    return np.asarray(np.maximum(1 - np.abs(within[:, None] - STAGES) / (STAGES[1] - STAGES[0]), 0.0))


def _raw(figures: Floats, guesses: Floats) -> Floats:
    lines = figures[:, FIRST_LINE:] - figures[:, OWN, None]
    return np.concatenate((guesses, figures[:, (OWN, LOG_AGE, LOG_DISTANCE)], lines), axis=1)
