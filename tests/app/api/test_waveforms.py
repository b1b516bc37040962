import gzip

import numpy as np
import pytest

from tests.support.assets import expect, problem


def test_the_figure_is_stored_as_the_reading(client, new_asset):
    asset = new_asset()
    path, snapshot = f"{asset.path}/waveforms", {"time": 10, "samples": [1, -7]}
    receipt = expect(client.post(path, json=snapshot))
    assert [receipt[name] for name in ("feature", "value", "time", "samples", "accepted")] == [
        "rms",
        5,
        10,
        2,
        1,
    ]
    assert receipt["prediction"]["readings"] == 1
    assert expect(client.post(path, json=snapshot))["duplicates"] == 1
    assert "on_conflict" in problem(client.post(path, json=snapshot | {"feature": "peak"}), 409)

    query = {"time": 10, "feature": "peak", "on_conflict": "replace"}
    expect(
        client.post(path, params=query, content=gzip.compress(b"1\n-7"), headers={"content-encoding": "gzip"})
    )
    assert asset.get("readings")["items"] == [{"time": 10, "value": 7, "flag": None}]


def test_femto_snapshots_as_they_are(client, new_asset, datasets):
    def rms(name):
        body = (datasets / "vibration" / name).read_bytes()
        receipt = expect(client.post(f"{new_asset().path}/waveforms?column=5", content=body))
        assert receipt["samples"] == 2560
        return receipt["value"]

    assert rms("Bearing1_3_acc_02341.csv") == pytest.approx(4.714478, abs=5e-7)
    samples = np.loadtxt(datasets / "vibration/Bearing1_4_acc_01400.csv", delimiter=";")[:, 4]
    assert rms("Bearing1_4_acc_01400.csv") == pytest.approx(np.sqrt(np.mean(samples**2)))


def test_a_refused_snapshot_stores_nothing(client, new_asset):
    asset = new_asset()
    path = f"{asset.path}/waveforms"
    assert "sensor" in problem(client.post(path, json={"samples": [2, 2], "feature": "kurtosis"}), 422)
    assert "`column`" in problem(client.post(path, content=b"1,2\n3,4"), 422)
    assert "--data-binary" in problem(client.post(path, files={"file": b"1\n2"}), 415)
    assert "another site" in problem(client.post(path, content=b"1\n2", headers={"origin": "null"}), 403)
    problem(client.post("/v1/assets/nobody/waveforms", content=b"1\n2"), 404)
    assert asset.get("readings")["items"] == []
