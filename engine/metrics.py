"""How good predictions of the RUL were. Each argument has one entry for each prediction.

A prediction that is missing (NaN) or infinite counts as `WORST_RATIO` times the truth, and none counts as
further off than that either way, so one wild answer cannot swamp a mean.
"""

import numpy as np
from numpy.typing import ArrayLike

from engine.series import Floats

WORST_RATIO = 100.0


def relative_accuracy(truth: ArrayLike, predicted: ArrayLike) -> Floats:
    """1 - |error| / truth for each prediction, and no less than 0. A perfect one scores 1."""
    return np.asarray(np.maximum(1 - np.abs(_ratios(truth, predicted) - 1), 0.0))


def cumulative_relative_accuracy(
    truth: ArrayLike, predicted: ArrayLike, weights: ArrayLike | None = None
) -> float:
    """The mean relative accuracy over a life. `weights` need not add up to 1, and are equal by default."""
    shares = None if weights is None else np.asarray(weights, dtype=np.float64)
    return float(np.average(relative_accuracy(truth, predicted), weights=shares))


def coverage(truth: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> float:
    """The share of the intervals that hold the truth, ends included."""
    return float(np.mean((_ratios(truth, lower) <= 1) & (_ratios(truth, upper) >= 1)))


def interval_score(truth: ArrayLike, lower: ArrayLike, upper: ArrayLike, confidence: float = 0.9) -> float:
    """The mean interval score on log RUL: the width, plus 2 / (1 - confidence) times any miss. 0 is best."""
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must be between 0 and 1, not {confidence}")
    low, high = np.log(_ratios(truth, lower)), np.log(_ratios(truth, upper))
    miss = np.maximum(low, 0.0) + np.maximum(-high, 0.0)
    return float(np.mean(high - low + 2 / (1 - confidence) * miss))


def _ratios(truth: ArrayLike, predicted: ArrayLike) -> Floats:
    actual, guess = np.asarray(truth, dtype=np.float64), np.asarray(predicted, dtype=np.float64)
    if actual.shape != guess.shape or not actual.size:
        raise ValueError(f"each true RUL needs one prediction, but there are {actual.size} and {guess.size}")
    if not (np.isfinite(actual) & (actual > 0)).all():
        raise ValueError("every true RUL must be positive and finite")
    return np.asarray(np.maximum(np.fmin(guess / actual, WORST_RATIO), 1 / WORST_RATIO))
