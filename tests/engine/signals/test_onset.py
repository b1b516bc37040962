import numpy as np
import pytest
from scipy.signal import lfilter

from engine.core.series import Series
from engine.life.estimator import Estimator
from engine.models import MODELS

FOLLOWING = Estimator(1.0, MODELS["wiener"](onset=True))
WATCHING = Estimator(1.0, MODELS["wiener"]())


def noise(generator, count, memory=0.0):
    """Stationary, with a standard deviation of 1."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], generator.normal(size=count + 500))[500:]


def follow(values, estimator=FOLLOWING):
    return estimator.advance(estimator.begin(), Series(np.arange(float(len(values))), np.asarray(values)))


def flat_then_wear(seed, flat=300, worn=60):
    wear = 0.01 * np.maximum(np.arange(flat + worn) - flat, 0)
    return wear + 0.02 * noise(np.random.default_rng(seed), flat + worn)


@pytest.mark.slow
@pytest.mark.usefixtures("shared_cleaning")
@pytest.mark.parametrize("memory", [0.0, 0.9, 0.97])
def test_stationary_noise_seldom_ends_up_degrading(memory):
    generator = np.random.default_rng(0)
    signals = [0.1 * noise(generator, 2000, memory) for _ in range(100)]
    for estimator in (FOLLOWING, WATCHING):
        statuses = [estimator.predict(follow(values, estimator)).status for values in signals]
        assert np.mean([status != "healthy" for status in statuses]) < 0.05, estimator.model


@pytest.mark.parametrize("estimator", [FOLLOWING, WATCHING], ids=["followed", "watched"])
@pytest.mark.slow
def test_the_onset_is_found_soon_and_placed_well(estimator):
    onsets = []
    for seed in range(20):
        values = flat_then_wear(seed)
        assert estimator.predict(follow(values[:315], estimator)).status == "degrading"
        onsets.append(estimator.onset(follow(values, estimator)))
    assert np.median(np.abs(np.array(onsets) - 300)) <= 3


def test_the_models_clock_starts_at_the_onset():
    values = flat_then_wear(0)
    state = follow(values)
    alone = WATCHING.predict(follow(values[int(FOLLOWING.onset(state)) :], WATCHING))
    assert FOLLOWING.predict(state).rul.median == pytest.approx(alone.rul.median, rel=0.01)
    assert alone.rul.median == pytest.approx(41, rel=0.1)
    assert WATCHING.predict(follow(values, WATCHING)).rul.median > 100


def test_run_in_does_not_hide_the_onset():
    values = flat_then_wear(0, worn=15) + 0.8 * np.exp(-np.arange(315) / 25)
    assert FOLLOWING.onset(follow(values - 0.8)) == pytest.approx(300, abs=8)


def test_a_false_onset_lapses_and_the_true_one_is_still_found():
    values = flat_then_wear(0)
    values[100:120] += 0.3
    assert FOLLOWING.onset(follow(values[:110])) == pytest.approx(100, abs=2)
    lapsed = follow(values[:150])
    assert (FOLLOWING.predict(lapsed).status, FOLLOWING.onset(lapsed)) == ("healthy", None)
    assert FOLLOWING.onset(follow(values)) == pytest.approx(300, abs=8)


@pytest.mark.parametrize("exponent", [0.7, 1, 2])
def test_wear_from_the_first_reading_does_not_wait(exponent):
    state = follow((np.arange(12) / 30) ** exponent + 0.005 * noise(np.random.default_rng(0), 12))
    assert (FOLLOWING.predict(state).status, FOLLOWING.onset(state)) == ("degrading", 0)


def test_batching_does_not_move_the_onset_of_a_thinned_history():
    estimator = Estimator(1.0, MODELS["wiener"](onset=True, history_limit=128))
    values = flat_then_wear(0, flat=700)
    values[300:320] += 0.3
    readings, state = Series(np.arange(760.0), values), estimator.begin()
    for index in range(len(readings)):
        state = estimator.advance(state, readings[index : index + 1])
    assert estimator.save(state) == estimator.save(follow(values, estimator))
    assert estimator.onset(state) == pytest.approx(700, abs=8)
