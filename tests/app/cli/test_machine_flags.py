"""The file commands on whole machines, and what `predict` learns from its own file."""

import json

import pandas as pd
import pytest

from engine import Tracker, learn_fleet
from tests.support.machines import history, pump, worn

HEALTH = ("--signal", "*", "--condition", "load", "--ends-in-failure")
LIMITS = ("--signal", "vibration=7", "--signal", "temperature=95")
FINISHED = [pump(f"old{count}", 5.5 / count, 0.1, count) for count in (40, 45, 50)]


def by_asset(predictions):
    return {each["asset"]: each for each in predictions}


def test_finished_engines_teach_those_that_run(command, table_from):
    running, left = worn("new", 99, 0.8)
    arguments = ("predict", table_from(history(), running), *HEALTH, "--running", "n*")
    text = command(*arguments).stdout
    assert "Learned from 10 finished lives" in text
    assert [row.split()[0] for row in text.partition("──\n")[2].partition("\n\n")[0].splitlines()] == ["new"]
    found = by_asset(json.loads(command(*arguments, "--json").stdout))
    assert found["old3"]["status"] == "failed"
    alike = Tracker(fleet=learn_fleet(history(), conditions=["load"], failed=True)).update(running)
    assert found["new"]["rul"]["median"] == pytest.approx(alike.predict().rul.median)
    assert found["new"]["rul"]["median"] == pytest.approx(left, rel=0.35)


def test_limits_and_the_lives_that_reached_them(command, as_json, table_from):
    file = table_from(*FINISHED, pump("shakes", 0.125, 0.1, 10), pump("heats", 0, 1, 25))
    text = command("predict", file, *LIMITS).stdout
    assert "Learned from 3 finished lives" in text
    assert next(row for row in text.splitlines() if row.startswith("heats ")).split()[2] == "temperature"
    taught, alone = (by_asset(as_json("predict", file, *LIMITS, *more)) for more in ((), ("--no-learn",)))
    assert (taught["shakes"]["limited_by"], taught["shakes"]["parameters"]["fleet_lives"]) == ("vibration", 3)
    assert alone["shakes"]["parameters"]["fleet_lives"] == 0
    assert taught["old40"] == alone["old40"]


def test_nothing_after_as_of_teaches(as_json, table_from):
    frame = pd.concat([pump(f"p{count}", 0.1, 0.1, count) for count in (20, 22, 40, 50)])
    flags = ("--signal", "vibration=7", "--ends-in-failure")
    then = as_json("predict", table_from(frame), *flags, "--as-of", 30)
    assert then == as_json("predict", table_from(frame[frame.time <= 30]), *flags, "--running", "p[45]0")
    assert by_asset(then)["p40"]["parameters"]["fleet_lives"] == 2


def test_a_life_that_crossed_and_came_back_does_not_teach_itself(as_json, table_from):
    back = pump("back", 0.2, 0, 50)
    back.loc[30:, "vibration"] -= 6
    found = by_asset(
        as_json("predict", table_from(*FINISHED, back), "--signal", "vibration", "--threshold", 7)
    )
    assert (found["back"]["status"] != "failed", found["back"]["parameters"]["fleet_lives"]) == (True, 3)


def test_backtests_of_health_and_of_the_signal_that_fails_most(as_json, table_from):
    found = as_json("backtest", table_from(history(6), worn("new", 99, 0.5)[0]), *HEALTH, "--running", "new")
    assert (found["failures"], found["survivors"], found["signal"], found["costs"]) == (6, 1, None, None)
    assert found["verdict"]["stages"][-1]["lifetimes_interval_score"] > 0
    trials = found["rankings"][0]["models"][0]["trials"]
    assert {each["age"] + each["truth"] for each in trials if each["asset"] == "old2"} == {
        len(worn("", 2)[0]) - 1
    }
    found = as_json("backtest", table_from(*FINISHED, pump("heats", 0, 1)), *LIMITS, "--model", "wiener")
    assert (found["signal"], found["failures"], found["survivors"]) == ("vibration", 3, 1)


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        ("--signal vibration", 2, "--threshold"),
        ("--signal * --ends-in-failure --no-learn", 2, "--threshold"),
        ("--signal vibration=7 --running old40", 2, "--ends-in-failure"),
        ("--signal * --ends-in-failure --running odl*", 1, "matches no asset"),
        ("--signal * --ends-in-failure --as-of 10", 1, "there are none"),
        ("--signal * --threshold 7", 1, "which signal"),
        ("--signal vibration=7 --condition speed", 1, "speed"),
        ("--signal * --ends-in-failure", 0, "--running"),
    ],
)
def test_a_mistake_is_named(command, table_from, arguments, status, said):
    assert said in command("predict", table_from(*FINISHED[:2]), *arguments.split(), status=status).output
