import numpy as np
import pytest

from benchmarks.plant.machines import KINDS
from benchmarks.plant.scoring import ticks
from engine import Tracker
from engine.core.series import Series
from engine.life.estimator import Estimator
from engine.models.choice import chosen_model
from engine.signals.plant.settings import Records
from tests.support.plant import at_share


def noisy(values, noise=0.2):
    return values + noise * np.random.default_rng(0).normal(size=len(values))


def saw(count, length=60):
    """From 20, by 1 a step, and cleaned after `length` steps."""
    return noisy(20.0 + np.arange(count) % length)


def follow(values, threshold=100.0, **settings):
    estimator = Estimator(threshold, chosen_model(None), **settings)
    state = estimator.advance(estimator.begin(), Series(np.arange(float(len(values))), values))
    return estimator.predict(state), state.cleaning.repairs.listed()


@pytest.mark.parametrize("name", [name for name, habits in KINDS["Repairs"].items() if habits.repairs])
def test_each_repair_is_found_at_its_time(name):
    habits = KINDS["Repairs"][name]
    life, _, _, state = at_share(habits, 0.6)
    found = state.cleaning.repairs.listed()
    assert [each.kind for each in found] == [
        "replacement" if share == 1 else "repair" for share in habits.repairs
    ]
    before = life.hours[np.searchsorted(life.hours, life.repairs) - 1]
    np.testing.assert_allclose(
        [each.time for each in found], ticks(habits, before), atol=2 * 3.6e9 * habits.step, rtol=0
    )


@pytest.mark.parametrize("since", [3, 10, 40])
def test_earlier_teeth_give_the_time_left_from_the_first_readings_on(since):
    prediction, _ = follow(saw(180 + since))
    lower, upper = prediction.rul.interval(0.9)
    assert prediction.rul.median == pytest.approx(81 - since, rel=0.15)
    assert upper / lower < 4


def test_a_partial_repair_returns_the_machine_to_the_age_at_which_it_had_that_level():
    curve = 20 + 80 * np.expm1(np.arange(400) / 200) / np.expm1(2)
    mended, _ = follow(noisy(np.append(curve[:350], curve[200:300])))
    assert mended.rul.median == pytest.approx(101, rel=0.1)


@pytest.mark.slow
def test_many_teeth_are_remembered_in_a_bounded_state():
    prediction, found = follow(saw(60 * 40 + 20))
    assert [each.time for each in found] == [60.0 * tooth - 1 for tooth in range(1, 41)]
    assert prediction.rul.median == pytest.approx(61, rel=0.15)


def test_a_relative_threshold_stays_that_of_the_first_reading():
    values = noisy(np.concatenate([np.arange(start, 80.0) for start in (20, *[45] * 9)]))[:-10]
    assert follow(values, 5.0, relative=True)[0].threshold == pytest.approx(100, rel=0.05)


def test_a_fall_to_below_new_is_a_change_of_sensor_and_keeps_the_age():
    true = noisy(20 + 0.1 * np.arange(400))
    swapped, (found,) = follow(true + 15 * (np.arange(400) < 60))
    assert (found.kind, found.time) == ("sensor_change", 59)
    assert swapped.rul.median == pytest.approx(follow(true)[0].rul.median, rel=0.05)


def test_a_recorded_change_of_sensor_is_no_wear_even_toward_the_threshold():
    true = noisy(20 + 0.1 * np.arange(400))
    records = Records(sensor_changes=np.array([299.5]))
    swapped, _ = follow(true + 10 * (np.arange(400) >= 300), records=records)
    assert swapped.rul.median == pytest.approx(follow(true + 10)[0].rul.median, rel=0.05)


@pytest.mark.parametrize("fading", [4, 15])
def test_a_capacity_that_recovers_after_a_rest_is_no_repair(fading):
    cycles = np.arange(160)
    values = 2 - 0.0025 * cycles + 0.12 * (cycles >= 50) * np.exp(-(cycles % 50) / fading)
    for count in (55, 60, 75, 110, 160):
        assert follow(noisy(values, 0.003)[:count], 1.4)[1] == []


def test_an_excursion_that_comes_back_is_no_repair():
    assert follow(noisy(20 + 0.1 * np.arange(300) + 30 * (np.abs(np.arange(300) - 150) < 20)))[1] == []


def test_a_fall_from_past_the_threshold_gives_a_warning_until_it_is_recorded():
    values = saw(120, length=95)
    assert "passed the threshold earlier" in follow(values)[0].warnings[0]
    assert follow(values, records=Records(np.array([94.0])))[0].warnings == ()


def test_a_dismissed_fall_is_left_in_the_signal():
    assert [each.time for each in follow(saw(150), records=Records(dismissals=np.array([119.0])))[1]] == [59]


def test_a_recorded_repair_counts_from_the_next_reading_however_small():
    tracker = Tracker(100).update(range(60), saw(60)).repair().update(60, 72.0)
    assert tracker.predict().level.mean == pytest.approx(72, abs=1)
    assert tracker.predict().rul.median == pytest.approx(28, rel=0.2)
