import numpy as np
import pytest

from benchmarks.load.simulated import KINDS, THRESHOLD, arrhenius, cubic
from engine import Tracker, learn_fleet
from engine.core.rows import Rows
from engine.machine.predicting import forecast

HOURS = np.arange(400.0)
LOAD = np.array([70.0, 130, 100, 70, 100, 130, 70, 130, 100, 100]).repeat(40)
NOISE = 0.02 * np.random.default_rng(0).normal(size=400)
LIFE = 1000


def stress_of(paces):
    return np.append(0, np.cumsum(paces[:-1]))


def tracked(values, law=None, **conditions):
    conditions = conditions or {"load": LOAD}
    tracker = Tracker(THRESHOLD, conditions=dict.fromkeys(conditions, law))
    return tracker.update({"time": HOURS, "value": values + NOISE, **conditions})


def at(load):
    return {"conditions": {"load": load}}


WEAR = THRESHOLD * stress_of(cubic(LOAD)) / LIFE
LEFT = LIFE * (1 - WEAR[-1] / THRESHOLD)


@pytest.fixture(scope="module")
def tracker():
    return tracked(WEAR)


def test_a_machine_learns_from_its_own_load(tracker):
    found = tracker.conditions["load"]
    assert (found.law, found.can_tell, found.usual) == ("power", True, pytest.approx(100, abs=0.1))
    assert found.coefficient.value == pytest.approx(3, abs=0.2)
    assert tracker.predict().rul.median == pytest.approx(LEFT / cubic(LOAD).mean(), rel=0.15)
    for load in (70, 115):
        assert tracker.what_if(at(load)).rul.median == pytest.approx(LEFT / cubic(load), rel=0.15)


@pytest.mark.parametrize(("shifts", "paces"), [(True, True), (True, False), (False, False)])
def test_a_shift_of_the_reading_is_told_from_a_change_of_pace(shifts, paces):
    found = tracked((WEAR if paces else HOURS / 100) + shifts * (LOAD - 130) / 50)
    assert found.conditions["load"].can_tell == paces
    assert any("conditions move the signal" in note for note in found.predict().notes) == shifts
    assert found.conditions["load"].coefficient.value == pytest.approx(3 * paces, abs=0.3)


def test_the_law_none_leaves_the_clock_alone():
    named, plain = tracked(WEAR, "none"), Tracker(THRESHOLD).update(HOURS, WEAR + NOISE)
    assert named.what_if(at(70)).rul.median == pytest.approx(plain.predict().rul.median, rel=0.02)
    assert "set to none" in named.what_if(at(70)).warnings[-1]


def test_stops_that_only_the_signal_shows_are_not_counted_twice():
    runs = HOURS % 10 < 5
    load = np.where(runs, LOAD, 0)
    stress = stress_of(cubic(load))
    found = tracked(np.where(runs, 3 + 7 * stress / 500, 0.1), load=load).predict()
    assert found.rul.median == pytest.approx((500 - stress[-1]) / cubic(load).mean(), rel=0.2)


def test_the_steps_of_a_plan_add_up(tracker):
    hard, easy = (tracker.what_if(at(load)).rul.median for load in (130, 70))
    stepped = tracker.what_if(
        [at(130), {"from": hard / 2, **at(70)}, {"from": hard / 2 + easy / 4, "duty": 0.5}]
    )
    assert stepped.rul.median == pytest.approx(hard / 2 + easy / 4 + easy / 2, rel=0.01)
    assert stepped.running_rul.median == pytest.approx(hard / 2 + easy / 2, rel=0.01)
    assert tracker.what_if([]).rul.interval(0.9) == tracker.predict().rul.interval(0.9)


