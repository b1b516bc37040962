import dataclasses
import subprocess
import sys
import uuid
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from rulstream import Client, RulstreamError, results
from tests.support import habits
from tests.support.assets import expect, wear
from tests.support.machines import pump
from tests.support.processes import ROOT


@pytest.fixture
def client(service):
    with Client(service.url, batch_size=4) as opened:
        yield opened


@pytest.fixture
def name():
    return f"a/b %2F?#泵 {uuid.uuid4().hex}"


def test_importing_it_loads_no_server_engine_or_numpy():
    code = "import sys; from rulstream import Client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "httpx" in loaded
    assert not {"app", "engine", "numpy", "pandas", "pydantic"} & set(loaded)


@pytest.mark.parametrize(
    ("result", "schema"),
    [
        *((same, same) for same in ("Summary", "ListedAsset", "WaveformReceipt", "FleetForecast", "Learned")),
        *(
            (same, same)
            for same in ("SignalPart", "FleetLives", "RankedSignal", "DrawnLife", "FleetCondition")
        ),
        *(
            (short, f"{short}Report")
            for short in ("Prediction", "Distribution", "Asset", "Fleet", "Rul", "Event", "Condition")
        ),
        ("FleetReport", "TrackRecord"),
        ("StageScores", "StageReport"),
        *((same, same) for same in ("Verdict", "StageComparison")),
        ("Reading", "StoredReading"),
    ],
)
def test_the_service_sends_every_field_of_a_result(service, result, schema):
    sent = expect(service.client.get("/openapi.json"))["components"]["schemas"][schema]["properties"]
    assert {field.name for field in dataclasses.fields(getattr(results, result))} <= set(sent)


def test_an_asset_from_creation_to_deletion(client, name):
    assert client.put_asset(name, threshold=np.int64(20), model="wiener", tags={"id": name}).asset == name
    hours = pd.date_range("2025-03-01", periods=11, freq="h", tz="UTC")
    receipt = client.push(name, pd.Series(np.arange(11.0), hours))
    assert (receipt.accepted, receipt.prediction.readings) == (11, 11)

    prediction = client.rul(name, horizon=100, wait=100)
    assert prediction.rul.median == pytest.approx(10, rel=0.05)
    assert prediction.time == hours[-1] < prediction.failure_at.lower
    assert prediction.p_fail_within > 0.9
    assert client.rul(name, as_of=hours[5]).readings == 6
    assert len(client.distribution(name, points=50).cdf) == 50
    assert [row.time for row in client.history(name)] == list(hours)
    assert [row.value for row in client.readings(name, start=hours[9])] == [9, 10]
    assert [row.asset for row in client.list_assets(q=name)] == [name]
    assert client.push_waveform(name, None, np.array([1.0, -7.0])).value == 5

    event = client.add_event(name, "failure")
    assert client.events(name) == [event]
    assert hours[-1] < event.time <= datetime.now(UTC)
    assert client.get_asset(name).summary.status == "failed"
    client.delete_asset(name)
    with pytest.raises(RulstreamError, match="no asset") as refused:
        client.delete_asset(name)
    assert refused.value.status == 404


def test_batches_add_up_to_the_receipt_of_one_request(service, client, name):
    values = [0, np.nan, 2, 3, *["bad"] * 4, 8, np.inf, 10, 11, "bad"]
    for asset in (name, f"{name} whole"):
        client.put_asset(asset, threshold=99)
    batched = client.push(name, range(13), values)
    with Client(service.url) as unbatched:
        whole = unbatched.push(f"{name} whole", range(13), values)
    assert [row.index for row in batched.rejected] == [4, 5, 6, 7, 9, 12]
    assert dataclasses.replace(batched, prediction=None) == dataclasses.replace(whole, prediction=None)
    assert batched.prediction.readings == 6
    assert client.push(name, [], []).accepted == 0

    with pytest.raises(RulstreamError, match="All 5 rows") as refused:
        client.push(name, [0, 2, 3, 8, 10], [7] * 5)
    assert (refused.value.status, refused.value.receipt.rejected[-1].index) == (409, 4)
    assert client.push(name, 0, 7, on_conflict="replace").accepted == 1


def test_an_error_carries_the_reason_and_the_fields(client, name):
    with pytest.raises(RulstreamError, match="Did you mean `threshold`") as refused:
        client.put_asset(name, treshold=1)
    assert (refused.value.status, list(refused.value.fields)) == (422, ["treshold"])
    with pytest.raises(ValueError, match="name"):
        client.delete_asset("..")


