"""What stands in for the threshold of a fleet's only signal: a failure level, and learned health."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from engine.core.distribution import RulDistribution
from engine.core.failure_level import FailureLevel
from engine.core.past_life import PastLife
from engine.core.rows import Rows
from engine.core.series import Floats, Series
from engine.health.learning import learn_health
from engine.health.lives import MachineLife
from engine.health.model import HealthModel
from engine.numerics.quantiles import CHANCES, as_distribution

_ENOUGH = 8.0
"""With many failures at one level, the two answers count alike. Health has half that say after so many."""
_SCATTERED = 0.5
"""The level loses half its say where failures scatter by this share of the way to them."""
_SHORTEST, _LONGEST = 1e-4, 100.0
"""In typical lives. A model's quantiles are kept within these, since it may say `never`."""


@dataclass(frozen=True, slots=True, eq=False)
class LearnedLimit:
    """The unit's model follows the signal to `level`, and its answer is pooled with that of `health`.

    The model is the sharper while failures are few and at one level. Health knows how lives really end.
    """

    level: FailureLevel
    health: HealthModel
    share: float
    """Health's part in each quantile of log RUL."""

    @classmethod
    def of(cls, lives: Sequence[PastLife], signal: str) -> Self | None:
        """None until a life has failed away from where it began."""
        if (level := failure_level(lives)) is None:
            return None
        whole = [MachineLife(Rows.of(life.readings, signal), life.failed_at) for life in lives]
        if (health := learn_health(whole, ())) is None:
            return None
        share = 0.0 if health.predictor is None else 0.5 / (1 + (_ENOUGH / health.failures) ** 2)
        return cls(level, health, 1 - (1 - share) / (1 + (level.scatter(*_ends(lives)) / _SCATTERED) ** 2))

    @property
    def signal(self) -> str:
        return self.health.signals[0]

    def pooled(
        self, rul: RulDistribution, readings: Series, trust: float
    ) -> tuple[RulDistribution, tuple[str, ...]]:
        """Also gives health's warnings, where it has most of the say.

        `rul` is the model's and `readings` are the life's, from time 0, both in units of RUL. `trust` is how
        far the unit is like its fleet.
        """
        health, share = self.health, self.share * trust
        if not share:
            return rul, ()
        found = health.predict(health.update(health.start(), Rows.of(readings, self.signal))[0])
        own = rul.quantile(CHANCES).clip(_SHORTEST * health.typical, _LONGEST * health.typical)
        law = (1 - share) * np.log(own) + share * np.log(found.rul.quantile(CHANCES))
        return replace(as_distribution(law), causes=rul.causes), found.warnings if share > 0.5 else ()


def failure_level(lives: Sequence[PastLife]) -> FailureLevel | None:
    first, last = _ends(lives)
    return FailureLevel.of(first, last) if len(first) else None


def _ends(lives: Sequence[PastLife]) -> tuple[Floats, Floats]:
    """The failed lives' first values, and their last."""
    ends = np.array([life.readings.values[[0, -1]] for life in lives if life.failed_at is not None])
    first, last = ends.reshape(-1, 2).T
    return first, last
