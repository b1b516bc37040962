"""The shapes of a backtest's results, and the scores of one model's trials."""

import json
from collections.abc import Sequence
from itertools import groupby
from statistics import fmean
from typing import Any

from app.errors import InvalidError
from app.formats.scalars import finite
from app.services.common.reports import Report
from app.services.fleets.track_record import CalibrationPoint, ScoreReport
from engine import metrics
from engine.core.distribution import RulDistribution
from engine.core.model import Model
from engine.evaluation.backtest import LATE, SHARES, Scores, Trial, at, calibration, score
from engine.evaluation.verdict import Verdict

_CONFIDENCES = (0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95)


class TrialReport(Report):
    """One prediction with its 90% interval. Null is infinite, or no answer."""

    asset: str
    age: float
    truth: float
    lower: float | None
    median: float | None
    upper: float | None


class ModelScores(ScoreReport):
    model: str
    prognostic_horizon: float
    """The mean over lives."""
    crps: float
    late_life: Scores | None
    """At 95%, 97% and 99% of life. Null if no life has a new reading by then."""
    calibration: list[CalibrationPoint]
    trials: list[TrialReport]


class Ranking(Report):
    """Models tested on the very same lives, the best interval score first."""

    as_fleet: bool
    sample: bool
    lives: int
    models: list[ModelScores]


class CostReport(Report):
    """`advice`, `fixed_age` and `run_to_failure` are costs for each unit of time."""

    model: str
    as_fleet: bool
    lives: int
    planned_cost: float
    failure_cost: float
    advice: float
    fixed_age: float
    best_age: float | None
    run_to_failure: float
    failures: int


class BacktestReport(Report):
    verdict: Verdict
    """On the first model of the first ranking."""
    assets: int
    failures: int
    survivors: int
    """The remaining assets were too short to use."""
    time_unit: str | None
    rankings: list[Ranking]
    costs: CostReport | None
    """Null for learned health."""
    signal: str | None
    """The one that was tested. Null for learned health."""


def label(model: Model[Any]) -> str:
    """Its kind, and any settings that tell it from another of that kind."""
    settings = model.model_dump(mode="json", exclude_defaults=True, exclude={"kind"})
    return model.kind + (f" {json.dumps(settings)}" if settings else "")


def scores_of(model: str, whole_life: Sequence[Trial], names: Sequence[str]) -> ModelScores:
    trials = at(whole_life, SHARES)
    scores = score(trials)
    if scores is None:
        raise InvalidError("The lives fail within their first few readings, so there is nothing to predict.")
    # One horizon for every model and trial, so that a long tail is not rewarded.
    horizon = 2 * max(trial.age + trial.truth for trial in trials)
    lives = [list(life) for _, life in groupby(trials, lambda trial: trial.life)]
    return ModelScores(
        **dict(scores),
        model=model,
        late_life=score(at(whole_life, LATE)),
        prognostic_horizon=fmean(
            metrics.prognostic_horizon([each.truth for each in life], [each.quantile(0.5) for each in life])
            for life in lives
        ),
        crps=fmean(metrics.crps(each.rul or RulDistribution.never(), each.truth, horizon) for each in trials),
        calibration=[
            CalibrationPoint(confidence=confidence, coverage=held)
            for confidence, held in zip(_CONFIDENCES, calibration(trials, _CONFIDENCES), strict=True)
        ],
        trials=[_reported(trial, names[trial.life]) for trial in trials],
    )


def _reported(trial: Trial, asset: str) -> TrialReport:
    lower, median, upper = (finite(trial.quantile(each)) for each in (0.05, 0.5, 0.95))
    return TrialReport(asset=asset, age=trial.age, truth=trial.truth, lower=lower, median=median, upper=upper)
