from dataclasses import replace

import numpy as np
import pytest

from benchmarks.load.simulated import KINDS, LIFE, THRESHOLD, arrhenius, cubic
from benchmarks.machines.scoring import score
from engine import Tracker, learn_fleet
from engine.core.rows import Rows
from engine.machine.arguments import Arguments
from engine.machine.fleet import fleet_life

OVEN, _, RIG = KINDS.values()


def generator(seed=0):
    return np.random.default_rng(seed)


def at(**conditions):
    return {"conditions": conditions}


def width(prediction):
    lower, upper = prediction.rul.interval(0.9)
    return np.log(upper / lower)


def joined(parts):
    parts = [{"asset": np.full(len(part["time"]), asset), **part} for asset, part in enumerate(parts)]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def straight(life, random, **conditions):
    times = np.linspace(0, 1.05 * life, 20)
    values = THRESHOLD * (times / life + 0.01 * random.normal(size=20))
    return {"time": times, "value": values, **{name: np.full(20, each) for name, each in conditions.items()}}


@pytest.fixture(scope="module")
def frame():
    frame = OVEN.frame(generator())
    return frame | {"batch": generator(1).uniform(1, 2, 18)[frame["asset"]], "volts": np.full(450, 230.0)}


@pytest.fixture(scope="module")
def fleet(frame):
    return learn_fleet(frame, threshold=THRESHOLD, conditions=["celsius", "batch", "volts"])


def test_the_activation_energy_is_found(fleet):
    found = fleet.conditions["celsius"]
    assert (found.law, found.can_tell, found.unit, found.lowest, found.highest) == (
        "arrhenius",
        True,
        "eV",
        80,
        125,
    )
    assert found.coefficient.value == pytest.approx(0.7, abs=0.1)


@pytest.mark.parametrize(("name", "gain", "zero"), [("oven_k", 1, 273.15), ("temp_f", 1.8, 32)])
def test_the_name_says_which_degrees(frame, fleet, name, gain, zero):
    other = {each: frame[each] for each in ("asset", "time", "value")} | {
        name: gain * frame["celsius"] + zero
    }
    found = learn_fleet(other, threshold=THRESHOLD, conditions={name: "arrhenius"}).conditions[name]
    assert found.coefficient.value == pytest.approx(fleet.conditions["celsius"].coefficient.value, abs=0.03)


@pytest.mark.parametrize(("name", "value"), [("batch", 1.9), ("volts", 200)])
def test_what_the_data_cannot_tell_is_said_and_widens(fleet, name, value):
    plain, changed = fleet.what_if(at(celsius=100)), fleet.what_if(at(celsius=100, **{name: value}))
    assert not fleet.conditions[name].can_tell
    assert "cannot tell" in fleet.conditions[name].summary
    assert (plain.warnings, f"cannot tell how {name}" in changed.warnings[0]) == ((), True)
    assert width(changed) > width(plain)
    assert changed.rul.median == pytest.approx(plain.rul.median, rel=0.05)


def test_beyond_the_range_it_warns_and_widens(fleet):
    within, beyond = fleet.what_if(at(celsius=100)), fleet.what_if(at(celsius=40))
    assert "outside the range seen, 80 to 125" in beyond.warnings[0]
    assert width(beyond) > 1.3 * width(within)
    assert 0.02 < beyond.rul.cdf(LIFE / arrhenius(40)) < 0.98


def test_a_test_in_which_nothing_failed_still_gives_a_life():
    fleet = replace(OVEN, tested=(60, 75, 90), watched_for=600, noise=0.003).fleet(generator())
    answer = fleet.what_if(at(celsius=75))
    assert (fleet.failures, "No life has reached" in answer.warnings[0]) == (0, True)
    assert answer.rul.median == pytest.approx(LIFE / arrhenius(75), rel=0.3)


def test_lives_first_read_late_count_from_time_zero():
    random, times = generator(), np.array([500.0, 1000, 2000, 4000, 8000])
    kind = replace(KINDS["Arrhenius, slowing wear"], noise=0.002)
    parts = [
        kind.readings(random, 20 * life, times, [(0, (70, 100, 115)[number % 3])])
        for number, life in enumerate(kind.lives(random, 30))
    ]
    fleet = learn_fleet(joined(parts), threshold=THRESHOLD, conditions=["celsius"])
    assert fleet.conditions["celsius"].coefficient.value == pytest.approx(0.7, abs=0.1)


def test_materials_are_categories_and_may_act_together_with_the_load():
    random, lives = (
        generator(),
        {(1, 50): 400, (2, 50): 100, (3, 50): 300, (1, 90): 200, (2, 90): 90, (3, 90): 100},
    )
    parts = [
        straight(life * random.lognormal(0, 0.05), random, material=material, load=load)
        for (material, load), life in [*lives.items()] * 4
    ]
    fleet = learn_fleet(joined(parts), threshold=THRESHOLD, conditions=["material", "load"])
    assert fleet.conditions["material"].categories == (1, 2, 3)
    for (material, load), life in lives.items():
        assert fleet.what_if(at(material=material, load=load)).rul.median == pytest.approx(life, rel=0.1)
    unseen = fleet.what_if(at(material=2.5, load=50))
    assert "not seen before" in unseen.warnings[0]
    assert width(unseen) > 2