def test_a_shutdown_delays_the_failure_or_averts_it(tracker):
    usual = tracker.what_if({"duty": 1}).rul
    start = usual.quantile(0.3)
    paused = tracker.what_if([{"from": start, "duty": 0}, {"from": start + 5000, "duty": 1}]).rul
    assert paused.cdf(start + np.array([0, 2500, 5000])) == pytest.approx(0.3, abs=0.005)
    assert paused.median == pytest.approx(usual.median + 5000, rel=1e-3)
    assert tracker.what_if({"from": start, "duty": 0}).rul.p_never == pytest.approx(0.7, abs=0.005)
    assert tracker.what_if({"duty": 0}).rul.p_never == 1
    assert tracked(WEAR, speed=LOAD).what_if({"conditions": {"speed": 0}}).rul.p_never == 1


def test_the_forecast_reaches_the_threshold_when_the_rul_says(tracker):
    prediction = tracker.predict()
    ahead = np.array([prediction.rul.median])
    level = forecast(tracker._machine, tracker._state, prediction, None, ahead, np.array([0.5]))
    assert level[0, 0] == pytest.approx(THRESHOLD, rel=0.02)


@pytest.mark.parametrize("days", [660, 850], ids=["before winter", "before summer"])
def test_the_season_to_come_is_allowed_for(days):
    celsius = 100 - 15 * np.cos(2 * np.pi * np.arange(2000) / 365.25)
    celsius += np.random.default_rng(0).normal(0, 4, 100).repeat(20)
    stress = stress_of(arrhenius(celsius))
    values = THRESHOLD * stress[:days] / stress[days + 80] + np.random.default_rng(1).normal(0, 0.005, days)
    dates = np.datetime64("2020-01-01") + np.arange(days)
    tracker = Tracker(THRESHOLD, conditions=["celsius"], time_unit="d")
    prediction = tracker.update(dates, {"value": values, "celsius": celsius[:days]}).predict()
    assert "seasons" in prediction.notes[-1]
    assert prediction.rul.median == pytest.approx(81, rel=0.25)


@pytest.mark.parametrize("fleet", ["none", "threshold", "health"])
def test_batching_and_saving_change_nothing(fleet):
    frame = KINDS["Power law, wear that speeds up"].frame(np.random.default_rng(0))
    limit = {"threshold": THRESHOLD} if fleet == "threshold" else {"failed": True}
    learned = None if fleet == "none" else learn_fleet(frame, conditions=["load"], **limit)
    tracker = Tracker(None if learned else THRESHOLD, conditions=["load"], fleet=learned)
    machine, values = tracker._machine, np.column_stack((WEAR + NOISE, LOAD + 20 * NOISE))
    values[::7, 0], values[::3, 1] = np.nan, np.nan
    rows = Rows(HOURS, ("value", "load"), values)[HOURS % 21 > 0]
    saved = machine.save(tracker._state)
    for start in range(0, len(rows), 3):
        saved = machine.save(machine.advance(machine.load(saved), rows[start : start + 3]))
    tracker._state = machine.advance(tracker._state, rows)
    assert saved == machine.save(tracker._state)
    assert "pace of wear changes with load" in tracker.predict().notes[-1]


@pytest.mark.parametrize("value", [0, -1e300, 1e300, 1e-300])
def test_absurd_conditions_give_an_answer(tracker, value):
    assert tracker.what_if([at(abs(value)), {"from": 1e300, **at(100)}]).rul.median > 0
    assert tracked(WEAR, load=np.where(HOURS == 300, value, LOAD)).predict().rul.median > 0


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"conditions": {"lod": 1}}, "'lod' is not one of the conditions. They are: load"),
        (at(float("nan")), "must be a finite number"),
        (at(-3), "load of -3 is below 0"),
        ({"duty": 1.5}, "from 0 to 1"),
        ({"from": -1}, "from 0 up"),
        ([{"from": 5}, {"from": 5}], "later than the one before"),
        ({"load": 70}, "a step has no 'load'"),
        (70, "a list of steps"),
    ],
)
def test_a_bad_plan_is_refused(tracker, plan, message):
    with pytest.raises(ValueError, match=message):
        tracker.what_if(plan)


def test_an_unknown_law_is_refused():
    with pytest.raises(ValueError, match="law of 'load' must be one of"):
        Tracker(1, conditions={"load": "eyring"})
