"""Intervals and listed shocks on lives whose parameters and shocks the model is not told."""

import pytest

from benchmarks.reproductions._shock_lives import lives, outcome
from engine.models.shock_imm import ShockImm
from engine.models.wiener import Wiener


@pytest.mark.usefixtures("shared_cleaning")
def test_intervals_hold_the_truth_and_large_shocks_are_found():
    cases = lives(300)
    own = outcome(ShockImm(), cases)
    assert 0.85 <= own.coverage <= 0.95
    assert own.interval_score <= outcome(Wiener(), cases).interval_score
    assert own.found > 0.9 * own.large
    assert own.false < 0.1 * own.listed


def test_a_fleet_sharpens_early_intervals_and_keeps_them_honest():
    prior = ShockImm().learn_prior([life.readings for life in lives(260)[200:]])
    cases = lives(150, at=10)
    informed = outcome(ShockImm(prior=prior), cases)
    assert informed.coverage > 0.9 - 3 * (0.09 / 150) ** 0.5
    assert informed.interval_score < outcome(ShockImm(), cases).interval_score
