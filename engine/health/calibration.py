"""How far to trust the signals and how wide to be, from the errors on lives that were held out."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from engine.core.series import Floats
from engine.health.network import OFFSET
from engine.health.samples import Samples
from engine.numerics.quantiles import CHANCES, LOWER, MEDIAN, PROBITS, UPPER, pinball, stretched

_SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)
_LEAST_GAIN, _LUCK = 0.03, 0.5
"""After n failures, signals are used only if they save a share `_LEAST_GAIN` + `_LUCK` / n of the loss."""
_NEAR = 0.3
"""With less than this share of its life predicted to be left, a machine begins to count as near failure."""
_YOUNG = (0.7, 0.9)
"""Over these shares left, the forest gives up half its say to the lifetimes. With no wear to go by, it
likens a machine to a few past ones by chance."""
_FEW, _ENOUGH = 3.5, 20.0
"""After n failures, intervals are widened by 1 + (_FEW / n)^2, which is about what simulated fleets need. The
held-out errors of few lives are too noisy a guide: they count for half at `_ENOUGH`."""


@dataclass(frozen=True, slots=True)
class Calibration:
    trust: float = 0.0
    """The signals' part in each quantile of log RUL. The lifetimes have the rest."""
    network: float = 0.0
    """The network's part in the signals'. The forest has the rest."""
    factors: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)
    """On the quantiles' distances from the median: below and above it near failure, then far from failure."""

    @classmethod
    def learn(cls, laws: Floats, samples: Samples, failures: int) -> "Calibration":
        """`laws` is (3, moments, quantiles): by age, by the forest and by the network, each out of fold."""
        truths, lives = samples.log_rul, np.unique(samples.lives, return_inverse=True)[1]
        shares = samples.spans / (samples.ages + samples.left)

        def fitted(trust: float, network: float) -> "Calibration":
            return cls(trust, network)._widened(laws, samples, shares, failures)

        def blurred_loss(network: float) -> float:
            law = fitted(1.0, network).apply(laws, samples.ages)
            return float(shares @ pinball(np.log(np.exp(law) + OFFSET), np.log(np.exp(truths) + OFFSET)))

        def losses(option: "Calibration") -> Floats:
            # Whether signals are worth using shows near failure, where decisions are made.
            stakes = shares / np.sqrt(np.exp(truths) / (samples.ages + samples.left))
            return np.asarray(
                np.bincount(lives, stakes * pinball(option.apply(laws, samples.ages), truths)), np.float64
            )

        network = min(_SHARES, key=blurred_loss) if (laws[1] != laws[2]).any() else 0.0
        options = [fitted(trust, network) for trust in _SHARES]
        found = np.array([losses(each) for each in options])
        excess = found - found[np.argmin(found.sum(axis=1))]
        if excess[0].sum() <= (_LEAST_GAIN + _LUCK / failures) * found[0].sum():
            return cls()
        # The signals' answer knows the age too, so it is diluted only if that is clearly better.
        as_good = excess.sum(axis=1) <= excess.std(axis=1) * np.sqrt(excess.shape[1])
        return options[int(np.flatnonzero(as_good)[-1])]

    def _widened(self, laws: Floats, samples: Samples, shares: Floats, failures: int) -> Self:
        law = self.apply(laws, samples.ages)
        errors, far, factors = samples.log_rul - law[:, MEDIAN], _farness(law, samples.ages), []
        prior, belief = 1 + (_FEW / failures) ** 2, 1 / (1 + (_ENOUGH / failures) ** 2)
        for weights in (shares * (1.001 - far), shares * (far + 0.001)):
            for edge, sign in ((LOWER, -1), (UPPER, 1)):
                ratios = sign * errors / np.maximum(np.abs(law[:, edge] - law[:, MEDIAN]), 1e-6)
                needed = np.quantile(ratios, CHANCES[UPPER], weights=weights, method="inverted_cdf")
                factors.append(float(np.clip(needed, 0.1, 10.0) ** belief * prior ** (1 - belief)))
        return replace(self, factors=tuple(factors))

    def apply(self, laws: Floats, ages: Floats) -> Floats:
        by_age, by_forest, by_network = laws
        youth = np.interp(_share_left(by_forest, ages), _YOUNG, (0.0, 0.5))
        by_forest = by_forest + youth[:, None] * (by_age - by_forest)
        law = by_age + self.trust * (by_forest + self.network * (by_network - by_forest) - by_age)
        near, far = np.where(PROBITS < 0, *np.array(self.factors).reshape(2, 2, 1).swapaxes(0, 1))
        return stretched(law, near + _farness(law, ages)[:, None] * (far - near))


def _share_left(law: Floats, ages: Floats) -> Floats:
    left = np.exp(law[:, MEDIAN])
    return left / (left + ages)


def _farness(law: Floats, ages: Floats) -> Floats:
    return np.minimum(_share_left(law, ages) / _NEAR, 1.0)
