"""Fleets of one signal whose threshold is hidden, and whose failures are reported."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy import protocol
from benchmarks.accuracy.protocol import FOLDS, DataSet, Score, Unit
from engine.core.series import evenly
from engine.evaluation.backtest import Trial
from engine.models.choice import chosen_model

SHARES = {"the model alone": 0.0, "health alone": 1.0, "both": None}
"""Health's share in the answer. None leaves it as it was learned."""
_MIDDLE, _LATE = (0.3, 0.5, 0.7, 0.9), (0.95, 0.97, 0.99)
_MOST_LIVES = 32


def at_one_level(folder: Path) -> list[DataSet]:
    """The sets that have a threshold, without it."""
    sets = []
    for data in protocol.load(folder):
        failed = [data.units[position] for position in data.failed()]
        units = [failed[pick] for pick in evenly(len(failed), min(len(failed), _MOST_LIVES))]
        if len(units) >= FOLDS:
            sets.append(DataSet(data.name, None, None, units))
    return sets


def to_the_end(path: Path) -> DataSet:
    """Each life fails at its last reading."""
    units = [Unit(name, each, float(each.times[-1])) for name, each in protocol.read(path).items()]
    return DataSet(path.stem, None, None, units)


def scores(data: DataSet, failures: int | None) -> Iterator[tuple[Score, Score]]:
    """For each of `SHARES`, in the middle of life and late. Each fold learns from so many lives, or all."""
    model, positions = chosen_model(None), range(len(data.units))
    trials: dict[str, list[Trial]] = {name: [] for name in SHARES}
    for fold in range(FOLDS):
        history = np.random.default_rng(fold).permutation([at for at in positions if at % FOLDS != fold])
        prior = data.fleet_prior(model, history[:failures].tolist())
        if (limit := prior.limit) is None:
            raise ValueError(f"the lives of {data.name} show no failure level")
        for name, share in SHARES.items():
            tried = prior if share is None else replace(prior, limit=replace(limit, share=share))
            trials[name] += protocol.follow(data, model, positions[fold::FOLDS], tried, _MIDDLE + _LATE)
    for found in trials.values():
        middle, late = ([each for each in found if each.share in stage] for stage in (_MIDDLE, _LATE))
        yield protocol.score(middle), protocol.score(late)
