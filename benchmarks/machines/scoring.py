"""How a learned health model is questioned on lives that it has not seen."""

from collections.abc import Iterable, Sequence

import numpy as np

from benchmarks.accuracy.protocol import FOLDS, Score
from engine import metrics
from engine.core.distribution import RulDistribution
from engine.health.learning import learn_health
from engine.health.lives import MachineLife
from engine.health.model import HealthModel

STAGES = {"early": (5, 10, 20), "middle": (30, 40, 50, 60, 70, 80, 90), "late": (95, 97, 99)}
"""In percent of a life."""
FEWEST_ANSWERS = 10
"""A stage with fewer is not scored."""
CAP = 125
"""The literature on C-MAPSS caps both the truth and the estimate at this many cycles."""

Answer = tuple[float, RulDistribution]
"""The true RUL, and the prediction."""


def learned(lives: Sequence[MachineLife], conditions: tuple[str, ...]) -> HealthModel:
    if (model := learn_health(lives, conditions)) is None:
        raise ValueError("there is nothing to learn from: no life failed")
    return model


def follow(model: HealthModel, lives: Iterable[MachineLife], signal: str) -> dict[str, list[Answer]]:
    """Ask at the last reading of `signal` before each share of each failed life, once a reading."""
    answers: dict[str, list[Answer]] = {stage: [] for stage in STAGES}
    for life in lives:
        if life.failed_at is None:
            continue
        state, sent = model.start(), 0
        marks = np.flatnonzero(np.isfinite(life.rows.column(signal)))
        for stage, percents in STAGES.items():
            for percent in percents:
                count = np.searchsorted(life.rows.times[marks], life.failed_at * percent / 100, "right")
                if count >= 3 and (upto := int(marks[count - 1]) + 1) > sent:
                    state, sent = model.update(state, life.rows[sent:upto])[0], upto
                    answers[stage].append((life.failed_at - state.time, model.predict(state).rul))
    return answers


def pooled(parts: Iterable[dict[str, list[Answer]]]) -> dict[str, list[Answer]]:
    found = list(parts)
    return {stage: [answer for part in found for answer in part[stage]] for stage in STAGES}


def in_folds(lives: list[MachineLife], conditions: tuple[str, ...], signal: str) -> dict[str, list[Answer]]:
    histories = ([life for at, life in enumerate(lives) if at % FOLDS != fold] for fold in range(FOLDS))
    return pooled(
        follow(learned(history, conditions), lives[fold::FOLDS], signal)
        for fold, history in enumerate(histories)
    )


def at_last_reading(model: HealthModel, lives: Iterable[MachineLife]) -> list[Answer]:
    return [
        (life.length - life.rows.times[-1], model.predict(model.update(model.start(), life.rows)[0]).rul)
        for life in lives
    ]


def score(answers: Sequence[Answer]) -> Score:
    truths = [truth for truth, _ in answers]
    lower, median, upper = np.array([rul.quantile(np.array([0.05, 0.5, 0.95])) for _, rul in answers]).T
    return Score(
        metrics.cumulative_relative_accuracy(truths, median),
        metrics.coverage(truths, lower, upper),
        metrics.interval_score(truths, lower, upper),
    )


def stages(answers: dict[str, list[Answer]]) -> list[str]:
    return [str(score(each)) if len(each) >= FEWEST_ANSWERS else "-" for each in answers.values()]


def capped_rmse(answers: Sequence[Answer]) -> float:
    """Of the mean of the capped RUL, which is the integral of the chance of outliving each time."""
    errors = [(1 - rul.cdf(np.arange(0.5, CAP))).sum() - min(truth, CAP) for truth, rul in answers]
    return float(np.sqrt(np.mean(np.square(errors))))
