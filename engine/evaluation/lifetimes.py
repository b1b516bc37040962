"""The baseline that ignores the readings: the time left given age alone, from the other lives' lengths."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.past_life import PastLife
from engine.evaluation.backtest import Trial, folds
from engine.health.lifetimes import Lifetimes
from engine.health.lives import MachineLife
from engine.numerics.quantiles import as_distribution

AnyLives = Sequence[PastLife] | Sequence[MachineLife]


def by_lifetimes_alone(trials: Sequence[Trial], lives: AnyLives) -> dict[Trial, Trial]:
    """Each trial answered from the lives outside its fold, if one of those failed. Survivors are censored."""
    lengths = np.array([_length(life) for life in lives])
    failed = np.array([life.failed_at is not None for life in lives])
    answers = {}
    for tested in folds(sorted({trial.life for trial in trials})):
        others = lengths > 0
        others[tested] = False
        if failed[others].any():
            asked = [trial for trial in trials if trial.life in tested]
            lifetimes = Lifetimes.learn(lengths[others], failed[others])
            laws = lifetimes.quantiles(np.array([trial.age for trial in asked]))
            for trial, law in zip(asked, laws, strict=True):
                answers[trial] = replace(trial, rul=as_distribution(law))
    return answers


def _length(life: PastLife | MachineLife) -> float:
    """On the clock of its trials."""
    if isinstance(life, MachineLife):
        return life.length
    return life.to_replay.failed_at or float(life.to_replay.readings.times.max(initial=0.0))
