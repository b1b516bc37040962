"""A fleet of one signal with no threshold."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine import Tracker, learn_fleet
from engine.core.series import Series
from engine.life.estimator import Estimator
from engine.models.choice import chosen_model


def life(seed, scatter=0.0, telling=1.0):
    """It rises from 2 to about 8, and fails at its last reading."""
    generator = np.random.default_rng(seed)
    time = np.arange(int(100 * generator.lognormal(0, 0.25)))
    rise = 6 * telling * generator.lognormal(0, scatter) * (time / time[-1]) ** 2
    return pd.DataFrame({"asset": seed, "time": time, "value": generator.normal(2 + rise, 0.03)})


def fleet_of(count, name="value", settings=None, **kind):
    lives = pd.concat([life(seed, **kind) for seed in range(count)]).rename(columns={"value": name})
    return learn_fleet(lives, failed=True, **settings or {})


def asked(fleet, frame, name="value"):
    return Tracker(fleet=fleet).update(frame.rename(columns={"value": name})).predict()


def limit_of(fleet):
    return fleet._prior.signals[0].limit


@pytest.fixture(scope="module")
def fleet():
    return fleet_of(12)


@pytest.mark.parametrize("count", [1, 6])
def test_the_name_of_the_signal_changes_nothing(count):
    bare, named = (
        asked(fleet_of(count, name, scatter=0.2), life(99)[:70], name) for name in ("value", "rms")
    )
    assert named.rul.to_bytes() == bare.rul.to_bytes()
    assert (named.level, named.threshold, named.parameters) == (bare.level, bare.threshold, bare.parameters)
    assert (named.limited_by, [each.name for each in named.signals]) == ("rms", ["rms"])
    assert named.level.mean == pytest.approx(life(99).value[69], abs=0.1)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_few_failures_at_one_level_leave_the_answer_to_the_model(count):
    fleet, frame = fleet_of(count), life(99)[:-20]
    prior, estimator = fleet._prior.signals[0], Estimator(None, chosen_model(None))
    state = estimator.begin(replace(prior, limit=replace(prior.limit, share=0.0)))
    alone = estimator.predict(estimator.advance(state, Series(*frame[["time", "value"]].to_numpy().T.copy())))
    assert asked(fleet, frame).rul.interval(0.9) == pytest.approx(alone.rul.interval(0.9), rel=0.15)


def test_health_has_more_say_with_more_failures_and_scattered_levels(fleet):
    few, many, scattered = (limit_of(each).share for each in (fleet_of(3), fleet, fleet_of(12, scatter=0.8)))
    assert few < 0.1 < many < 0.5 < scattered


def test_a_signal_that_tells_nothing_gives_way_to_the_lifetimes():
    prediction = asked(fleet_of(12, telling=0.0), life(99, telling=0.0)[:30])
    assert prediction.rul.median == pytest.approx(70, rel=0.3)
    assert any("rests on the fleet's lifetimes" in each for each in prediction.warnings)


def test_a_named_signal_keeps_its_own_stop_rule():
    fleet = fleet_of(3, "rms", {"signals": {"rms": {"stopped_below": 1.0}}})
    frame = life(99)[:40]
    frame.loc[39, "value"] = 0.9
    assert not asked(fleet, frame, "rms").running


def test_stops_do_not_age_it(fleet):
    running = life(99)[:-20]
    hours = np.arange(2 * len(running))
    runs = hours // 10 % 2 == 0
    values = np.random.default_rng(0).normal(0.1, 0.01, len(hours))
    values[np.flatnonzero(runs)[: len(running)]] = running.value
    with_stops = pd.DataFrame({"time": hours, "value": values})[: np.flatnonzero(runs)[len(running) - 1] + 1]
    prediction = asked(fleet, with_stops)
    assert prediction.running_rul.median == pytest.approx(asked(fleet, running).rul.median, rel=0.15)
    assert prediction.rul.median > 1.6 * prediction.running_rul.median


def test_a_repair_makes_it_young_again(fleet):
    first, second = life(99)[:-10], life(99)[:40]
    tracker = Tracker(fleet=fleet).update(first).repair().update(second.assign(time=second.time + len(first)))
    assert tracker.predict().rul.median == pytest.approx(asked(fleet, second).rul.median, rel=0.25)


def test_a_member_with_a_threshold_carries_no_health():
    assert limit_of(fleet_of(3, settings={"threshold": 7.5})) is None
