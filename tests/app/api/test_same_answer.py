"""The settled answer is a function of the settings and the readings, and of nothing else."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from engine import Tracker, simulate
from engine.models import MODELS
from tests.support.assets import REFITTED, expect, wear

ROWS = wear(60)


def answers(asset):
    return asset.settled(), asset.settled("rul/history")


@pytest.mark.parametrize("model", [*MODELS, REFITTED], ids=str)
def test_batching_order_repeats_and_the_cache_do_not_matter(service, new_asset, model):
    def sent_as(batches):
        asset = new_asset(threshold=100, model=model)
        for number, batch in enumerate(batches):
            expect(asset.push(batch))
            if number % 7 == 3:
                service.setup.empty_redis()
        return answers(asset)

    shuffled = random.Random(0).sample(ROWS, len(ROWS))
    expected = sent_as([ROWS])
    assert sent_as(ROWS) == expected
    assert sent_as(shuffled[start : start + 9] for start in range(0, len(ROWS), 6)) == expected


def test_concurrent_writers_store_each_reading_once(client, new_asset):
    assets = [new_asset(model=REFITTED) for _ in range(3)]
    rows = [{"asset": asset.name, **row} for row in ROWS for asset in assets]

    def write(seed):
        mixed = random.Random(seed).sample(rows, len(rows))
        batches = (mixed[start : start + 10] for start in range(0, len(rows), 10))
        return sum(expect(client.post("/v1/readings", json=batch))["accepted"] for batch in batches)

    with ThreadPoolExecutor(6) as writers:
        assert sum(writers.map(write, range(6))) == len(rows)
    expected = answers(new_asset(ROWS, model=REFITTED))
    assert [answers(asset) for asset in assets] == [expected] * 3


def test_pushes_that_share_a_transaction_each_get_their_own_reply(new_asset):
    assets = [new_asset() for _ in range(6)]

    def write(asset):
        for count, row in enumerate(ROWS[:20], 1):
            receipt = expect(asset.push([row, {"time": -1, "value": "bad"}]))
            assert (receipt["accepted"], receipt["rejected_count"]) == (1, 1)
            assert (receipt["prediction"]["asset"], receipt["prediction"]["readings"]) == (asset.name, count)
            expect(asset.push({**row, "value": -1}), 409)
        return answers(asset)

    with ThreadPoolExecutor(len(assets)) as writers:
        assert list(writers.map(write, assets)) == [answers(new_asset(ROWS[:20]))] * len(assets)


def test_an_upload_too_long_for_one_request_to_filter_settles_to_the_same(new_asset):
    rows = wear(12_000)
    at_once, in_parts = (new_asset(threshold=20_000, model="wiener") for _ in range(2))
    hurried = expect(at_once.push(rows))["prediction"]
    assert (hurried["readings"], hurried["settled"]) == (12_000, False)
    for start in range(0, len(rows), 3000):
        expect(in_parts.push(rows[start : start + 3000]))
    assert answers(at_once) == answers(in_parts)
    assert hurried["rul"]["median"] == pytest.approx(at_once.settled()["rul"]["median"], rel=0.05)


@pytest.mark.parametrize("model", MODELS)
def test_the_library_gives_the_services_answer(new_asset, model):
    path = simulate(model, range(50))
    rows = [{"time": time, "value": value} for time, value in zip(path.times, path.values, strict=True)]
    served = new_asset(rows, threshold=1, model=model).settled()
    tracker = Tracker(1, model).update(path.times, path.values)
    assert (served["status"], served["onset"]) == (tracker.predict().status, tracker.onset)
    assert served["rul"]["median"] == tracker.predict().rul.median
    assert served["parameters"] == tracker.predict().parameters


def test_an_onset_is_the_same_live_uploaded_and_in_hindsight(new_asset):
    model = {"kind": "wiener", "onset": True}
    rows = [{"time": time, "value": time % 3 / 5} for time in range(150)] + wear(25, start=150)
    uploaded, live = new_asset(rows, threshold=100, model=model), new_asset(threshold=100, model=model)
    for row in rows:
        expect(live.push(row))
        if row["time"] in (149, 155):
            assert live.settled() == uploaded.settled(as_of=row["time"])
    assert answers(live) == answers(uploaded)
    assert uploaded.settled()["onset"] == pytest.approx(150, abs=1)
    assert uploaded.settled(as_of=149)["status"] == "healthy"
