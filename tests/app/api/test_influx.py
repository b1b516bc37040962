import gzip
import re
import tomllib
import uuid
from datetime import UTC, datetime, timedelta

import pytest
from influxdb_client import InfluxDBClient, Point
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException

from tests.support.assets import expect, wear
from tests.support.processes import ROOT

START = datetime(2025, 3, 1, tzinfo=UTC)


@pytest.fixture
def name():
    """For both a fleet and an asset."""
    return f"feed-{uuid.uuid4().hex}"


@pytest.fixture
def write(client, name):
    def send(body, headers=(), **query):
        return client.post(
            "/api/v2/write", params={"bucket": name, "precision": "s"} | query, content=body, headers=headers
        )

    return send


def values(client, name):
    return [row["value"] for row in expect(client.get(f"/v1/assets/{name}/readings"))["items"]]


def refusal(response, status, code):
    body = expect(response, status)
    assert (response.headers["content-type"], body["code"]) == ("application/json", code)
    return body["message"]


def test_the_real_client_gets_the_answer_that_json_gets(service, client, new_asset, name):
    rows = [(START + timedelta(hours=row["time"]), row["value"]) for row in wear(20)]
    expect(client.put(f"/v1/fleets/{name}", json={"threshold": 1000}), 201)
    with InfluxDBClient(service.url, token="any", org="any", enable_gzip=True) as influx:
        assert influx.ping()
        points = [
            Point("wear")
            .tag("asset", name)
            .tag("site", "north 2")
            .field("value", value)
            .field("note", "a\nb")
            .time(time)
            for time, value in rows
        ]
        writer = influx.write_api(SYNCHRONOUS)
        writer.write(name, record=points)
        with pytest.raises(ApiException) as refused:
            writer.write(name, record="wear value=oops")
    assert refused.value.status == 400
    assert refused.value.message.startswith("0 stored, 1 rejected. Line 1: The field")

    asset = expect(client.get(f"/v1/assets/{name}"))
    assert (asset["fleet"], asset["tags"]) == (name, {"site": "north 2"})
    twin = new_asset([{"time": time.isoformat(), "value": value} for time, value in rows])
    assert expect(client.get(f"/v1/assets/{name}/rul?wait=100"))["rul"] == twin.settled()["rul"] is not None


def test_an_unknown_bucket_loses_nothing(client, write, name):
    expect(write("".join(f"m,asset={name} value={hour} {3600 * hour}\n" for hour in range(11))), 204)
    waiting = expect(client.get(f"/v1/assets/{name}/rul"))
    assert (waiting["readings"], waiting["rul"]) == (11, None)
    assert "threshold" in " ".join(waiting["warnings"])
    expect(client.put(f"/v1/fleets/{name}", json={"threshold": 20, "model": "wiener"}))
    assert expect(client.get(f"/v1/assets/{name}/rul?wait=100"))["rul"]["median"] == pytest.approx(
        10, rel=0.05
    )


def test_a_fleet_that_cannot_take_timestamps_asks_for_a_retry(client, write, name):
    expect(client.put(f"/v1/fleets/{name}", json={"threshold": 9, "time_unit": "hours"}), 201)
    response = write(f"m,asset={name} value=1 1")
    assert "`time_unit`" in refusal(response, 503, "unavailable")
    assert response.headers["retry-after"]
    expect(client.put(f"/v1/fleets/{name}", json={"threshold": 9, "time_unit": "h"}))
    expect(write(f"m,asset={name} value=1 1"), 204)
    assert values(client, name) == [1]


def test_one_bad_line_in_a_thousand_sent_twice(client, write, name):
    lines = [f"m,asset={name} value={'oops' if second == 17 else second} {second}" for second in range(1000)]
    for _ in range(2):
        response = write("\n".join(lines))
        assert refusal(response, 400, "invalid").startswith("partial write: 999 stored, 1 rejected. Line 18:")
        assert response.json()["line"] == 18
    assert values(client, name) == [second for second in range(1000) if second != 17]


def test_a_later_value_overwrites(client, write, name):
    expect(write(f"m,asset={name} value=1 1\nm,asset={name} value=2 2\nm,asset={name} value=3 2"), 204)
    expect(write(f"m,asset={name},host=other value=4 1"), 204)
    assert values(client, name) == [4, 3]


def test_an_asset_on_numbers_refuses_its_lines_alone(client, write, new_asset, name):
    cycles = new_asset([{"time": 1, "value": 1}])
    response = write(f"m,asset={cycles.name} value=2 2\nm,asset={name} value=3 3")
    assert "are numbers" in refusal(response, 422, "unprocessable entity")
    assert (values(client, cycles.name), values(client, name)) == ([1], [3])


def test_requests_that_store_nothing(client, write):
    packed = {"content-encoding": "gzip"}
    expect(write(""), 204)
    expect(write('m state="on",ok=true', {"origin": str(client.base_url).rstrip("/")}), 204)
    assert "`bucket`" in refusal(client.post("/api/v2/write", content="m value=1"), 400, "invalid")
    assert "`precision`" in refusal(write("m value=1", precision="h"), 400, "invalid")
    assert "gzip" in refusal(write("m value=1", packed), 400, "invalid")
    refusal(write("m value=1", {"content-encoding": "br"}), 415, "unsupported media type")
    refusal(write("m value=1", {"origin": "null"}), 403, "forbidden")
    refusal(write(gzip.compress(bytes(2**20)) * 33, packed), 413, "request too large")
    refusal(write(bytes(32 * 2**20 + 1)), 413, "request too large")


def test_the_documented_telegraf_configuration_is_toml():
    (text,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/feeds.md").read_text(), re.DOTALL)
    assert set(tomllib.loads(text)["inputs"]) == {"mqtt_consumer", "opcua", "modbus"}
