"""Machines over HTTP: several signals, several limits, conditions and learned health."""

import csv
import io
import uuid

import numpy as np
import pytest

from engine.core.rows import MOST_NAMES
from tests.support.assets import Asset, expect, problem

HOURS = np.arange(120)
LIMITS = {"vibration": {"threshold": 7.1, "unit": "mm/s"}, "temperature": {"threshold": 95, "unit": "°C"}}


def noise(seed, size, count=120):
    return size * np.random.default_rng(seed).normal(size=count)


def rows_of(**columns):
    table = {name: np.asarray(values).tolist() for name, values in columns.items()}
    count = len(next(iter(table.values())))
    return [{"time": step, "values": {name: table[name][step] for name in table}} for step in range(count)]


VIBRATION, TEMPERATURE = 2 + HOURS / 40 + noise(0, 0.03), 60 + HOURS / 30 + noise(1, 0.3)
PUMP = rows_of(vibration=VIBRATION, temperature=TEMPERATURE, kurtosis=3 + noise(2, 0.1))


@pytest.fixture
def new_machine(client):
    return lambda rows=(), **settings: Asset(
        client, rows, **{"threshold": None, "signals": LIMITS, **settings}
    )


def new_fleet(client, **settings):
    name = f"fleet-{uuid.uuid4().hex}"
    expect(client.put(f"/v1/fleets/{name}", json={"auto_fit": False, **settings}), 201)
    return name


def test_a_machine_fails_at_its_first_limit_and_says_which(new_machine, new_asset):
    machine = new_machine(PUMP)
    answer = machine.settled()
    alone = new_asset(
        [{"time": int(t), "value": v} for t, v in zip(HOURS, VIBRATION, strict=True)], threshold=7.1
    ).settled()
    parts = {each["name"]: each for each in answer["signals"]}
    assert (answer["limited_by"], answer["threshold"], answer["level"]) == ("vibration", 7.1, alone["level"])
    assert (parts["vibration"]["rul"], parts["vibration"]["unit"]) == (alone["rul"], "mm/s")
    assert answer["rul"]["median"] == pytest.approx(alone["rul"]["median"], rel=0.02)
    assert (parts["vibration"]["weight"] > 0.8, parts["kurtosis"]["weight"], parts["kurtosis"]["rul"]) == (
        True,
        0,
        None,
    )
    assert (alone["limited_by"], [each["weight"] for each in alone["signals"]]) == ("value", [1])
    assert machine.settled("forecast", signal="temperature")["threshold"] == 95
    assert "no threshold" in problem(machine.ask("forecast", signal="kurtosis"), 422)
    expect(machine.push([{"time": 120 + step, "values": {"temperature": 99 + step}} for step in range(5)]))
    assert (machine.settled()["status"], machine.settled()["limited_by"]) == ("failed", "temperature")


def test_names_that_arrive_apart_and_out_of_order_give_the_same_answer(new_machine):
    whole, apart = new_machine(PUMP, model="wiener"), new_machine(model="wiener")
    for name in ("temperature", "kurtosis", "vibration"):
        rows = [{"time": row["time"], "values": {name: row["values"][name]}} for row in PUMP]
        assert [expect(apart.push(half))["accepted"] for half in (rows[60:], rows[:60])] == [60, 60]
    assert (apart.settled(), apart.settled("rul/history")) == (whole.settled(), whole.settled("rul/history"))
    assert expect(apart.push(PUMP))["duplicates"] == 120


def test_conflicts_are_judged_name_by_name(new_machine):
    machine = new_machine([{"time": 0, "value": 1, "values": {"vibration": 2}}])
    receipt = expect(machine.push({"time": 0, "values": {"vibration": 3, "temperature": 60}}))
    assert (receipt["accepted"], "vibration" in receipt["rejected"][0]["reason"]) == (1, True)
    assert machine.get("readings")["items"][0]["values"] == {"value": 1, "vibration": 2, "temperature": 60}
    expect(machine.push({"time": 0, "values": {"vibration": 3}}, on_conflict="replace"))
    assert machine.get("readings")["items"][0]["values"] == {"value": 1, "vibration": 3, "temperature": 60}


