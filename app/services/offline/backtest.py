"""Replay a file's finished lives and rank the models, with no database."""

import dataclasses
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from app.errors import InvalidError
from app.services.common.settings import AssetSettings
from app.services.offline.learning import fleet_lives
from app.services.offline.predict import Recording
from app.services.offline.scores import BacktestReport, CostReport, Ranking, label, scores_of
from engine.core.model import Model
from engine.core.past_life import PastLife
from engine.core.series import evenly
from engine.decisions.replacement import policy_costs
from engine.evaluation.backtest import WHOLE_LIFE, Trial, backtest
from engine.evaluation.health_backtest import backtest_health
from engine.evaluation.verdict import Verdict, verdict
from engine.fleet.lives import LEAST_READINGS
from engine.health.learning import learn_health
from engine.health.lives import MachineLife
from engine.machine.fleet import main_signal, whole_lives
from engine.models.choice import chosen_model, installed_models
from engine.signals.plant.settings import Stages

# The other built-in models take several times as long, and of a plug-in nothing is known.
_QUICK = ("auto", "wiener", "adaptive_wiener", "exponential")
_MOST_LIVES, _MOST_LIVES_COSTED = 200, 50
_SAMPLE_READINGS, _SMALLEST_SAMPLE, _LARGEST_SAMPLE = 2000, 4, 20

Lives = dict[str, PastLife]
Progress = Callable[[str, float | None], AbstractContextManager[Callable[[float], None]]]
"""Opens a named progress bar of so many steps, and gives the function that counts them."""


def backtest_file(
    recording: Recording,
    settings: AssetSettings,
    named: Sequence[Model[Any]],
    costs: tuple[float, float],
    progress: Progress,
) -> tuple[BacktestReport, Lives]:
    """Also gives the lives to draw. `costs` are those of a planned replacement and of a failure."""
    machine = settings.machine(recording.time_kind)
    lives = fleet_lives(recording, machine)
    if whole := whole_lives(machine, [*lives.values()]):
        return _of_health(recording, settings, dict(zip(lives, whole, strict=True)), progress)
    signal = main_signal(machine, [*lives.values()])
    own = {name: life.signals[signal] for name, life in lives.items() if signal in life.signals}
    if machine.conditions:
        # A replay has no conditions to go by, so it takes the readings with their effect removed.
        own = {name: dataclasses.replace(life, as_read=None) for name, life in own.items()}
    _check(own, settings)
    return _of_signal(recording, own, signal, settings, named, costs, progress), own


def _of_health(
    recording: Recording, settings: AssetSettings, lives: dict[str, MachineLife], progress: Progress
) -> tuple[BacktestReport, Lives]:
    conditions = settings.machine(recording.time_kind).conditions
    failures = sum(life.failed_at is not None for life in lives.values())
    with progress("Learning and replaying", None):
        health = learn_health([*lives.values()], conditions) if failures > 1 else None
        if health is None:
            raise InvalidError("Health is learned from other failed lives, and there are none.")
        trials = backtest_health([*lives.values()], conditions, WHOLE_LIFE)
    scores = scores_of("learned health", trials, list(lives))
    report = BacktestReport(
        verdict=verdict(trials, [*lives.values()]),
        assets=len(recording.lives),
        failures=failures,
        survivors=len(lives) - failures,
        time_unit=settings.unit(recording.time_kind),
        rankings=[Ranking(as_fleet=True, sample=False, lives=failures, models=[scores])],
        costs=None,
        signal=None,
    )
    return report, {
        name: PastLife(health.update(health.start(), life.rows)[1], life.failed_at, None)
        for name, life in lives.items()
    }


def _check(lives: Lives, settings: AssetSettings) -> None:
    if not lives:
        raise InvalidError(
            f"No asset has {LEAST_READINGS} good readings before it fails. "
            "Check the columns, `threshold` and `direction`."
        )
    if not _failed(lives):
        values = np.concatenate([life.readings.values for life in lives.values()])
        raise InvalidError(
            f"No life reaches the threshold, so there is no failure to test against. The good readings run "
            f"from {values.min():g} to {values.max():g}. Give a threshold that some lives cross, "
            "or add `ends_in_failure` if every series ends at a failure."
        )
    if not settings.has_limit and len(lives) < 2:
        raise InvalidError(
            "A failure level is learned from other lives, and there are none. Add `threshold`."
        )


