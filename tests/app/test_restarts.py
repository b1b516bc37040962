"""Real processes, killed without warning."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from tests.support.assets import REFITTED, Asset, expect, wear
from tests.support.processes import Service, eventually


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

        stored = [{"time": row["time"], "value": row["value"]} for row in asset.get("readings")["items"]]
        assert stored[: len(acknowledged)] == acknowledged
        quiet = Asset(service.client, stored, model=REFITTED)
        assert asset.settled() == quiet.settled()
        assert asset.settled("rul/history") == quiet.settled("rul/history")


@pytest.mark.parametrize("setup", ["deployed"], indirect=True)
def test_a_refit_outlives_its_message_and_its_worker(setup):
    model, rows = {**REFITTED, "refit_every": 1}, wear(150)
    with Service(setup, worker=False) as service:
        asset = Asset(service.client, rows, model=model)
        waiting = asset.get("rul", wait=0.2)
        assert not waiting["settled"]
        assert waiting["rul"]["median"] > 0
        assert expect(service.client.get("/readyz"))["jobs_waiting"] == 1

        setup.empty_redis()
        service.start_worker()
        assert eventually(lambda: not expect(service.client.get("/readyz"))["jobs_waiting"])
        service.kill_worker()
        assert not asset.get("rul")["settled"]

        service.start_worker()
        quiet = Asset(service.client, rows, model=model)
        assert asset.settled() == quiet.settled()


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="finds the pool's process through /proc")
@pytest.mark.parametrize("setup", ["embedded"], indirect=True)
def test_the_pool_replaces_a_dead_process_and_ends_with_the_server(setup):
    def pool():
        lists = Path(f"/proc/{service.pid}/task").glob("*/children")
        return [int(child) for children in lists for child in children.read_text().split()]

    def alive(pid):
        with suppress(FileNotFoundError, ProcessLookupError):
            return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
        return False

    with Service(setup) as service:
        (first,) = pool()
        os.kill(first, signal.SIGKILL)
        assert Asset(service.client, wear(30), model=REFITTED).settled()["readings"] == 30
        (second,) = pool()
        os.kill(service.pid, signal.SIGKILL)
        assert eventually(lambda: not alive(second))
