"""How many shocks a step holds."""

import math

from engine.compiled import kernel
from engine.series import Floats

CASES = 4
"""No shock, one, two, and three or more taken as one Gaussian."""
LOG_CHANCE, COUNT, COUNT_VARIANCE = range(3)


@kernel
def fill_cases(cases: Floats, shape: float, exposure: float, step: float) -> None:
    """Write each case's row, for a rate that is gamma: `shape` shocks in a time of `exposure`.

    The count is then negative binomial. A huge shape makes it Poisson, and a shape of 0 allows no shock.
    """
    for case in range(CASES):
        cases[case, LOG_CHANCE], cases[case, COUNT], cases[case, COUNT_VARIANCE] = -math.inf, case, 0.0
    if shape <= 0:
        cases[0, LOG_CHANCE] = 0.0
        return
    share = step / (exposure + step)
    none = -shape * math.log1p(step / exposure)
    one = none + math.log(shape * share)
    two = one + math.log((shape + 1) * share / 2)
    cases[0, LOG_CHANCE], cases[1, LOG_CHANCE], cases[2, LOG_CHANCE] = none, one, two
    decay = (shape + 3) * share / 4
    if decay < 0.02:  # The tail is nearly geometric, and too small to find by subtraction.
        cases[3, LOG_CHANCE] = two + math.log((shape + 2) * share / (3 * (1 - decay)))
        cases[3, COUNT], cases[3, COUNT_VARIANCE] = 3 + decay / (1 - decay), decay / (1 - decay) ** 2
        return
    single, double, mean = math.exp(one), math.exp(two), shape * step / exposure
    rest = max(-math.expm1(none) - single - double, 1e-300)
    square = mean * (1 + step / exposure) + mean * mean
    count = max((mean - single - 2 * double) / rest, 3.0)
    cases[3, LOG_CHANCE], cases[3, COUNT] = math.log(rest), count
    cases[3, COUNT_VARIANCE] = max((square - single - 4 * double) / rest - count * count, 0.0)
