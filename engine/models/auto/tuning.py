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
    analogy_prior: float = 0.08
    """How far each of the four analogies moves the answer toward itself, until the lives show otherwise."""
    assumed_spread: float = 0.45
    """A fleet's error as a share of the error without it, until its lives show otherwise."""
    lives_for_half_trust: float = 0.4
    """Where the two agree, the odds on the fleet against the unit's own answer are lives squared to this."""