def test_a_fleet(service, name):
    with Client(service.url) as client:
        assert client.put_fleet(name, threshold=15, auto_fit=False).version is None
        rows = [
            (f"{name} {unit}", *row.values()) for unit in range(3) for row in wear(20 if unit else 8, unit)
        ]
        assert client.push_many(rows, fleet=name).accepted == 48
        assert client.fit_fleet(name).learned.failures == 2
        record = client.fleet_report(name)
        assert record.with_fleet.predictions > 0
        assert record.verdict.stages[0].predictions > 0
        assert client.fleet_forecast(name, 100).likeliest[0].asset == f"{name} 0"
        assert client.get_fleet(name).members["failed"] == 2
        client.delete_fleet(name)
        assert name not in [fleet.fleet for fleet in client.list_fleets()]


def test_a_file_is_uploaded(client, name, tmp_path):
    path = tmp_path / "rig.csv"
    path.write_text("hours;load;wear\n0;5;0,5\n10;5;1,5\n")
    client.put_asset(name, threshold=9)
    receipt = client.upload(path, name, time_column="hours", value_columns=["wear"])
    assert (receipt.accepted, receipt.columns["values"]) == (2, ["wear"])
    assert [(row.time, row.value) for row in client.readings(name)] == [(0, 0.5), (10, 1.5)]


def test_stops_and_their_settings(client, name):
    asset = client.put_asset(name, threshold=5, stopped_below=0.5, detect={"cycles": False})
    assert (asset.stopped_below, asset.stopped_above, asset.detect["cycles"]) == (0.5, None, False)
    client.push(name, pd.DataFrame(habits.nights_off()))
    answer = client.rul(name, wait=100)
    assert answer.running is False
    assert answer.running_rul.median == pytest.approx(answer.rul.median / 2, rel=0.15)
    assert "below 0.5" in answer.notes[0]


def test_a_found_event_is_confirmed_and_taken_back(client, name):
    def found():
        client.rul(name, wait=100)
        return client.events(name, detected=True)

    client.put_asset(name, threshold=6)
    client.push(name, pd.DataFrame(habits.cleaned_twice()))
    first, second = found()
    event = client.add_event(name, "repair", first.time, note="Rinsed")
    assert (event.note, client.events(name), found()) == ("Rinsed", [event], [second])
    client.delete_event(name, event.kind, event.time)
    assert (client.events(name), found()) == ([], [first, second])


def test_a_restarted_meter_goes_into_its_life(client, name, tmp_path):
    client.put_asset(name, threshold=99)
    client.push(name, [0, 10], [1, 2])
    client.add_event(name, "replacement")
    client.push(name, 1, 3, life="current")
    client.push_many([(name, 2, 4)], life=2)
    (tmp_path / "new.csv").write_text("hours,wear\n3,5\n4,6\n")
    client.upload(tmp_path / "new.csv", name, life=2)
    assert [row.time for row in client.readings(name)] == [0, 10, 11, 12, 13, 14]


def test_machines_are_uploaded_pushed_and_read(client, name, tmp_path):
    fleet, path = uuid.uuid4().hex, tmp_path / "history.csv"
    client.put_fleet(fleet, signals={"vibration": {"threshold": 7}}, conditions=["load"], auto_fit=False)
    pump(fleet, 0.1, 0.1, 30).assign(load=1).to_csv(path, index=False)
    signals = {"vibration": 6.5, "temperature": None}
    client.upload(path, fleet=fleet, signal_columns=signals, condition_columns="load", ends_in_failure=True)
    assert client.get_asset(fleet).signals["vibration"]["threshold"] == 6.5
    assert [(event.kind, event.time) for event in client.events(fleet)] == [("failure", 29)]
    client.fit_fleet(fleet)
    assert [life.failed_at for life in client.fleet_lives(fleet, signal="vibration").lives] == [29]

    frame = pump(name, 0.1, 0.1, 10)
    frame.loc[3, "temperature"] = np.nan
    assert client.push(name, frame, fleet=fleet).accepted == 10
    readings = client.readings(name, signal="temperature")
    assert [each.value for each in readings] == frame.temperature.dropna().tolist()
    assert readings[0].values["vibration"] == frame.vibration[0]
    answer = client.rul(name, wait=30)
    assert (answer.limited_by, answer.signals[0].rul) == ("vibration", answer.rul)