def test_a_step_that_every_life_meets_is_not_taken_to_lengthen_life():
    """With no threshold, only the lengths tell, and only the long lives have met the higher load."""
    random, steps, parts = generator(), [(0, 100), (900, 140)], []
    for life in RIG.lives(random, 120):
        end = RIG.time_to(life, steps)
        times = np.union1d(np.linspace(0, end, 40), min(900, end))
        parts.append(RIG.readings(random, life, times, steps) | {"value": 0 * times})
    found = learn_fleet(joined(parts), conditions={"load": "power"}, failed=True).conditions["load"]
    assert found.coefficient.value == pytest.approx(3, abs=1.2)


def test_a_condition_that_only_counts_the_hours_stays_off_the_clock():
    random = generator()
    parts = [straight(LIFE * random.lognormal(0, 0.5), random) for _ in range(60)]
    frame = joined([part | {"hours": 500 + part["time"]} for part in parts])
    assert learn_fleet(frame, threshold=THRESHOLD, conditions=["hours"])._prior.stresses[0].clock is None


def test_a_load_that_hops_at_every_reading_to_no_effect_stays_off_the_clock():
    random, loads = generator(), [0, 25, 62, 70, 84, 84]
    counts = random.lognormal(5.3, 0.2, 100).astype(int)
    parts = [{"time": np.arange(n), "value": np.zeros(n), "load": random.choice(loads, n)} for n in counts]
    assert learn_fleet(joined(parts), conditions=["load"], failed=True)._prior.stresses[0].clock is None


def test_a_past_lifes_change_of_pace_is_not_cleaned_away():
    steps = [(50 * number, (50, 130)[number % 2]) for number in range(18)]
    life = replace(OVEN, name="load", pace=cubic).readings(generator(), LIFE, np.arange(0, 900, 4.5), steps)
    rows = Rows(life["time"], ("value", "load"), np.column_stack((life["value"], life["load"])))
    kept = (
        fleet_life(Arguments(THRESHOLD, conditions=["load"]).machine(), rows, None).signals["value"].readings
    )
    assert kept.values == pytest.approx(np.interp(kept.times, life["time"], life["value"]), abs=0.05)


def test_members_are_expected_to_follow_their_fleets_programme():
    random, steps = generator(), [(0, 70), (1000, 130)]
    parts = [
        RIG.readings(random, life, np.arange(0, RIG.time_to(1.1 * life, steps), 25), steps)
        for life in RIG.lives(random, 10)
    ]
    fleet = learn_fleet(joined(parts), threshold=THRESHOLD, conditions=["load"])
    member = Tracker(fleet=fleet).update(RIG.readings(random, LIFE, np.arange(0, 501.0, 25), steps))
    assert member.predict().rul.median == pytest.approx(RIG.time_to(LIFE, steps) - 500, rel=0.25)


@pytest.mark.parametrize("each", [3, 6], ids=["as a factor", "on the clock"])
def test_learned_health_answers_plans(each):
    random = generator()
    fleet = learn_fleet(RIG.frame(random, each), conditions=["load"], failed=True)
    assert fleet._prior.health.is_clocked == (each == 6)
    member = Tracker(fleet=fleet).update(RIG.readings(random, LIFE, np.arange(0, 600.0, 30), [(0, 100)]))
    usual = member.predict().rul.median
    assert usual == pytest.approx(1.1 * LIFE - 570, rel=0.4)
    assert member.what_if(at(load=75)).rul.median == pytest.approx(usual / cubic(75), rel=0.2)


def test_conditions_sent_between_readings_count(fleet):
    times, left = np.arange(0, 401.0, 10), []
    for between in (100.0, 80.0):
        celsius = np.where(times % 40 == 0, 100, between)
        stress = np.append(0, np.cumsum(10 * arrhenius(celsius[:-1])))
        values = np.where(times % 40 == 0, THRESHOLD * stress / LIFE, np.nan)
        member = Tracker(fleet=fleet).update({"time": times, "value": values, "celsius": celsius})
        left.append(member.what_if(at(celsius=100)).rul.median / (LIFE - stress[-1]))
    assert left == pytest.approx([1, 1], rel=0.1)


def test_useless_conditions_cost_under_five_percent():
    random, scores = generator(), []

    def life():
        part = straight(LIFE * random.lognormal(0, 0.3), random, batch=random.uniform(1, 2))
        return part | {"noise": random.normal(size=20), "wander": random.normal(size=20).cumsum()}

    past, tested = joined([life() for _ in range(20)]), [life() for _ in range(30)]
    for names in (["batch", "noise", "wander"], []):
        columns = ["time", "value", *names]
        fleet = learn_fleet(
            {name: past[name] for name in ["asset", *columns]}, threshold=THRESHOLD, conditions=names
        )
        answers = [
            (
                each["time"][-1] / 1.05 - each["time"][count - 1],
                Tracker(fleet=fleet).update({name: each[name][:count] for name in columns}).predict().rul,
            )
            for each in tested
            for count in (4, 14)
        ]
        scores.append(score(answers).interval)
    assert scores[0] < 1.05 * scores[1]


def test_a_fleet_with_no_conditions_gives_a_new_members_life(frame):
    hottest = {name: frame[name][frame["celsius"] == 125] for name in ("asset", "time", "value")}
    fleet = learn_fleet(hottest, threshold=THRESHOLD)
    assert fleet.what_if().rul.median == pytest.approx(LIFE / arrhenius(125), rel=0.3)
    assert fleet.what_if({"duty": 0.25}).rul.median == pytest.approx(4 * fleet.what_if().rul.median)


def test_a_plan_below_absolute_zero_is_refused(fleet):
    with pytest.raises(ValueError, match="celsius of -300 is below absolute zero"):
        fleet.what_if(at(celsius=-300))
