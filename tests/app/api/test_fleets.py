import uuid

import numpy as np
import pytest

from tests.support.assets import Asset, expect, problem
from tests.support.processes import eventually


def life(seed, length=None, start=0, level=1.0):
    """Rows of wear that speeds up, up to but not at `level`, and the time that it gets there."""
    generator = np.random.default_rng(seed)
    end = length or 50 * np.exp(0.1 * generator.normal())
    times = np.arange(0.0, end)
    values = 1 + (level * (times / end) ** 2.5 + 0.002 * generator.normal(size=len(times))) * 9
    return [
        {"time": start + time, "value": value} for time, value in zip(times, values, strict=True)
    ], start + end


class Fleet:
    def __init__(self, client, lives=0, **settings):
        self.client, self.name = client, f"fleet/{uuid.uuid4().hex}"
        self.path = f"/v1/fleets/{self.name.replace('/', '%2F')}"
        expect(client.put(self.path, json={"threshold": 10, "auto_fit": False, **settings}), 201)
        for seed in range(lives):
            self.failed_member(*life(seed))

    def member(self, rows=(), **settings):
        return Asset(self.client, rows, **{"threshold": None, "fleet": self.name, **settings})

    def failed_member(self, rows, end):
        member = self.member(rows)
        expect(member.report("failure", end), 201)
        return member

    def fit(self):
        return expect(self.client.post(f"{self.path}/fit", params={"wait": 100}))

    def get(self, route="", **query):
        return expect(self.client.get(self.path + route, params=query))


def width(answer):
    return np.log(answer["rul"]["upper"] / answer["rul"]["lower"])


def test_members_take_the_defaults_that_they_leave_out(client):
    fleet = Fleet(client, time_unit="km", model="wiener")
    plain, own = fleet.member(life(0)[0][:30]), fleet.member(life(0)[0][:30], relative_threshold=20)
    expect(client.put(fleet.path, json={**fleet.get(), "threshold": 12}))
    answer = plain.settled()
    assert (answer["threshold"], answer["model"], answer["time_unit"]) == (12, "wiener", "km")
    assert own.settled()["threshold"] == pytest.approx(20, rel=0.05)
    listed = expect(client.get("/v1/assets", params={"fleet": fleet.name}))["items"]
    assert {item["asset"] for item in listed} == {plain.name, own.name}

    expect(client.delete(fleet.path), 204)
    problem(client.get(fleet.path), 404)
    assert plain.settled() == {**answer, "fleet": None}


def test_a_push_can_create_members(client):
    fleet, names = Fleet(client), [uuid.uuid4().hex for _ in range(3)]
    rows = [{"asset": name, **row} for name in names for row in life(0)[0][:5]]
    assert "no fleet" in problem(client.post("/v1/readings?fleet=none", json=rows), 404)
    assert expect(client.post("/v1/readings", json=rows, params={"fleet": fleet.name}))["accepted"] == 15
    assert sum(fleet.get()["members"].values()) == 3
    assert "no fleet" in problem(client.put("/v1/assets/stray", json={"fleet": "none"}), 422)


def test_finished_lives_sharpen_the_answer_and_versions_are_named(client):
    fleet, (rows, end) = Fleet(client, lives=6), life(99)
    early = fleet.member(rows[:20])
    cold = early.settled()
    assert cold["fleet_version"] is None

    learned = fleet.fit()
    assert (learned["version"], learned["learned"]["lives"], learned["learned"]["failures"]) == (1, 7, 6)
    for answer in (early.settled(), fleet.member(rows[:20]).get("rul")):
        assert (answer["fleet_version"], answer["settled"]) == (1, True)
        assert answer["rul"]["lower"] < end - 19 < answer["rul"]["upper"]
        assert width(answer) < width(cold) / 2
    assert fleet.fit()["version"] == early.settled()["fleet_version"] == 2


@pytest.mark.parametrize(
    ("others", "settings"), [(3, {}), (22, {}), (3, {"threshold": None}), (3, {"model": "wiener"})]
)
def test_an_assets_own_future_never_enters_its_prediction(client, others, settings):
    rows, end = life(99, length=80)
    hindsight, live = (Fleet(client, lives=others, **settings) for _ in range(2))
    finished, running = hindsight.failed_member(rows, end), live.member(rows[:30])
    for fleet in (hindsight, live):
        fleet.fit()
    assert {**finished.settled(as_of=29), "fleet": live.name} == running.settled()
    assert finished.settled("rul/history", to=29) == running.settled("rul/history")


