import uuid

import pytest

from engine.models import DEFAULT_MODEL
from tests.support.assets import REFITTED, expect, problem, wear


def test_an_asset_is_created_replaced_and_deleted(client, new_asset):
    asset = new_asset(wear(5), threshold=4.5e3)
    assert expect(client.get(asset.path))["model"]["kind"] == DEFAULT_MODEL
    assert expect(client.put(asset.path, json={"threshold": 50}))["threshold"] == 50

    expect(client.delete(asset.path), 204)
    assert "PUT /v1/assets" in problem(client.get(asset.path), 404)
    assert new_asset(name=asset.name).get("readings")["items"] == []


def test_what_get_returns_can_be_sent_back(client, new_asset):
    asset = new_asset(wear(30), model=REFITTED, tags={"site": "north"}, time_unit="cycles")
    before = asset.settled()
    expect(client.put(asset.path, json=expect(client.get(asset.path))))
    assert asset.settled() == before


def test_changed_settings_apply_to_the_stored_readings(client, new_asset):
    changed, fresh = new_asset(wear(60)), new_asset(wear(60), threshold=90, model=REFITTED)
    changed.settled("rul/history")
    expect(client.put(changed.path, json={"threshold": 90, "model": REFITTED}))
    assert changed.settled() == fresh.settled()
    assert changed.settled("rul/history") == fresh.settled("rul/history")


@pytest.mark.parametrize(
    "name", ["Line 1/Pump", "50%2F", "温度 ü", "=1+1", "<img src=x>", "a/readings", "'; --"]
)
def test_a_name_stays_text(client, new_asset, name):
    asset = new_asset(name=name)
    expect(client.post("/v1/readings", json=[{"asset": name, **row} for row in wear(4)]))
    answer = asset.get("rul")
    assert (answer["asset"], answer["readings"]) == (name, 4)


@pytest.mark.parametrize("escaped", ["a%00b", "a%0Ab", "%FF", "%20", "x" * 201])
def test_an_unusable_name_is_refused(client, escaped):
    assert "`id`" in problem(client.put(f"/v1/assets/{escaped}", json={"threshold": 1}), 422)


@pytest.mark.parametrize(
    ("body", "field", "mend"),
    [
        ("{}", "threshold", "missing"),
        ('{"threshold": "high"}', "threshold", "number"),
        ('{"threshold": true}', "threshold", "number"),
        ('{"threshold": NaN}', "threshold", "finite"),
        ('{"threshold": 1e999}', "threshold", "finite"),
        ('{"threshold": 1, "direction": "left"}', "direction", "'up' or 'down'"),
        ('{"threshold": 1, "dirction": "up"}', "dirction", "Did you mean `direction`?"),
        ('{"threshold": 1, "model": "magic"}', "model", "wiener"),
        ('{"threshold": 1, "model": {"kind": ["wiener"]}}', "model", "wiener"),
        ('{"threshold": 1, "model": {"kind": "wiener", "shape": "round"}}', "model.shape", "'power'"),
        ('{"threshold": 1, "model": {"kind": "wiener", "refit_every": 0}}', "model.refit_every", "1"),
        ('{"threshold": 1, "tags": {"a": 1}}', "tags.a", "string"),
        ('{"threshold": 1, "tags": ["a\\u0000"]}', "tags.0", "printable"),
        ("[1]", "body", "JSON object"),
    ],
)
def test_bad_settings_name_the_field_and_the_mend(client, body, field, mend):
    response = client.put("/v1/assets/never-made", content=body)
    assert mend in problem(response, 422)
    assert [error["field"] for error in response.json()["errors"]] == [field]
    problem(client.get("/v1/assets/never-made"), 404)


def test_timestamps_need_a_calendar_unit(client, new_asset):
    stamped = new_asset([{"time": "2025-01-01T00:00:00Z", "value": 1}])
    assert "s, min, h or d" in problem(
        client.put(stamped.path, json={"threshold": 9, "time_unit": "km"}), 422
    )
    assert "time_unit" in problem(new_asset(time_unit="km").push({"value": 1}), 422)


def test_the_list_is_by_risk_filtered_and_paged(client, new_asset):
    site = uuid.uuid4().hex
    tags = {"site": site.upper()}
    new = new_asset(tags=tags)
    far, near = (new_asset(wear(30), threshold=threshold, tags=tags) for threshold in (500, 50))
    failed = new_asset(wear(30), threshold=10, tags=[site])

    names, query = [], {"q": site, "limit": 3}
    while True:
        page = expect(client.get("/v1/assets", params=query))
        names += [item["asset"] for item in page["items"]]
        if page["next"] is None:
            break
        query["cursor"] = page["next"]
    assert names == [failed.name, near.name, far.name, new.name]

    def listed(**query):
        return expect(client.get("/v1/assets", params=query))["items"]

    assert [item["asset"] for item in listed(q=site, sort="name")] == sorted(names)
    assert [item["asset"] for item in listed(q=site, status="failed")] == [failed.name]
    assert listed(q=site[:5] + "%" + site[6:]) == []
    median = near.settled()["rul"]["median"]
    assert listed(q=near.name)[0]["rul_median"] == median
    assert "`cursor`" in problem(client.get("/v1/assets", params={"cursor": "nonsense"}), 422)
