"""The constants of `auto` in a fleet that were chosen by trial. `benchmarks.accuracy` rechecks them."""

from typing import NamedTuple


class Tuning(NamedTuple):
    lateness: float = 1.5
    """How much more the end of a life counts in the correction than its start, as a share of the mean."""
    end_emphasis: float = 1.5
    """How much more the last and the first stretch of a life count in the lower and the upper tail."""
    lives_for_half_tails: float = 10.0
    """With so many lives, the errors that they show and Student's tails count alike."""
    analogy_prior: float = 0.08
    """How far each of the four analogies moves the answer toward itself, until the lives show otherwise."""
    assumed_spread: float = 0.45
    """A fleet's error as a share of the error without it, until its lives show otherwise."""
    lives_for_half_trust: float = 0.7
    """Where the two agree, the odds on the fleet against the unit's own answer are lives squared to this."""
