"""The time scale t ** exponent: Chen et al.'s Lambda(t), here divided by its value at a horizon."""

import math

from engine.compiled import kernel

_LIMIT = 1e40
_TYPICAL_LOG_EXPONENT, _EXPONENT_SCALE = math.log(1.2), 0.5


@kernel
def clock_step(exponent: float, horizon: float, before: float, now: float) -> tuple[float, float]:
    """The clock at `before` and its gain from then to `now`, held where their squares are finite."""
    clock = min(max((now / horizon) ** exponent, 1 / _LIMIT), _LIMIT)
    if before == 0:
        return 0.0, clock
    growth = exponent * math.log1p((now - before) / before)
    return clock * math.exp(-growth), -clock * math.expm1(-growth)


@kernel
def log_exponent_prior(log_exponent: float) -> float:
    """The log density of the log exponent before any reading: Student-t, up to a constant."""
    return -2.5 * math.log1p(((log_exponent - _TYPICAL_LOG_EXPONENT) / _EXPONENT_SCALE) ** 2 / 4)
