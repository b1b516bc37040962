"""A backtest never lets a prediction see what came after it."""

from dataclasses import replace

import numpy as np
import pytest

from engine.core.distribution import RulDistribution
from engine.core.past_life import PastLife
from engine.core.series import Series
from engine.evaluation.backtest import SHARES, WHOLE_LIFE, Trial, backtest, calibration, questions, score
from engine.models.auto import Auto


def fleet(threshold):
    generator, lives = np.random.default_rng(0), []
    for length in generator.uniform(50, 70, 8):
        times = np.arange(length)
        lives.append(
            PastLife(Series(times, times / length + generator.normal(0, 0.01, len(times))), length, threshold)
        )
    return lives


def medians(lives, position):
    trials = backtest(Auto(), lives, as_fleet=True, shares=(0.3, 0.5))
    return [trial.quantile(0.5) for trial in trials if trial.life == position]


@pytest.mark.parametrize("threshold", [1.0, 1, None])
@pytest.mark.slow
def test_a_life_s_future_reaches_the_others_but_never_itself(threshold):
    lives = fleet(threshold)
    times, values = lives[2].readings.times, lives[2].readings.values
    bent = np.where(times > 0.5 * lives[2].failed_at, 0.5 + 0.3 * (values - 0.5), values)
    changed = [*lives[:2], replace(lives[2], readings=Series(times, bent)), *lives[3:]]
    assert np.isfinite(medians(lives, 2)).sum() == 2
    assert medians(changed, 2) == medians(lives, 2)
    assert medians(changed, 3) != medians(lives, 3)


def test_survivors_are_not_tested_and_a_sample_spans_the_rest():
    lives = fleet(1)
    lives[0] = replace(lives[0], failed_at=None)
    trials = backtest(Auto(), lives, as_fleet=False, most_lives=3)
    assert {trial.life for trial in trials} == {1, 4, 7}
    for trial in trials:
        assert trial.rul is not None
        assert trial.age + trial.truth == pytest.approx(lives[trial.life].failed_at)
        assert trial.age <= trial.share * lives[trial.life].failed_at


def test_asking_early_and_late_too_leaves_the_other_questions_as_they_were():
    times = np.array([0.0, 1, 2, 3, 30, 50, 85, 96, 98, 100])
    assert questions(times, 100, SHARES) == [(4, 0.1), (5, 0.3), (6, 0.5), (7, 0.9)]
    assert questions(times, 100, WHOLE_LIFE) == [*questions(times, 100, SHARES), (8, 0.97), (9, 0.99)]


def test_scores_of_a_known_law():
    rul = RulDistribution.from_cdf(lambda times: -np.expm1(-times), 1.0)
    low, middle, high = -np.log([0.95, 0.5, 0.05])
    trials = [Trial(0, 0.5, 1.0, truth, rul) for truth in (middle, low / 1.5)]
    scores = score(trials)
    assert (scores.accuracy, scores.coverage, scores.failed_early) == pytest.approx((0.5, 0.5, 0.5), abs=1e-3)
    assert scores.interval_score == pytest.approx(np.log(high / low) + 10 * np.log(1.5), rel=1e-2)
    assert calibration(trials, (0.9, 0.99)) == [0.5, 1.0]
    assert score([]) is None