def test_an_assets_earlier_lives_teach_its_later_ones(client):
    fleet = Fleet(client)
    asset = fleet.member()
    for seed in range(3):
        rows, end = life(seed, start=100 * seed)
        expect(asset.push(rows))
        for kind in ("failure", "replacement"):
            expect(asset.report(kind, end), 201)
    expect(asset.push(life(3, start=300)[0][:20]))
    fleet.fit()
    taught_by = [asset.settled(as_of=100 * number + 19)["parameters"]["fleet_lives"] for number in range(4)]
    assert taught_by == [0, 1, 2, 3]


@pytest.mark.parametrize("ending", ["report", "crossing"])
def test_a_fleet_learns_by_itself_when_a_life_ends(client, ending):
    fleet, (rows, end) = Fleet(client, auto_fit=True), life(0)
    if ending == "report":
        fleet.failed_member(rows, end)
    else:
        fleet.member([*rows, {"time": end + 0.5, "value": 10.3}])
    assert eventually(lambda: fleet.get()["learned"])["failures"] == 1


@pytest.mark.parametrize("model", ["auto", "wiener"])
def test_the_failure_level_is_learned_and_its_scatter_widens_the_answer(client, model):
    answers = {}
    for scatter in (0.0, 0.3):
        fleet = Fleet(client, threshold=None, model=model)
        asset = fleet.member(life(99, length=50)[0][:35])
        assert "no threshold" in asset.settled()["warnings"][0]
        for seed, level in enumerate(1 + scatter * np.linspace(-1, 1, 7)):
            fleet.failed_member(*life(seed, length=50 * level**0.4, level=level))
        found = fleet.fit()["learned"]["failure_level"]
        assert found["lower"] < found["median"] == pytest.approx(9.7, rel=0.05)
        answers[scatter] = asset.settled()
    assert answers[0.3]["threshold"] == pytest.approx(9.7, rel=0.06)
    assert width(answers[0.3]) > 1.1 * width(answers[0.0])


def test_one_signal_is_learned_alike_under_any_name(client):
    found = {}
    for name in ("value", "rms"):
        fleet = Fleet(client, threshold=None)
        lives = [
            ([{"time": row["time"], "values": {name: row["value"]}} for row in rows], end)
            for rows, end in map(life, range(4))
        ]
        for rows, end in lives[1:]:
            fleet.failed_member(rows, end)
        level, asset = fleet.fit()["learned"]["failure_level"], fleet.member(lives[0][0][:35])
        answer, drawn, record = asset.settled(), fleet.get("/lives"), fleet.get("/report")
        assert {answer["limited_by"], drawn["signal"], record["signal_name"]} == {name}
        future, flags = asset.get("forecast", signal=name)["future"], asset.get("readings")["items"]
        found[name] = level, answer["rul"], answer["threshold"], future, record["with_fleet"], len(flags)
    assert found["rms"] == found["value"]
    assert all(found["rms"])
    assert record["without_fleet"] is None


def test_the_track_record_is_cross_validated(client):
    fleet = Fleet(client, lives=8)
    assert "fit" in problem(client.get(f"{fleet.path}/report"), 409)
    fleet.fit()
    record = fleet.get("/report")
    assert (record["lives_tested"], record["with_fleet"]["predictions"]) == (8, 72)
    assert record["with_fleet"]["interval_score"] < record["without_fleet"]["interval_score"]
    assert record["signal"]["trendability"] > 0.99
    assert len(record["by_stage"]) == 9
    assert next(iter(record)) == "verdict"
    verdict = record["verdict"]
    assert verdict["beats_lifetimes"]
    assert f"from {verdict['from_share_of_life']:.0%} of life on" in verdict["text"]
    assert verdict["stages"][-1]["share_of_life"] >= 0.97


def test_the_forecast_counts_failures_as_the_members_chances_say(client):
    fleet = Fleet(client, lives=1)
    members = [fleet.member(life(seed)[0][:count]) for seed, count in enumerate((1, 25, 35, 40, 44))]
    chances = np.array([member.settled(horizon=12)["p_fail_within"] for member in members[1:]])
    forecast = fleet.get("/forecast", horizon=12)
    assert (forecast["members"], forecast["already_failed"], forecast["without_prediction"]) == (4, 1, 1)
    draws = (np.random.default_rng(0).random((200_000, 4)) < chances).sum(axis=1)
    assert forecast["probabilities"] == pytest.approx(np.bincount(draws, minlength=5) / len(draws), abs=0.01)
    assert forecast["expected"] == pytest.approx(chances.sum(), abs=0.01)
