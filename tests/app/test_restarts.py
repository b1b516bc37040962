"""Real processes, killed without warning."""

from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.support.assets import REFITTED, Asset, expect, wear
from tests.support.processes import Service


def test_a_killed_server_loses_no_acknowledged_reading(setup):
    rows, acknowledged = wear(400), []
    with Service(setup) as service:
        asset = Asset(service.client, model=REFITTED)

        def write(killer):
            for row in rows:
                expect(asset.push(row))
                acknowledged.append(row)
                if len(acknowledged) == 40:
                    killer.submit(service.kill)

        with ThreadPoolExecutor(1) as killer, pytest.raises(httpx.TransportError):
            write(killer)
        setup.empty_redis()
        service.start()

        stored = asset.get("readings")["items"]
        assert stored[: len(acknowledged)] == acknowledged
        quiet = Asset(service.client, stored, model=REFITTED)
        assert asset.settled() == quiet.settled()
        assert asset.settled("rul/history") == quiet.settled("rul/history")


@pytest.mark.parametrize("setup", ["deployed"], indirect=True)
def test_a_refit_outlives_its_message_and_its_worker(setup):
    model, rows = {**REFITTED, "refit_every": 1}, wear(400)
    with Service(setup, worker=False) as service:
        asset = Asset(service.client, rows, model=model)
        waiting = asset.get("rul", wait=0.2)
        assert not waiting["settled"]
        assert waiting["rul"]["median"] > 0
        assert expect(service.client.get("/readyz"))["jobs_waiting"] == 1

        setup.empty_redis()
        service.start_worker()
        while expect(service.client.get("/readyz"))["jobs_waiting"]:
            pass
        service.kill_worker()
        assert not asset.get("rul")["settled"]

        service.start_worker()
        quiet = Asset(service.client, rows, model=model)
        assert asset.settled() == quiet.settled()