def test_readings_come_back_by_signal_and_as_one_table(new_machine):
    machine = new_machine([*PUMP[:3], {"time": 3, "values": {"=odd, name": 1.5}}])
    page = machine.get("readings", signal="vibration")
    assert [(row["value"], row["values"]) for row in page["items"]] == [
        (row["values"]["vibration"], row["values"]) for row in PUMP[:3]
    ]
    assert machine.get("readings")["signal"] == "temperature"
    assert "no readings named" in problem(machine.ask("readings", signal="other"), 422)
    table = list(csv.reader(io.StringIO(machine.ask("readings", format="csv").text.lstrip("\ufeff"))))
    assert (table[0], table[-1]) == (
        ["time", "'=odd, name", "kurtosis", "temperature", "vibration"],
        ["3.0", "1.5", "", "", ""],
    )


def test_the_names_of_an_asset_are_limited_and_the_rest_is_kept(new_machine):
    machine = new_machine([{"time": 0, "values": {f"s{number}": 1 for number in range(MOST_NAMES)}}])
    receipt = expect(machine.push({"time": 1, "values": {"s0": 2, "one more": 1}}))
    assert (receipt["accepted"], f"at most {MOST_NAMES}" in receipt["rejected"][0]["reason"]) == (1, True)
    assert "no reading of that name" in machine.settled()["warnings"][-1]


def test_a_logged_speed_is_allowed_for_and_zero_is_a_stop(new_machine):
    speed = np.resize(np.repeat([1450.0, 900, 0, 1200, 1450, 0], [9, 7, 5, 11, 6, 8]), 400)
    wear = 2 + np.cumsum(speed > 0) / 100
    rows = rows_of(vibration=wear * speed / 1450 + noise(0, 0.03, 400), speed=speed)
    for row, changed in zip(rows, np.diff(speed, prepend=-1), strict=True):
        row["values"] = {name: value for name, value in row["values"].items() if changed or name != "speed"}
    machine = new_machine(rows[:365], signals={"vibration": {"threshold": 7}}, conditions=["speed"])
    answer = machine.settled()
    assert (answer["running"], answer["status"]) == (False, "degrading")
    assert answer["level"]["mean"] == pytest.approx(wear[364], abs=0.1)
    assert answer["running_rul"]["median"] == pytest.approx(100 * (7 - wear[364]), rel=0.15)
    flags = [row["flag"] for row in machine.get("readings", **{"from": 300})["items"]]
    assert flags == [None if each else "stopped" for each in speed[300:365]]
    expect(machine.push({"time": 365, "values": {"speed": 2500, "vibration": wear[364] * 2500 / 1450}}))
    new = machine.settled()
    assert "not run at this speed" in new["warnings"][-1]
    assert new["rul"]["upper"] / new["rul"]["lower"] > answer["rul"]["upper"] / answer["rul"]["lower"]


def test_a_fleets_signals_are_defaults_name_by_name(client):
    fleet = new_fleet(client, signals=LIMITS, conditions=["speed"])
    member = Asset(client, PUMP, threshold=None, fleet=fleet, signals={"vibration": {"threshold": 6}})
    shown = expect(client.get(member.path))
    assert (shown["signals"]["vibration"]["threshold"], shown["signals"]["vibration"]["unit"]) == (6, "mm/s")
    assert (shown["conditions"], shown["names"]) == (["speed"], ["kurtosis", "temperature", "vibration"])
    assert expect(client.put(member.path, json=shown))["signals"] == shown["signals"]
    clash = {"signals": LIMITS, "conditions": ["vibration"]}
    assert "cannot be a condition" in problem(client.put(member.path, json=clash), 422)
    assert expect(client.get(f"/v1/fleets/{fleet}/forecast?horizon=1000"))["members"] == 1


def engine_life(seed, share=1.0):
    generator = np.random.default_rng(seed)
    length = int(generator.uniform(80, 160))
    wear, load = (np.arange(length) / (length - 1)) ** 2, generator.choice([0.0, 1.0, 2.0], length)
    columns = {
        "hot": 600 + 20 * load + 5 * wear,
        "thin": 40 - 3 * load - wear,
        "idle": 0 * wear + 1,
        "load": load,
    }
    scatter = {"hot": 0.3, "thin": 0.06, "idle": 0, "load": 0}
    rows = rows_of(
        **{name: values + scatter[name] * generator.normal(size=length) for name, values in columns.items()}
    )
    return rows[: int(share * length)], length - int(share * length)


