"""The verdict, on predictors whose worth is known."""

from dataclasses import replace

import numpy as np
import pytest

from engine.core.past_life import PastLife
from engine.core.series import Series
from engine.evaluation.backtest import WHOLE_LIFE, Trial, score
from engine.evaluation.lifetimes import by_lifetimes_alone
from engine.evaluation.verdict import verdict
from engine.numerics.quantiles import PROBITS, as_distribution


def life(length, failed=True):
    return PastLife(Series(np.array([0.0, length]), np.zeros(2)), length if failed else None, 1.0)


def fleet(count):
    return [life(length) for length in np.random.default_rng(0).lognormal(5, 0.3, count)]


def predicted(lives, spread=lambda share: 0.1, factor=lambda share: 1.0):
    """Log-normal answers whose median is `factor` times the truth."""
    trials = []
    for position, each in enumerate(lives):
        for share in WHOLE_LIFE if each.failed_at else ():
            truth = (1 - share) * each.failed_at
            rul = as_distribution(np.log(truth * factor(share)) + spread(share) * PROBITS)
            trials.append(Trial(position, share, share * each.failed_at, truth, rul))
    return trials


def test_it_names_the_stage_from_which_the_predictions_win():
    lives = fleet(12)
    found = verdict(predicted(lives, spread=lambda share: 0.1 if share >= 0.6 else 2.0), lives)
    assert (found.beats_lifetimes, found.from_share_of_life, found.intervals_held) == (True, 0.6, True)
    assert "from 60% of life on. Before that, lifetimes alone did better." in found.text
    assert [stage.share_of_life for stage in found.stages] == list(WHOLE_LIFE)


@pytest.mark.parametrize(("factor", "way"), [(50, "sooner than predicted"), (1 / 50, "lasted longer")])
def test_misses_at_the_very_end_are_not_averaged_away(factor, way):
    lives = fleet(12)
    trials = predicted(lives, spread=lambda _: 0.02, factor=lambda share: factor if share == 0.99 else 1)
    found = verdict(trials, lives)
    assert found.intervals_held is False
    assert "did not hold late in life:" in found.text
    assert way in found.text
    assert "from 5% of life on, except at 99%." in found.text


def test_lifetimes_alone_are_honest_and_do_not_beat_themselves():
    lives = fleet(100)
    trials = list(by_lifetimes_alone(predicted(lives), lives).values())
    assert score([trial for trial in trials if trial.share == 0.05]).coverage == pytest.approx(0.9, abs=0.06)
    found = verdict(trials, lives)
    assert (found.beats_lifetimes, found.from_share_of_life) == (False, None)
    assert "do not beat" in found.text


def test_the_baseline_never_sees_the_life_it_predicts_and_learns_from_survivors():
    def median(lives):
        return by_lifetimes_alone(trials, lives)[trials[0]].quantile(0.5)

    lives = fleet(6)
    trials = predicted(lives)
    assert median([life(1e4), *lives[1:]]) == median(lives) < median([*lives, life(400, failed=False)])


def test_one_bad_life_among_few_decides_nothing():
    lives = fleet(5)
    wrong = as_distribution(np.log(1e5) + 0.1 * PROBITS)
    found = verdict(
        [replace(each, rul=wrong) if each.life == 0 else each for each in predicted(lives)], lives
    )
    assert (found.beats_lifetimes, found.intervals_held) == (None, None)
    assert "too few to tell" in found.text
    assert "perhaps by chance" in found.text


@pytest.mark.parametrize("count", [1, 4])
def test_too_few_lives(count):
    found = verdict(predicted(fleet(count)), fleet(count))
    assert (found.beats_lifetimes, found.intervals_held) == (None, None)
    assert "too soon to tell" in found.text
    assert (found.stages[0].lifetimes_interval_score is None) == (count == 1)


def test_nothing_to_check():
    assert "no life has failed" in verdict([], [life(5, failed=False)]).text
    assert "too few lives have failed" in verdict([], fleet(1)).text
