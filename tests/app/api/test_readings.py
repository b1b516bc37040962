import csv
from datetime import UTC, datetime

import pytest

from tests.support.assets import REFITTED, expect, problem, wear


def unflagged(rows):
    return [{**row, "flag": None} for row in rows]


def counts(response):
    receipt = expect(response)
    return receipt["accepted"], receipt["duplicates"], receipt["skipped"], len(receipt["rejected"])


def test_a_push_is_stored_and_answered_with_a_prediction(new_asset):
    asset, rows = new_asset(), wear(20)
    assert expect(asset.push(rows[0]))["prediction"]["status"] == "warming_up"
    prediction = expect(asset.push(rows[1:]))["prediction"]
    assert (prediction["readings"], prediction["time"]) == (20, 19)
    assert asset.get("readings") == {"items": unflagged(rows), "next": None}


def test_a_retry_changes_nothing(new_asset):
    asset = new_asset(wear(10))
    asset.settled()
    tag = asset.ask("rul").headers["etag"]
    assert counts(asset.push(wear(10))) == (0, 10, 0, 0)
    assert asset.ask("rul").headers["etag"] == tag


def test_a_late_reading_is_put_in_order_and_a_second_value_is_a_conflict(new_asset):
    asset = new_asset()
    for time in (3, 5, 4):
        assert counts(asset.push({"time": time, "value": time})) == (1, 0, 0, 0)
    response = asset.push({"time": 5, "value": 9})
    assert "on_conflict=replace" in problem(response, 409)
    assert response.json()["rejected"][0]["index"] == 0

    assert counts(asset.push({"time": 5, "value": 9}, on_conflict="replace")) == (1, 0, 0, 0)
    assert [(row["time"], row["value"]) for row in asset.get("readings")["items"]] == [(3, 3), (4, 4), (5, 9)]


@pytest.mark.parametrize(
    ("on_conflict", "kept", "expected"), [("reject", 1, (1, 1, 0, 1)), ("replace", 2, (2, 1, 0, 0))]
)
def test_rows_of_one_batch_meet_as_if_sent_one_by_one(new_asset, on_conflict, kept, expected):
    asset = new_asset()
    assert (
        counts(asset.push([{"time": 1, "value": v} for v in (1, 1, 2)], on_conflict=on_conflict)) == expected
    )
    assert asset.get("readings")["items"][0]["value"] == kept


def test_good_rows_beside_bad_ones_are_stored(client, new_asset):
    asset = new_asset()
    body = """[{"time": 0, "value": null}, {"time": 1, "value": 1}, {"time": 2, "value": NaN},
        {"time": 3, "value": "NaN"}, {"time": 4, "value": 1e999}, {"time": 5, "value": "high"},
        {"time": "2025-01-01T00:00:00Z", "value": 1}, {"time": 7, "value": ""},
        {"time": 8, "value": "2.5"}]"""
    receipt = expect(client.post(f"{asset.path}/readings", content=body))
    assert (receipt["accepted"], receipt["skipped"]) == (2, 2)
    reasons = {row["index"]: row["reason"] for row in receipt["rejected"]}
    assert list(reasons) == [2, 3, 4, 5, 6]
    for index, cause in zip(reasons, ("NaN", "NaN", "infinite", "not a number", "are numbers"), strict=True):
        assert cause in reasons[index]
    assert [row["value"] for row in asset.get("readings")["items"]] == [1, 2.5]


def test_one_bad_row_in_a_thousand_sent_twice(new_asset):
    asset, rows = new_asset(threshold=5000), wear(1000)
    rows[17]["value"] = "oops"
    assert counts(asset.push(rows)) == (999, 0, 0, 1)
    assert counts(asset.push(rows)) == (0, 999, 0, 1)


def test_a_batch_with_no_good_row_is_an_error(new_asset):
    asset = new_asset([{"time": 1, "value": 1}])
    assert "All 2 rows" in problem(asset.push([{"time": 1, "value": 2}, {"time": 2, "value": "x"}]), 422)
    assert counts(asset.push([])) == (0, 0, 0, 0)


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        (b'{"time": 1,', {}, 400),
        (b"", {}, 400),
        (b"\xff\xfe\xfd", {}, 400),
        (b"[" * 100_000, {}, 400),
        (b"3", {}, 422),
        (b"<a/>", {"content-type": "application/xml"}, 415),
        (b'{"value": 1}', {"content-type": "application/x-www-form-urlencoded", "origin": "null"}, 403),
        (b" " * (32 * 2**20 + 1), {}, 413),
    ],
    ids=["cut", "empty", "binary", "deep", "scalar", "xml", "form of a page", "huge"],
)
def test_an_unreadable_body_is_refused(client, new_asset, body, headers, status):
    assert problem(client.post(f"{new_asset().path}/readings", content=body, headers=headers), status)


