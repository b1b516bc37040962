"""Plans of use over HTTP, on a simulated accelerated test whose law is known."""

import json

import pytest

from rulstream import Client, RulstreamError
from tests.support.assets import Asset, expect, problem, wear
from tests.support.stress import ELECTRON_VOLTS, THRESHOLD, as_rows, oven_test, true_life

FLEET, PART = "/v1/fleets/ovens", "/v1/assets/oven-new"
SETTINGS = {
    "threshold": THRESHOLD,
    "conditions": ["celsius", "material", "fan"],
    "laws": {"celsius": "arrhenius", "material": "category"},
    "auto_fit": False,
}


@pytest.fixture(scope="module")
def ovens(service):
    """The fan never changes, and the material makes no difference."""
    client, frame = service.client, oven_test("oven")
    frame = frame.assign(fan=1.0, material=frame.groupby("asset").ngroup() % 2 + 1)
    expect(client.put(FLEET, json=SETTINGS), 201)
    expect(client.post("/v1/readings?fleet=ovens", json=as_rows(frame)))
    expect(client.post(f"{FLEET}/fit?wait=200"))
    assert expect(client.get(f"{PART}/rul?wait=200"))["settled"]
    return client


def ask(client, path, *steps, **query):
    return client.post(f"{path}/what-if", json={"plan": steps}, params=query)


def at(celsius, start=0):
    return {"from": start, "conditions": {"celsius": celsius}}


def test_a_plan_moves_the_prediction_and_stores_nothing(ovens):
    before = ovens.get(f"{PART}/rul?horizon=50&confidence=0.8")
    assert expect(ask(ovens, PART, horizon=50, confidence=0.8)) == before.json()
    left = before.json()["rul"]["median"]
    cooler, stepped, idler = (
        expect(ask(ovens, PART, *steps))["rul"]["median"]
        for steps in ([at(60)], [at(60), at(80, start=50)], [{"duty": 0.5}])
    )
    slower = true_life(60) / true_life(80)
    assert cooler == pytest.approx(left * slower, rel=0.2)
    assert stepped == pytest.approx(left + 50 * (1 - 1 / slower), rel=0.2)
    assert idler == pytest.approx(2 * left, rel=0.05)
    assert expect(ask(ovens, PART, {"duty": 0}))["rul"]["median"] is None
    after = ovens.get(f"{PART}/rul?horizon=50&confidence=0.8")
    assert (after.json(), after.headers["etag"]) == (before.json(), before.headers["etag"])


def test_a_fleet_gives_its_law_and_a_new_members_life_below_the_ovens(ovens, service):
    with Client(service.url) as client:
        celsius, fan, material = client.fleet_conditions("ovens")
        member = client.fleet_what_if("ovens", at(40))
        eased = client.what_if("oven-new", [{"conditions": {"fan": 2, "material": 2}}])
        own = client.conditions("oven-new")[0]
        with pytest.raises(RulstreamError, match="duty"):
            client.what_if("oven-new", {"duty": float("nan")})
    assert (celsius.can_tell, celsius.law, celsius.coefficient.unit) == (True, "arrhenius", "eV")
    assert celsius.coefficient.value == pytest.approx(ELECTRON_VOLTS, rel=0.2)
    assert {(life["value"], life["failed"]) for life in celsius.lives} >= {(60, False), (100, True)}
    assert celsius.curve[0]["median"] > celsius.curve[-1]["median"]
    assert (fan.can_tell, fan.curve, material.categories) == (False, [], [1, 2])
    assert member.rul.lower < true_life(40) < member.rul.upper
    assert (member.fleet, member.readings, bool(member.warnings)) == ("ovens", 0, True)
    assert any("fan" in warning for warning in eased.warnings)
    assert (own.usual, own.lowest, own.highest) == pytest.approx((80, 60, 100))


def test_the_limit_is_where_the_risk_is_met(ovens):
    def limit(**query):
        return ovens.post(f"{PART}/what-if/limit", params={"horizon": 120, "risk": 0.05, **query})

    def risk(step):
        return expect(ask(ovens, PART, step, horizon=120))["p_fail_within"]

    found = expect(limit(condition="celsius"))
    assert (found["outcome"], found["side"]) == ("found", "at_most")
    assert risk(at(found["value"])) == found["p_fail_within"] <= 0.05 < risk(at(found["value"] + 0.1))
    duty = expect(limit())["value"]
    assert risk({"duty": duty}) <= 0.05 < risk({"duty": duty + 0.001})
    resting = ovens.post(
        f"{PART}/what-if/limit?horizon=120&risk=0.05&condition=celsius", json={"plan": [{"duty": 0.5}]}
    )
    assert expect(resting)["value"] > found["value"]
    assert expect(limit(condition="celsius", horizon=1))["outcome"] == "any"
    assert expect(limit(condition="celsius", horizon=1e6))["outcome"] == "none"
    assert [expect(limit(condition="fan"))[field] for field in ("outcome", "value")] == ["cannot_tell", None]
    assert "is a category" in problem(limit(condition="material"), 422)
    assert expect(ovens.post("/v1/assets/oven-2/what-if/limit?horizon=1"))["outcome"] == "no_prediction"


def test_a_bad_plan_is_refused_with_its_cause(ovens):
    for steps, cause in (
        ([{"conditions": {"kelvin": 300}}], '"kelvin" is not a condition here. The conditions are "celsius"'),
        ([at(60, start=5), at(70, start=5)], "later than the one before"),
        ([at(60, start=-1)], "`plan.0.from`"),
        ([{"duty": 1.5}], "`plan.0.duty`"),
        ([{"duty": True}], "`plan.0.duty`"),
        ([at(float("nan"))], "finite"),
        ([at(60, start=float("inf"))], "finite"),
        ([{"conditions": {"material": "steel"}}], "give each label a number"),
        ([{"form": 0}], "Did you mean `from`?"),
        ([at(60, start) for start in range(101)], "at most 100"),
    ):
        for path in (PART, FLEET):
            assert cause in problem(ovens.post(f"{path}/what-if", content=json.dumps({"plan": steps})), 422)


def test_laws_are_inherited_by_name_and_must_be_of_conditions(client):
    fleet = {"threshold": 20, "conditions": ["heat", "load"], "laws": {"heat": "arrhenius", "load": "power"}}
    path = "/v1/fleets/lawful"
    expect(client.put(path, json={**fleet, "auto_fit": False}), 201)
    assert "learned nothing yet" in problem(ask(client, path), 409)
    member = Asset(client, wear(5), fleet="lawful", laws={"load": "none"})
    assert expect(client.get(member.path))["laws"] == {"heat": "arrhenius", "load": "none"}
    assert '"haet"' in problem(
        client.put(member.path, json={"fleet": "lawful", "laws": {"haet": "power"}}), 422
    )
    assert '"load"' in problem(client.put(path, json={**fleet, "conditions": ["heat"]}), 422)
    assert "'arrhenius'" in problem(client.put(path, json={**fleet, "laws": {"heat": "eyring"}}), 422)
    receipt = expect(member.push({"time": 9, "values": {"value": 9, "load": "steel"}}))
    assert "give each label a number" in receipt["rejected"][0]["reason"]

    expect(client.post(f"{path}/fit?wait=100"))
    expect(client.put(path, json={"threshold": 20, "conditions": ["heat"], "auto_fit": False}))
    assert "have changed" in problem(client.get(f"{path}/conditions"), 409)
    in_force = expect(client.get(member.path))
    assert in_force["laws"] is None
    expect(client.put(member.path, json=in_force))
