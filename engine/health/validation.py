"""Cross-validation by life, which also completes the lives of survivors."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from engine.core.series import Floats
from engine.health.calibration import Calibration
from engine.health.experts import Experts
from engine.health.lifetimes import Lifetimes
from engine.health.samples import Samples, evenly
from engine.numerics.quantiles import PROBITS

_FOLDS = 5
"""With up to twice as many failures, each is a fold."""
_MOST_CHECKED = 4000
_NETWORK_FAILURES = 30
"""With fewer, the network is too sure of itself to be worth trying."""


def validated(seen: Samples, lengths: Floats, failed: NDArray[np.bool_]) -> tuple[Samples, Calibration]:
    """The samples with every RUL filled in, and what their held-out errors show.

    A survivor's end is drawn given its age at first, and then given its signals, by the other folds.
    """
    failures = int(failed.sum())
    count = failures if failures <= 2 * _FOLDS else _FOLDS
    folds = np.argsort(np.lexsort((lengths, failed))) % count
    own, ends = folds[seen.lives], seen.lasts & ~seen.failed
    checked = evenly(len(own)) < _MOST_CHECKED / len(own)
    laws = np.empty((3, len(own), len(PROBITS)))
    for fold in range(count):
        lifetimes = Lifetimes.learn(lengths[folds != fold], failed[folds != fold])
        laws[:, own == fold] = lifetimes.quantiles(seen.ages[own == fold])
    samples = _completed(seen, laws[0, ends])
    for last in (False, True) if ends.any() else (True,):
        for fold in range(count):
            asked = (own == fold) & (ends | (checked & last))
            if not asked.any():
                continue
            network = last and failures >= _NETWORK_FAILURES
            if (experts := Experts.learn(samples[own != fold], forest=True, network=network)) is not None:
                summaries = seen.summaries[asked][:, experts.directions.used]
                laws[1:, asked] = experts.quantiles(summaries, seen.ages[asked], seen.usage[asked])
        samples = _completed(seen, laws[1:, ends].mean(axis=0))
    return samples, Calibration.learn(laws[:, checked], samples[checked], failures)


def _completed(seen: Samples, laws: Floats) -> Samples:
    """Each moment of a survivor takes another quantile of the law of its RUL when it was last seen."""
    left = seen.left.copy()
    # Another sequence than the one that picks the moments to check, or those would all be short.
    scores = ndtri(np.arange(1, len(left) + 1) * np.sqrt(2) % 1)
    for last, law in zip(np.flatnonzero(seen.lasts & ~seen.failed), laws, strict=True):
        own = slice(np.searchsorted(seen.lives, seen.lives[last]), last + 1)
        left[own] += np.exp(np.interp(scores[own], PROBITS, law))
    return replace(seen, left=left)
