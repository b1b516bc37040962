"""From a prediction to an action: advice, shocks, alerts, exports and the views over many assets."""

import csv
import json
import uuid

import pytest

from tests.support.assets import Asset, expect, problem, wear
from tests.support.processes import Service, eventually
from tests.support.receiver import running_receiver


def test_advice_comes_earlier_the_more_a_failure_costs(new_asset):
    asset = new_asset(wear(50), threshold=100)
    cheap, dear = (asset.settled("maintenance", failure_cost=cost, lead_time=1) for cost in (2, 50))
    assert 0 < dear["replace_in"] < cheap["replace_in"] < asset.settled()["rul"]["median"]
    assert dear["order_in"] == pytest.approx(dear["replace_in"] - 1)
    assert dear["cost_rate"] == min(dear["curve"]["cost_rate"]) < dear["run_to_failure_cost_rate"]
    assert dear["p_fail_before"] == pytest.approx(asset.settled(horizon=dear["replace_in"])["p_fail_within"])
    assert "too late" in asset.settled("maintenance", lead_time=90)["warnings"][0]
    assert asset.settled("maintenance", failure_cost=1)["advice"] == "run_to_failure"
    for rows in ([], wear(4), [{"time": time, "value": time % 3} for time in range(50)]):
        assert new_asset(rows, threshold=100).settled("maintenance")["advice"] == "wait"
    assert new_asset(wear(20), threshold=10).settled("maintenance")["replace_in"] == 0


@pytest.mark.parametrize("model", ["shock_imm", "competing_risks"])
def test_a_jump_that_stays_is_a_shock_and_a_spike_is_not(new_asset, model):
    rows = [
        {"time": row["time"], "value": -row["value"] - 12 * (row["time"] >= 25) - 12 * (row["time"] >= 60)}
        for row in wear(80)
    ]
    rows[40]["value"] -= 12
    asset = new_asset(rows, threshold=-200, model=model)
    shocks = asset.settled("shocks")["items"]
    assert [shock["time"] for shock in shocks] == [25, 60]
    assert [shock["size"] for shock in shocks] == pytest.approx([-12, -12], rel=0.15)
    assert [shock["time"] for shock in asset.settled("shocks", as_of=50)["items"]] == [25]

    expect(asset.report("shock", 24.5), 201)
    first, _ = asset.settled("shocks")["items"]
    assert (first["time"], first["recorded"], first["size"]) == (24.5, True, pytest.approx(-12, rel=0.15))


def test_competing_risks_gives_both_kinds_of_failure(new_asset):
    asset = new_asset(wear(40), threshold=100, model="competing_risks")
    answer, curves = asset.settled(), asset.settled("rul/distribution")
    assert answer["failure_modes"]["hard"] == 0
    assert "load" in answer["warnings"][0]
    assert set(curves["reliability"]["hard"]) == {1}
    assert curves["reliability"]["soft"] == pytest.approx([1 - each for each in curves["cdf"]], abs=1e-3)


def test_exports_keep_a_name_from_being_a_formula(client, new_asset):
    asset = new_asset(
        [{**row, "value": -row["value"]} for row in wear(9)], name=f"=1+1 é{uuid.uuid4()}", threshold=-50
    )
    for path, count in ((f"{asset.path}/rul/history", 9), ("/v1/assets", 1)):
        reply = client.get(path, params={"format": "csv", "q": asset.name})
        rows = list(csv.DictReader(reply.content.decode("utf-8-sig").splitlines()))
        assert reply.content.startswith(b"\xef\xbb\xbf")
        assert [row["asset"] for row in rows] == [f"'{asset.name}"] * count
        assert float(rows[-1]["level"]) == asset.settled()["level"]["mean"] < 0


def test_lists_are_polled_with_etags_and_filtered_by_time(client, new_asset):
    site = uuid.uuid4().hex
    short, long = (new_asset(wear(count), threshold=50, tags=[site], time_unit="km") for count in (10, 40))
    for path in (f"/v1/assets?q={site}&trend=true", f"/v1/overview?q={site}&horizon=30"):
        held = {"if-none-match": client.get(path).headers["etag"]}
        assert client.get(path, headers=held).status_code == 304
        expect(short.push({"time": 10 + len(path) / 100, "value": 11}))
        assert client.get(path, headers=held).status_code == 200

    (item,) = expect(client.get("/v1/assets", params={"q": site, "from": 20, "trend": True}))["items"]
    assert (item["asset"], len(item["trend"])) == (long.name, 24)
    overview = expect(client.get("/v1/overview", params={"q": site, "horizon": 20, "time_unit": "km"}))
    chances = [asset.settled(horizon=20)["p_fail_within"] for asset in (short, long)]
    assert overview["time_units"] == {"km": 2}
    assert overview["forecast"]["expected"] == pytest.approx(sum(chances), abs=0.01)


@pytest.mark.parametrize(
    ("path", "body", "cause"),
    [
        ("alert-rules", {"kind": "risk", "asset": "a"}, "`horizon`"),
        ("alert-rules", {"kind": "onset"}, "`asset` or `fleet`"),
        ("alert-rules", {"kind": "onset", "asset": "nobody"}, "no asset"),
        ("webhooks", {"url": "ftp://127.0.0.1"}, "web address"),
        ("webhooks", {"url": "http://127.0.0.1:9/hook"}, "loopback"),
    ],
)
def test_bad_rules_and_webhooks_are_refused(client, path, body, cause):
    assert cause in problem(client.put(f"/v1/{path}/bad", json=body), 422)


def test_an_alert_reaches_a_webhook(setup):
    allowed = {"RULSTREAM_WEBHOOK_NETWORKS": "127.0.0.1/32"}
    with running_receiver() as receiver, Service(setup, environment=allowed) as service:
        client = service.client
        assert expect(client.put("/v1/webhooks/chat", json={"url": receiver.url}), 201)["secret"]
        assert expect(client.get("/v1/webhooks"))["items"][0]["secret"] is None
        assert expect(client.post("/v1/webhooks/chat/test?wait=100"))["state"] == "delivered"

        asset = Asset(client, wear(10), threshold=20)
        expect(client.put("/v1/alert-rules/end", json={"kind": "failure", "asset": asset.name}), 201)
        expect(asset.report("failure"), 201)
        assert eventually(lambda: len(receiver.received) == 2)
        sent = json.loads(receiver.received[1][2])["data"]
        assert expect(client.get("/v1/alerts?state=firing"))["items"] == [sent]
        assert expect(client.post(f"/v1/alerts/{sent['id']}/acknowledge"))["acknowledged_at"]
        assert receiver.url not in service.log
