"""The metrics against values worked out on paper."""

import math

import numpy as np
import pytest
from scipy import stats

from engine import metrics


def test_relative_accuracy_is_floored_and_a_missing_answer_scores_nothing():
    found = metrics.relative_accuracy([10, 10, 20, 10, 10, 10], [10, 8, 25, 35, math.inf, None])
    assert found == pytest.approx([1, 0.8, 0.75, 0, 0, 0])


def test_cumulative_relative_accuracy_is_a_weighted_mean():
    assert metrics.cumulative_relative_accuracy([20, 10], [10, 9]) == pytest.approx(0.7)
    assert metrics.cumulative_relative_accuracy([20, 10], [10, 9], weights=[1, 3]) == pytest.approx(0.8)


def test_coverage_includes_the_ends_and_an_open_upper_end():
    assert metrics.coverage([5] * 5, [5, 1, 6, 1, None], [9, math.inf, 9, 4, None]) == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("lower", "upper", "doublings"), [(4, 16, 2), (16, 32, 21), (1, 2, 41), (0, math.inf, math.log2(1e4))]
)
def test_interval_score_is_log_width_plus_twenty_times_the_miss(lower, upper, doublings):
    assert metrics.interval_score([8], [lower], [upper]) == pytest.approx(doublings * math.log(2))


@pytest.mark.parametrize("confidence", [0.5, 0.9])
def test_the_honest_interval_scores_best(confidence):
    law = stats.lognorm(0.4, scale=50)
    truth, claims = law.ppf((np.arange(2000) + 0.5) / 2000), confidence + np.array([-0.04, 0, 0.04])
    ends = [np.outer(law.interval(claim), np.ones(2000)) for claim in claims]
    assert np.argmin([metrics.interval_score(truth, *each, confidence) for each in ends]) == 1


@pytest.mark.parametrize(
    ("truth", "predicted", "cause"), [([0], [1], "positive"), ([1, 2], [1], "2 and 1"), ([], [], "0 and 0")]
)
def test_bad_input_is_named(truth, predicted, cause):
    with pytest.raises(ValueError, match=cause):
        metrics.relative_accuracy(truth, predicted)
