"""When did the rise begin? The best fit of a flat line that bends up, as a step or a power of time."""

import math

import numpy as np

from engine.compiled import kernel
from engine.onset.detect import describe
from engine.series import Floats

_LEAST_FLAT = 6
_LEAST_RISING = 3
_LOOK_BACK, _LEAST_REACH = 4, 40
_BENDS = 7
_CANDIDATES = 24
# Twice the log-likelihood that a later onset must gain over none at all.
_EVIDENCE = 10.0
_AS_GOOD = 2.0


@kernel
def onset_index(times: Floats, signal: Floats) -> int:
    """The first reading of the rise in a signal that `is_rising`; 0 if it rose from the start."""
    # Run-in and old humps are not flat, so look back only a few times as far as the signal has been high.
    usual, high = _median(signal), 0
    while high < len(signal) - 2 and signal[len(signal) - high - 3 : len(signal) - high].mean() > usual:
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
        for value in values:
            below += value <= middle
        low, high = (low, middle) if 2 * below >= len(values) else (middle, high)
    return float(high + 1e-9)


@kernel
def _bend(times: Floats, signal: Floats, first: int) -> int:
    """0 unless a bend after `first` fits clearly better than a rise from there."""
    times, signal = times[first:], signal[first:]
    low, high = _LEAST_FLAT, len(signal) - _LEAST_RISING
    if high < low:
        return 0
    residuals = np.empty(len(signal))
    best, least = 0, math.inf
    # A recent onset needs a finer search than an old one, so candidates are spaced in log age.
    for _ in range(2):
        oldest, youngest = len(signal) - low, len(signal) - high
        ratio = (youngest / oldest) ** (1 / _CANDIDATES)
        tried = -1
        for candidate in range(_CANDIDATES + 1):
            onset = len(signal) - round(oldest * ratio**candidate)
            misfit = math.inf if onset == tried else _misfit(times, signal, onset, residuals)
            if misfit < least * (1 - 1e-9):
                best, least = onset, misfit
            tried = onset
        age = len(signal) - best
        low, high = max(low, len(signal) - round(age / ratio)), min(high, len(signal) - round(age * ratio))
    from_the_start = _misfit(times, signal, 1, residuals)
    _misfit(times, signal, best, residuals)
    worth = max(describe(residuals)[2], 3.0)
    if worth * math.log(from_the_start / least) <= _EVIDENCE:
        return 0
    # A slow start fits about as well from many points. Models mend a late origin better than an early one.
    stride = max((len(signal) - best) // _CANDIDATES, 1)
    while best + stride <= len(signal) - _LEAST_RISING:
        if worth * math.log(_misfit(times, signal, best + stride, residuals) / least) > _AS_GOOD:
            break
        best += stride
    return first + best


@kernel
def _misfit(times: Floats, signal: Floats, onset: int, residuals: Floats) -> float:
    """The least sum of squares with readings before `onset` flat. Fills in that fit's residuals."""
    count, mean = len(signal), signal.mean()
    sums = np.zeros((3, _BENDS))
    for index in range(onset, count):
        share = (times[index] - times[onset - 1]) / (times[-1] - times[onset - 1])
        for bend, height in enumerate(_heights(share)):
            sums[0, bend] += height
            sums[1, bend] += height * height
            sums[2, bend] += height * (signal[index] - mean)
    chosen, size, explained = 0, 0.0, 0.0
    for bend in range(_BENDS):
        scale = sums[2, bend] / (sums[1, bend] - sums[0, bend] ** 2 / count)
        if scale > 0 and scale * sums[2, bend] > explained:
            chosen, size, explained = bend, scale, scale * sums[2, bend]
    squares = 1e-18 * count
    for index in range(count):
        share = (times[index] - times[onset - 1]) / (times[-1] - times[onset - 1])
        height = _heights(share)[chosen] if index >= onset else 0.0
        residuals[index] = signal[index] - mean - size * (height - sums[0, chosen] / count)
        squares += residuals[index] ** 2
    return squares


@kernel
def _heights(share: float) -> tuple[float, float, float, float, float, float, float]:
    """A step, and the powers 1/2, 1, 3/2, 2, 3 and 4."""
    root, square = math.sqrt(share), share * share
    return 1.0, root, share, share * root, square, square * share, square * square
