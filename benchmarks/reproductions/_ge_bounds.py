"""What Ge et al.'s equations allow on their bearing, whatever the starting values."""

import numpy as np

from benchmarks.reproductions.study import signed_accuracy
from engine.core.series import Floats, Series
from engine.models.shock_imm import smoother
from engine.models.shock_imm.smoother import DAMAGE, DIFFUSION, DRIFT, NOISE, RATE

_ITERATIONS = 100


def printed_em(start: Floats, history: Series) -> tuple[Floats, float]:
    """Eq. 42, or A.3 if the rate is 0: the rate stays as it is, with no spikes and no least damage.

    Returns the estimate, in the order that `smoother` names, and the level at the last reading.
    """
    estimate, recorded = start.copy(), np.zeros(len(history), dtype=np.int64)
    free = [DRIFT, DAMAGE] if estimate[RATE] else [DRIFT]
    for _ in range(_ITERATIONS):
        expected, _ = smoother.smooth(estimate, 0.0, history.times, history.values, recorded)
        sums = expected.sum(axis=0)
        cross, scores = smoother.CROSS_WEIGHT, sums[[smoother.DRIFT_SCORE, smoother.DAMAGE_SCORE]]
        weights = sums[[[smoother.DRIFT_WEIGHT, cross], [cross, smoother.DAMAGE_WEIGHT]]]
        estimate[free] += np.linalg.solve(weights[: len(free), : len(free)], scores[: len(free)])
        estimate[DIFFUSION] = sums[smoother.WANDER] / (len(history) - 1)
        estimate[NOISE] = sums[smoother.ERROR] / len(history)
    return estimate, float(expected[-1, smoother.LEVEL])


def best_steady_rise(distances: Floats, truth: Floats) -> float:
    """The one rise a step, shocks included, whose mean RULs score best.

    The score is concave and piecewise linear in 1 / rise, so its peak is where one prediction is exact.
    """
    return float(max(distances / truth, key=lambda rise: signed_accuracy(truth, distances / rise)))


def longest_mean_rul(distances: Floats, rate: float, least_damage: float, most_damage: float) -> Floats:
    """For any diffusion and any drift that is not negative.

    By Wald's identity the mean is the distance, and at most one shock's overshoot, over the mean rise.
    """
    return (distances + most_damage) / (rate * least_damage)