def test_a_fleet_with_no_threshold_learns_health_from_one_upload(client):
    fleet = new_fleet(client, conditions=["load"])
    history = [{"asset": f"{fleet}/{seed}", **row} for seed in range(16) for row in engine_life(seed)[0]]
    for _ in range(2):
        expect(client.post("/v1/readings", json=history, params={"fleet": fleet, "ends_in_failure": True}))
    learned = expect(client.post(f"/v1/fleets/{fleet}/fit?wait=100"))["learned"]
    assert (learned["lives"], learned["failures"]) == (16, 16)

    rows, left = engine_life(99, 0.8)
    member = Asset(client, rows, threshold=None, fleet=fleet)
    answer = member.settled()
    assert (answer["status"], answer["limited_by"], answer["threshold"]) == ("degrading", None, 1)
    assert answer["rul"]["median"] == pytest.approx(left, rel=0.35)
    weights = {each["name"]: each["weight"] for each in answer["signals"]}
    assert (weights["idle"], weights["hot"] + weights["thin"]) == (0, pytest.approx(1))
    assert member.settled("maintenance")["advice"] == "replace"
    assert member.settled("forecast")["filtered"]["mean"][-1] == pytest.approx(0.64, abs=0.2)
    rul = member.settled("rul")["rul"]
    for band, arrival in (("upper", "lower"), ("median", "median"), ("lower", "upper")):
        future = member.settled("forecast", horizon=rul[arrival])["future"]
        assert future[band][-1] == pytest.approx(1, abs=0.1)

    one_by_one = Asset(client, rows[:-3], threshold=None, fleet=fleet)
    for row in rows[-3:]:
        expect(one_by_one.push(row))
    assert one_by_one.settled() == answer

    drawn = expect(client.get(f"/v1/fleets/{fleet}/lives"))
    assert ({each["name"] for each in drawn["signals"][:2]}, len(drawn["lives"])) == ({"hot", "thin"}, 16)
    record = expect(client.get(f"/v1/fleets/{fleet}/report?wait=100"))
    assert (record["lives_tested"], record["with_fleet"]["accuracy"] > 0.7) == (16, True)


def test_a_fleet_with_limits_learns_each_signal(client):
    fleet = new_fleet(client, signals=LIMITS)
    for seed in range(4):
        rows = rows_of(vibration=2 + HOURS / (18 + seed) + noise(seed, 0.03), temperature=TEMPERATURE)
        Asset(client, rows, threshold=None, fleet=fleet)
    assert expect(client.post(f"/v1/fleets/{fleet}/fit?wait=100"))["learned"]["failures"] == 4
    young = rows_of(vibration=2 + HOURS[:20] / 20 + noise(9, 0.03, 20), temperature=TEMPERATURE[:20])
    answer = Asset(client, young, threshold=None, fleet=fleet).settled()
    assert (answer["parameters"]["fleet_lives"], answer["rul"]["median"]) == (4, pytest.approx(83, rel=0.2))
    assert expect(client.get(f"/v1/fleets/{fleet}/lives"))["signals"][0] == {
        "name": "vibration",
        "unit": "mm/s",
        "importance": 1,
    }


def test_a_fleet_can_take_a_lines_fields_as_one_machine(client):
    fleet = new_fleet(client, signals=LIMITS, fields_as_signals=True)
    line = f"pump,asset={fleet} vibration=2.5,temperature=61 1740830400"
    expect(client.post("/api/v2/write", params={"bucket": fleet, "precision": "s"}, content=line), 204)
    (row,) = expect(client.get(f"/v1/assets/{fleet}/readings"))["items"]
    assert row["values"] == {"vibration": 2.5, "temperature": 61}


def test_an_upload_gives_its_new_machines_its_thresholds_units_and_conditions(client):
    fleet = new_fleet(client)
    table = "time,vibration (mm/s),kurtosis,speed\n" + "".join(
        f"{t},{2 + t / 10},3,1450\n" for t in range(20)
    )
    query = {"fleet": fleet, "name": fleet, "signal": ["vibration=7", "kurtosis"], "condition": "speed"}
    expect(client.post("/v1/readings", content=table, params=query, headers={"content-type": "text/csv"}))
    shown = expect(client.get(f"/v1/assets/{fleet}"))
    assert (shown["signals"]["vibration"]["unit"], shown["conditions"]) == ("mm/s", ["speed"])
    assert shown["summary"]["rul_median"] == pytest.approx(31, rel=0.2)