def test_many_assets_in_one_request(client, new_asset):
    first, second, alone = new_asset(), new_asset(), new_asset(wear(12))
    rows = [{"asset": asset.name, **row} for row in wear(12) for asset in (second, first)]
    receipt = expect(client.post("/v1/readings", json=[*rows, {"asset": "nobody", "value": 1}, {"value": 1}]))
    assert receipt["accepted"] == 24
    assert ["no asset" in row["reason"] for row in receipt["rejected"]] == [True, False]
    assert first.settled() == second.settled() == alone.settled()
    problem(client.post("/v1/assets/nobody/readings", json={"value": 1}), 404)


def test_a_reading_without_a_time_is_stamped_now(new_asset):
    before = datetime.now(UTC)
    prediction = expect(new_asset().push({"value": 1}))["prediction"]
    assert before <= datetime.fromisoformat(prediction["time"]) <= datetime.now(UTC)
    assert prediction["time_unit"] == "h"


def test_readings_are_paged_filtered_thinned_and_exported(client, new_asset):
    rows = unflagged(wear(3000))
    for index in (123, 1023, 1999):
        rows[index] |= {"value": -500.0, "flag": "spike"}
    asset = new_asset(rows, threshold=5000)
    asset.settled()
    page = asset.get("readings", limit=2000)
    assert page["items"] + asset.get("readings", cursor=page["next"])["items"] == rows
    assert asset.get("readings", **{"from": 1000, "to": 1023}, limit=30)["items"] == rows[1000:1024]

    thinned = asset.get("readings", points=40)["items"]
    assert len(thinned) <= 40
    assert all(row in thinned for row in (rows[0], rows[123], rows[-1]))

    exported = client.get(f"{asset.path}/readings", headers={"accept": "text/csv"})
    assert exported.headers["content-type"].startswith("text/csv")
    assert exported.text == asset.ask("readings", format="csv").text
    assert list(csv.DictReader(exported.text.splitlines())) == [
        {name: "" if cell is None else str(cell) for name, cell in row.items()} for row in rows
    ]


def test_a_spike_past_the_threshold_is_stored_flagged_and_no_failure(new_asset):
    rows = wear(45)
    asset, clean = new_asset(rows[:39], threshold=100), new_asset(rows, threshold=100)
    prediction = expect(asset.push({"time": 39, "value": 400}))["prediction"]
    assert (prediction["status"], prediction["readings"]) == ("degrading", 40)
    assert "400" in prediction["warnings"][0]
    assert asset.get("readings")["items"][39]["flag"] == "unconfirmed"

    expect(asset.push(rows[40:]))
    assert asset.get("readings")["items"][39]["flag"] == "spike"
    assert asset.settled()["rul"]["median"] == pytest.approx(clean.settled()["rul"]["median"], rel=0.1)


@pytest.mark.parametrize(("first", "last"), [(20, 29), (0, 4), (45, 99)])
def test_a_deleted_stretch_leaves_no_trace(client, new_asset, first, last):
    rows = wear(50)
    kept = [row for row in rows if not first <= row["time"] <= last]
    asset, clean = new_asset(rows, model=REFITTED), new_asset(kept, model=REFITTED)
    asset.settled()
    removal = expect(client.delete(f"{asset.path}/readings", params={"from": first, "to": last}))
    assert removal == {"deleted": len(rows) - len(kept)}
    assert asset.settled() == clean.settled()
    assert asset.settled("rul/history") == clean.settled("rul/history")


def test_deleting_needs_a_stretch_and_frees_the_kind_of_time(client, new_asset):
    asset = new_asset([{"value": 1}])
    assert "`from`" in problem(client.delete(f"{asset.path}/readings"), 422)
    expect(client.delete(f"{asset.path}/readings", params={"from": "2000-01-01"}))
    assert counts(asset.push({"time": 0, "value": 1})) == (1, 0, 0, 0)
