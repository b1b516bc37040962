"""The prediction from a unit's own readings alone, and the figures that a fleet corrects it by."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from engine.core.model import Level, Units
from engine.core.series import Floats
from engine.models.auto import features
from engine.models.auto.network import SHAPES, trained
from engine.models.auto.summary import Summary
from engine.numerics.quantiles import MEDIAN, PROBITS, spread

OWN, SPREAD, LOG_AGE, LOG_DISTANCE, LOG_SIZE, FIRST_LINE = range(6)
"""The entries of `figures`. `OWN` and those of the lines are logs of RUL over age."""

# The lines whose plain extrapolations a fleet is shown.
_LINES = (0, 2, 4, 6)
# The networks never give a chance of exactly 0, and any chance of never failing makes the mean infinite.
_NEGLIGIBLE_NEVER = 0.005
# Real lives end a little more abruptly than simulated ones. So the lower tail is longer by this share, in
# full once log(RUL / age) is under `_LATE`, and not at all in the first half of life.
_LATE_CAUTION, _LATE = 0.08, -1.5
# A signal that has improved by more than running-in explains, in this share of its steps, has this chance of
# not wearing at all.
_MOST_RUN_IN, _STEADILY, _IMPROVES_FOR_GOOD = 0.1, 0.8, 0.9
# A lag that all the lines share does not show. On simulated wear the level errs this much more than they say.
_UNSEEN_LAG = 1.25


@dataclass(frozen=True, slots=True, eq=False)
class OwnPrediction:
    age: float
    present: Floats
    features: Floats
    law: Floats
    """The quantiles of log(RUL / age), given that the unit wears at all."""
    chances: Floats
    """Of each of `SHAPES`."""

    @property
    def level(self) -> Level:
        return Level(float(self.present[features.NOW]), _UNSEEN_LAG * float(self.present[features.NOW_SD]))

    @property
    def trend(self) -> float:
        return float(self.present[features.TREND]) / self.age

    @property
    def p_never(self) -> float:
        chance = float(self.chances[SHAPES.index("no_wear")])
        return max(chance - _NEGLIGIBLE_NEVER, 0.0) / (1 - _NEGLIGIBLE_NEVER)

    def figures(self, units: Units) -> Floats:
        distance, size = self.present[features.DISTANCE], self.present[features.SIZE]
        return np.array(
            [
                self.law[MEDIAN],
                spread(self.law),
                math.log(self.age) + math.log(units.time),
                math.log(distance) + math.log(abs(units.value)),
                math.log(size) + math.log(abs(units.value)),
                *(math.log(distance / size) - features.log_slope(self.features, line) for line in _LINES),
            ]
        )


# One prediction asks for the level, the RUL and the parameters of one summary.
@lru_cache(maxsize=16)
def predict_own(summary: Summary, threshold: float) -> OwnPrediction:
    present, described = features.describe(summary.moments, summary.figures, threshold)
    quantiles, chances = trained().answer(described)
    law = quantiles + math.log(present[features.DISTANCE] / present[features.SIZE])
    median = float(law[MEDIAN])
    law[:MEDIAN] += (law[:MEDIAN] - median) * _LATE_CAUTION * min(max(median / _LATE, 0.0), 1.0)
    return OwnPrediction(summary.age, present, described, law, _if_improving(chances, present, summary))


def _if_improving(chances: Floats, present: Floats, summary: Summary) -> Floats:
    """No simulated life improves far within a few readings, so the networks cannot judge one that does."""
    gain = -(present[features.NOW] + 2 * present[features.NOW_SD])
    if gain <= _MOST_RUN_IN or summary.share_of_falls < _STEADILY or present[features.TREND] >= 0:
        return chances
    share = min(gain / _MOST_RUN_IN - 1, 1.0) * _IMPROVES_FOR_GOOD
    return np.asarray((1 - share) * chances + share * (np.array(SHAPES) == "no_wear"))


def predict_own_over(summary: Summary, thresholds: Floats) -> OwnPrediction:
    """The prediction for the middle one of equally likely thresholds, widened by their spread."""
    own = predict_own(summary, float(thresholds[len(thresholds) // 2]))
    doubt = np.log(np.maximum(thresholds - own.level.mean, 1e-12)).std()
    median = own.law[MEDIAN]
    return replace(own, law=median + np.sign(PROBITS) * np.hypot(own.law - median, doubt * PROBITS))
