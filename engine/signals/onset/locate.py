"""When did the rise begin? The best fit of a flat line that bends up, as a step or a power of time."""

import math

from engine.core.compiled import kernel
from engine.core.series import Floats
from engine.signals.onset.detect import describe

_LEAST_FLAT = 6
_LEAST_RISING = 3
_LOOK_BACK, _LEAST_REACH = 4, 40
_BENDS = 7
_CANDIDATES = 24
# Twice the log-likelihood that a later onset must gain over none at all.
_EVIDENCE = 10.0
_AS_GOOD = 2.0

_ByBend = tuple[float, float, float, float, float, float, float]


@kernel
def onset_index(times: Floats, signal: Floats) -> int:
    """The first reading of the rise in a signal that `is_rising`; 0 if it rose from the start."""
    # Run-in and old humps are not flat, so look back only a few times as far as the signal has been high.
    usual, high = _median(signal), 0
    for last in range(len(signal) - 1, 1, -1):
        if not (signal[last - 2] + signal[last - 1] + signal[last]) / 3 > usual:
            break
        high += 1
    reach = max(_LOOK_BACK * high, _LEAST_REACH)
    while True:
        first = max(len(signal) - reach, 0)
        onset = _bend(times, signal, first)
        if onset > 0 or first == 0:
            return onset
        reach *= 2


@kernel
def _median(values: Floats) -> float:
    """By bisection, which compiles far quicker than a sort."""
    low, high = values.min(), values.max()
    for _ in range(40):
        middle, below = (low + high) / 2, 0
        for index in range(len(values)):
            below += values[index] <= middle
        low, high = (low, middle) if 2 * below >= len(values) else (middle, high)
    return float(high + 1e-9)


@kernel
def _bend(times: Floats, signal: Floats, first: int) -> int:
    """0 unless a bend after `first` fits clearly better than a rise from there."""
    times, signal = times[first:], signal[first:]
    low, high = _LEAST_FLAT, len(signal) - _LEAST_RISING
    if high < low:
        return 0
    signal = signal - signal.mean()
    best, least, total = 0, math.inf, 0.0
    for value in signal:
        total += value**2
    # A recent onset needs a finer search than an old one, so candidates are spaced in log age.
    for _ in range(2):
        oldest, youngest = len(signal) - low, len(signal) - high
        ratio = (youngest / oldest) ** (1 / _CANDIDATES)
        tried = -1
        for candidate in range(_CANDIDATES + 1):
            onset = len(signal) - round(oldest * ratio**candidate)
            misfit = math.inf if onset == tried else _fit(times, signal, total, onset)[0]
            if misfit < least * (1 - 1e-9):
                best, least = onset, misfit
            tried = onset
        age = len(signal) - best
        low, high = max(low, len(signal) - round(age / ratio)), min(high, len(signal) - round(age * ratio))
    from_the_start = _fit(times, signal, total, 1)[0]
    worth = _independent_readings(times, signal, total, best)
    if worth * math.log(from_the_start / least) <= _EVIDENCE:
        return 0
    # A slow start fits about as well from many points. Models mend a late origin better than an early one.
    stride = max((len(signal) - best) // _CANDIDATES, 1)
    while best + stride <= len(signal) - _LEAST_RISING:
        if worth * math.log(_fit(times, signal, total, best + stride)[0] / least) > _AS_GOOD:
            break
        best += stride
    return first + best


@kernel
def _fit(times: Floats, signal: Floats, total: float, onset: int) -> tuple[float, int, float]:
    """With readings before `onset` flat: the least sum of squares, and the bend and size that give it.

    `signal` has a mean of 0, and `total` is its sum of squares.
    """
    count, start = len(signal), times[onset - 1]
    # Tuples, which stay in registers where arrays would not.
    heights = squares = products = _each(0.0)
    for index in range(onset, count):
        bent = _heights((times[index] - start) / (times[-1] - start))
        heights, squares = _added(heights, bent, _each(1.0)), _added(squares, bent, bent)
        products = _added(products, bent, _each(signal[index]))
    chosen, size, explained = 0, 0.0, 0.0
    for bend in range(_BENDS):
        scale = products[bend] / (squares[bend] - heights[bend] ** 2 / count)
        if scale > 0 and scale * products[bend] > explained:
            chosen, size, explained = bend, scale, scale * products[bend]
    # The floor is above the rounding error of the difference, so that perfect fits tie.
    return max(total - explained, 1e-11 * total + 1e-18 * count), chosen, size


@kernel
def _independent_readings(times: Floats, signal: Floats, total: float, onset: int) -> float:
    """How many the residuals of that fit are worth."""
    _, bend, size = _fit(times, signal, total, onset)
    residuals, start = signal.copy(), times[onset - 1]
    for index in range(onset, len(signal)):
        residuals[index] -= size * _heights((times[index] - start) / (times[-1] - start))[bend]
    return max(describe(residuals)[2], 3.0)


@kernel
def _heights(share: float) -> _ByBend:
    """A step, and the powers 1/2, 1, 3/2, 2, 3 and 4."""
    root, square = math.sqrt(share), share * share
    return 1.0, root, share, share * root, square, square * share, square * square


@kernel
def _each(value: float) -> _ByBend:
    return value, value, value, value, value, value, value


@kernel
def _added(sums: _ByBend, first: _ByBend, second: _ByBend) -> _ByBend:
    """Each sum, plus the product of its two factors."""
    return (
        sums[0] + first[0] * second[0],
        sums[1] + first[1] * second[1],
        sums[2] + first[2] * second[2],
        sums[3] + first[3] * second[3],
        sums[4] + first[4] * second[4],
        sums[5] + first[5] * second[5],
        sums[6] + first[6] * second[6],
    )
