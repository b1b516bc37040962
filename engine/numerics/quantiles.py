"""Laws of log RUL, as their quantiles at fixed normal scores along the last axis."""

import numpy as np
from scipy.special import ndtr, ndtri

from engine.core.distribution import RulDistribution
from engine.core.series import Floats

PROBITS = np.array([-3.0, -2.326, -1.645, -1.15, -0.674, -0.3, 0.0, 0.3, 0.674, 1.15, 1.645, 2.326, 3.0])
CHANCES = ndtr(PROBITS)
LOWER, MEDIAN, UPPER = 2, 6, 10
"""Where the quantiles at 5%, 50% and 95% are."""
GUMBEL_SD = np.pi / np.sqrt(6)


def log_weibull_hazard(scores: Floats) -> Floats:
    """The log of a Weibull law's cumulative hazard, at standard scores of log time."""
    return np.asarray(np.minimum(scores * GUMBEL_SD - np.euler_gamma, 50.0))


def as_distribution(law: Floats, p_never: float = 0.0) -> RulDistribution:
    times = np.exp(np.maximum.accumulate(law) + 1e-6 * PROBITS)
    return RulDistribution.from_table(times, (1 - p_never) * CHANCES, p_never)


def spread(law: Floats) -> float:
    """The standard deviation of a normal law with as wide a 90% interval."""
    return float(law[UPPER] - law[LOWER]) / (2 * float(PROBITS[UPPER]))


def stretched(law: Floats, factor: float | Floats) -> Floats:
    median = law[..., MEDIAN, None]
    return median + (law - median) * factor


def mixture(first: Floats, second: Floats, share: float) -> Floats:
    """The law that is `second` with chance `share`."""
    grid = np.sort(np.concatenate((first, second)))
    cdfs = [ndtr(np.interp(grid, law, PROBITS, left=-4.0, right=4.0)) for law in (first, second)]
    return np.asarray(np.interp(PROBITS, ndtri((1 - share) * cdfs[0] + share * cdfs[1]), grid))


def pinball(laws: Floats, truths: Floats) -> Floats:
    """Each row's loss, summed over its quantiles."""
    errors = truths[:, None] - laws
    return np.asarray((errors * (CHANCES - (errors < 0))).sum(axis=1))
