"""The constants of `auto` that were chosen by trial. `benchmarks.accuracy` rechecks them."""

from typing import NamedTuple


class Tuning(NamedTuple):
    lateness: float = 0.75
    """The share of life already lived has a prior density of that share to this power."""
    tempering: float = 0.8
    """Real paths stray from every shape in ways that last, so the evidence counts this much."""
    least_spread: float = 0.12
    """The spread of log RUL that is left when the shape is known."""
    correction_scale: float = 1.0
    """How far a fleet may move the answer before its lives must prove it."""
    assumed_spread: float = 0.55
    """A fleet's error as a share of the error without it, until its lives show otherwise."""
    lives_for_half_trust: float = 0.1
    """With this many lives, the fleet and the unit's own evidence would count alike."""
