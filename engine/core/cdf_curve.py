"""The monotone cubic through which `RulDistribution` stores a CDF.

A curve is an array of shape (3, knots): log time, the probit of the CDF given failure, and the slope of
the second against the first. A log-normal distribution is a straight line here and most others nearly are, so
few knots suffice. The first and last knots are at probits -EDGE and EDGE, and all the mass lies between them.
"""

import math

import numpy as np

from engine.core.compiled import kernel
from engine.core.series import Floats

EDGE = 6.0
_LONGEST_TAIL = 60.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


@kernel
def surveyed(times: Floats, cdf: Floats) -> tuple[float, float, bool]:
    """In one pass: the sum of a table's entries, its highest chance, and whether its times ever fall."""
    total, highest, falls = 0.0, -math.inf, False
    for row in range(len(times)):
        total, highest = total + times[row] + cdf[row], max(highest, cdf[row])
        falls |= row > 0 and times[row] < times[row - 1]
    return total, highest, falls


@kernel
def through(log_times: Floats, probits: Floats) -> Floats:
    """The curve through a table, whose probits may be infinite. Missing tails are continued straight."""
    curve = np.zeros((3, len(log_times) + 2))
    x, z, slopes = curve[0], curve[1], curve[2]
    last = 0
    for row in range(len(log_times)):
        probit = min(max(probits[row], z[last] if last else -EDGE), EDGE)
        if last and log_times[row] <= x[last]:
            continue
        last = 1 if probit == -EDGE else last + 1
        x[last], z[last] = log_times[row], probit
        if probit == EDGE:
            break
    first = 1
    low_slope = (z[2] - z[1]) / (x[2] - x[1]) if last > 1 else 1e9
    high_slope = (z[last] - z[last - 1]) / (x[last] - x[last - 1]) if last > 1 else 1e9
    if z[1] > -EDGE:
        first = 0
        x[0], z[0] = x[1] - max(min((z[1] + EDGE) / low_slope, _LONGEST_TAIL), 1e-12), -EDGE
    if z[last] < EDGE:
        x[last + 1] = x[last] + max(min((EDGE - z[last]) / high_slope, _LONGEST_TAIL), 1e-12)
        last += 1
        z[last] = EDGE
    for knot in range(first, last + 1):
        left, right = max(knot - 1, first), min(knot, last - 1)
        before, after = x[left + 1] - x[left], x[right + 1] - x[right]
        rising, leaving = (z[left + 1] - z[left]) / before, (z[right + 1] - z[right]) / after
        # The parabola's slope, limited to Fritsch and Carlson's range so that the cubic never falls.
        parabola = (rising * after + leaving * before) / (before + after)
        slopes[knot] = min(parabola, 3 * rising, 3 * leaving)
    return curve[:, first : last + 1].copy()


@kernel
def _cubic(curve: Floats, knot: int, share: float) -> tuple[float, float]:
    """The probit and its slope at a share of the way from one knot to the next."""
    width = curve[0, knot + 1] - curve[0, knot]
    secant = (curve[1, knot + 1] - curve[1, knot]) / width
    start, end = curve[2, knot], curve[2, knot + 1]
    square, cube = 3 * secant - 2 * start - end, start + end - 2 * secant
    probit = curve[1, knot] + width * share * (start + share * (square + share * cube))
    return probit, max(start + share * (2 * square + 3 * share * cube), 0.0)


@kernel
def _segment(knots: Floats, value: float) -> int:
    """The first segment whose end is at or above `value`, or else the last."""
    low, high = 0, len(knots) - 2
    while low < high:
        middle = (low + high) // 2
        if knots[middle + 1] >= value:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def evaluate(curve: Floats, log_times: Floats) -> Floats:
    """Probits and slopes, of shape (2, times)."""
    result = np.zeros((2, len(log_times)))
    x = curve[0]
    for index in range(len(log_times)):
        at = log_times[index]
        if at <= x[0]:
            result[0, index] = -math.inf
        elif at >= x[-1]:
            result[0, index] = math.inf
        else:
            knot = _segment(x, at)
            result[0, index], result[1, index] = _cubic(curve, knot, (at - x[knot]) / (x[knot + 1] - x[knot]))
    return result


@kernel
def invert(curve: Floats, probit: float) -> float:
    """The first log time at which the curve reaches `probit`."""
    knot = _segment(curve[1], probit)
    low, high = 0.0, 1.0
    for _ in range(48):
        middle = (low + high) / 2
        if _cubic(curve, knot, middle)[0] < probit:
            low = middle
        else:
            high = middle
    return float(curve[0, knot] + high * (curve[0, knot + 1] - curve[0, knot]))


@kernel
def times_at(curve: Floats, probits: Floats) -> Floats:
    times = np.empty(len(probits))
    for index in range(len(probits)):
        times[index] = math.exp(invert(curve, probits[index]))
    return times


@kernel
def mean_until(curve: Floats, end: float) -> float:
    """The mean time given that its log is below `end`, by Gauss-Legendre quadrature."""
    moment = mass = 0.0
    for knot in range(curve.shape[1] - 1):
        start, width = curve[0, knot], curve[0, knot + 1] - curve[0, knot]
        if start >= end:
            break
        pieces = 1 + int(max(curve[1, knot + 1] - curve[1, knot], width))
        stride = min((end - start) / width, 1.0) / pieces
        for piece in range(pieces):
            for node in range(len(_NODES)):
                share = stride * (piece + (_NODES[node] + 1) / 2)
                probit, slope = _cubic(curve, knot, share)
                weight = _WEIGHTS[node] * stride * width * slope * math.exp(-probit * probit / 2)
                mass += weight
                moment += weight * math.exp(start + share * width)
    return moment / mass