def _of_signal(
    recording: Recording,
    lives: Lives,
    signal: str,
    settings: AssetSettings,
    named: Sequence[Model[Any]],
    costs: tuple[float, float],
    progress: Progress,
) -> BacktestReport:
    # A lone life has no fleet, and without a fleet nothing stands in for a threshold.
    modes = [True] * (len(lives) > 1) + [False] * settings.has_limit
    stages = settings.machine(recording.time_kind).following(signal)[signal].stages
    rankings, best, on_best = _rankings(lives, named, modes, stages, progress)
    failures = len(_failed(lives))
    with progress("Costing the advice", None):
        found = policy_costs(
            best,
            [*lives.values()],
            *costs,
            as_fleet=modes[0],
            most_lives=_MOST_LIVES_COSTED,
            stages=stages,
        )
    return BacktestReport(
        verdict=on_best,
        assets=len(recording.lives),
        failures=failures,
        survivors=len(lives) - failures,
        time_unit=settings.unit(recording.time_kind),
        rankings=rankings,
        signal=signal,
        costs=CostReport(
            **dataclasses.asdict(found),
            model=label(best),
            as_fleet=modes[0],
            lives=min(failures, _MOST_LIVES_COSTED),
            planned_cost=costs[0],
            failure_cost=costs[1],
        ),
    )


def _rankings(
    lives: Lives, named: Sequence[Model[Any]], modes: Sequence[bool], stages: Stages, progress: Progress
) -> tuple[list[Ranking], Model[Any], Verdict]:
    """The rankings, for each `as_fleet` in `modes`, the best model of the first, and the verdict on it.

    With no model named all are tried: the slow ones on a sample, beside the best of the others.
    """
    models = {label(model): model for model in named or [chosen_model(kind) for kind in installed_models()]}
    sample = _sample(lives)
    sampled = not named and len(sample) < len(_failed(lives))
    slow = [model for model in models.values() if sampled and model.kind not in _QUICK]
    quick = [model for model in models.values() if model not in slow]
    rankings, trials = _ranked(quick, lives, modes, False, stages, progress)
    best = models[rankings[0].models[0].model]
    if slow:
        rankings += _ranked([best, *slow], sample, modes, True, stages, progress)[0]
    return rankings, best, verdict(trials, [*lives.values()])


def _ranked(
    models: Sequence[Model[Any]],
    lives: Lives,
    modes: Sequence[bool],
    sample: bool,
    stages: Stages,
    progress: Progress,
) -> tuple[list[Ranking], list[Trial]]:
    """Also gives the trials of the first ranking's best model."""
    tested, rankings, best = min(len(_failed(lives)), _MOST_LIVES), [], []
    with progress(
        "Replaying the sample" if sample else "Replaying", tested * len(models) * len(modes)
    ) as advance:
        for as_fleet in modes:
            scores, trials_of = [], {}
            for model in models:
                trials = trials_of[label(model)] = backtest(
                    model,
                    [*lives.values()],
                    as_fleet=as_fleet,
                    shares=WHOLE_LIFE,
                    most_lives=tested,
                    on_life=lambda: advance(1),
                    stages=stages,
                )
                scores.append(scores_of(label(model), trials, list(lives)))
            scores.sort(key=lambda each: each.interval_score)
            rankings.append(Ranking(as_fleet=as_fleet, sample=sample, lives=tested, models=scores))
            best.append(trials_of[scores[0].model])
    return rankings, best[0]


def _failed(lives: Lives) -> list[str]:
    return [name for name, life in lives.items() if life.failed_at is not None]


def _sample(lives: Lives) -> Lives:
    """Failed lives, evenly through the file, and fewer where they are long."""
    failed = _failed(lives)
    affordable = _SAMPLE_READINGS * len(failed) // sum(len(lives[name].readings) for name in failed)
    size = min(max(affordable, _SMALLEST_SAMPLE), _LARGEST_SAMPLE, len(failed))
    return {failed[pick]: lives[failed[pick]] for pick in evenly(len(failed), size)}
