"""The exponential model on its own paths: coverage, estimates, and priors learned from a fleet.

Run this file as a script to print the table in the model's page.
"""

import math

import numpy as np
import pytest

from engine import Tracker
from engine.model import Units
from engine.models.exponential import Exponential
from engine.series import Series

TIMES = np.arange(4001) / 10
TRUTH = Exponential.example_parameters
FLEET = {**TRUTH, "rate_variance": (0.15 * TRUTH["rate"]) ** 2}


def life(generator, truth=TRUTH, stride=10):
    """The readings up to failure, the time of failure, and the threshold above the first reading."""
    levels, values = Exponential().simulate(TIMES, truth, generator)
    end = np.argmax(levels >= 1) or len(TIMES) - 1
    return Series(TIMES, values - values[0])[:end:stride], TIMES[end] - 0.05, 1 - values[0]


def outcome(model, generator, truth=TRUTH, stride=10, refit=True, share=0.6):
    """Whether the 90% interval at a `share` of the life holds the truth, and its upper end over its lower."""
    readings, failure, threshold = life(generator, truth, stride)
    seen = readings[: max(3, round(share * len(readings)))]
    # The last refit is a fifth of the readings ago, as stale as the default schedule lets it be.
    known = max(3, math.ceil(0.8 * len(seen)))
    state = model.update(model.start(Units(1.0, 1.0)), seen[1:known])
    state = model.update(model.refit(state, seen[:known]) if refit else state, seen[known:])
    lower, upper = model.predict(state, threshold).interval(0.9)
    return lower < failure - seen.times[-1] < upper, upper / lower


def coverage(paths, model=None, **options):
    generator = np.random.default_rng(0)
    return np.mean([outcome(model or Exponential(), generator, **options)[0] for _ in range(paths)])


def fleet_coverage(size, paths):
    """Each path has a fleet of its own, and is judged at 20% of its life, where the prior matters."""
    generator, held = np.random.default_rng(0), []
    for _ in range(paths):
        prior = Exponential().learn_prior([life(generator, FLEET, 20)[0] for _ in range(size)])
        held.append(outcome(Exponential(prior=prior), generator, FLEET, 20, share=0.2)[0])
    return np.mean(held)


@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.parametrize("noise", [0, 1])
def test_intervals_hold_the_truth(noise, refit):
    truth = {**TRUTH, "noise_variance": noise * TRUTH["diffusion_variance"]}
    assert 0.85 <= coverage(400, truth=truth, refit=refit) <= 0.95


@pytest.mark.parametrize("size", [1, 2])
def test_a_prior_from_a_tiny_fleet_is_not_too_sure(size):
    assert fleet_coverage(size, 100) > 0.85


def test_a_fleet_gives_its_parameters_and_sharpens_an_early_prediction():
    generator = np.random.default_rng(0)
    lives = [life(generator, FLEET)[0][: 50 if number % 4 == 0 else None] for number in range(40)]
    prior = Exponential().learn_prior(lives)
    assert prior.rate == pytest.approx(TRUTH["rate"], rel=0.15)
    assert 0.5 < prior.rate_variance / FLEET["rate_variance"] < 2
    for name in ("amplitude", "diffusion_variance"):
        assert 0.5 < getattr(prior, name) / TRUTH[name] < 2
    widths = [
        np.median([outcome(model, np.random.default_rng(seed), FLEET, share=0.1)[1] for seed in range(20)])
        for model in (Exponential(prior=prior), Exponential())
    ]
    assert widths[0] < 0.8 * widths[1]


def test_a_learned_prior_follows_the_units_and_the_direction():
    generator, answers = np.random.default_rng(0), []
    *lives, own = (life(generator, FLEET)[0] for _ in range(4))
    for value, time in ((1.0, 1.0), (-1e6, 3600.0)):
        prior = Exponential().learn_prior([Series(each.times * time, each.values * value) for each in lives])
        tracker = Tracker(value, {"kind": "exponential", "prior": prior.model_dump()})
        prediction = tracker.update(own.times[:20] * time, own.values[:20] * value).predict()
        assert not prediction.warnings
        answers.append(np.array(prediction.rul.interval(0.9)) / time)
    np.testing.assert_allclose(*answers, rtol=1e-3)


def test_the_readings_overrule_a_prior_five_times_too_fast():
    readings, failure, threshold = life(np.random.default_rng(0))
    prior = {"amplitude": 0.15, "rate": 0.1, "rate_variance": 4e-6}
    tracker = Tracker(threshold, {"kind": "exponential", "prior": prior})
    lower, upper = tracker.update(readings.times[:61], readings.values[:61]).predict().rul.interval(0.9)
    assert lower < failure - 60 < upper


def test_a_prior_of_the_wrong_sign_gets_a_warning():
    tracker = Tracker(
        -9, {"kind": "exponential", "prior": {"amplitude": 0.15, "rate": 0.1, "rate_variance": 4e-6}}
    )
    assert "points away" in tracker.update([0, 1, 2, 3], [0, -1, -2.1, -3]).predict().warnings[0]


def test_learning_passes_over_empty_lives_and_names_bad_ones():
    ramp, flat = Series(np.arange(5.0), np.arange(5.0)), Series(np.arange(5.0), np.zeros(5))
    assert Exponential().learn_prior([ramp, flat, ramp[:1]]).rate > 0
    with pytest.raises(ValueError, match="3 or more readings"):
        Exponential().learn_prior([flat, ramp[:2]])
    with pytest.raises(ValueError, match="life 1 has a time or value"):
        Exponential().learn_prior([ramp, Series(ramp.times, ramp.values * math.nan)])


if __name__ == "__main__":
    for stride in (50, 10, 3):
        step = TRUTH["diffusion_variance"] * TIMES[stride]
        truths = [{**TRUTH, "noise_variance": noise * step} for noise in (0, 1, 10)]
        row = [coverage(500, truth=truth, stride=stride) for truth in truths]
        row.append(coverage(500, truth=truths[1], stride=stride, refit=False))
        print(f"| {600 // stride} |", " | ".join(f"{each:.0%}" for each in row), "|")
    print("Fleets of 1, 2 and 5:", *(f"{fleet_coverage(size, 200):.0%}" for size in (1, 2, 5)))
