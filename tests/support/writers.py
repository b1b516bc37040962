"""Gateways that keep pushing through a fault, and the check that nothing they were promised is lost."""

import time
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from threading import Event

import httpx

from tests.support.assets import REFITTED, Asset, wear
from tests.support.processes import eventually

_SETTINGS = {"model": REFITTED, "threshold": 5000}
_MOST_ROWS = 3000
_PAUSE_SECONDS = 0.03
_RETRY_SECONDS = 120


class Writers:
    """One writer of single readings, two that share an asset, and one of batches over two assets.

    Each sends a request to the services in turn until it is acknowledged, and never after that.
    """

    def __init__(self, *services):
        self._services = services
        self.assets = [Asset(services[0].client, **_SETTINGS) for _ in range(4)]
        self.refusals, self.disconnections = [], []
        self._acknowledged = [[], [], [], []]
        self._stopping = Event()
        self._pool = ThreadPoolExecutor(4)

    def __enter__(self):
        single, shared, left, right = (
            [{"asset": asset.name, **row} for row in wear(_MOST_ROWS, seed)]
            for seed, asset in enumerate(self.assets)
        )
        batches = [left[at : at + 2] + right[at : at + 2] for at in range(0, _MOST_ROWS, 2)]
        plans = [[[row] for row in rows] for rows in (single, shared[::2], shared[1::2])] + [batches]
        self._running = [
            self._pool.submit(self._write, *each) for each in zip(plans, self._acknowledged, strict=True)
        ]
        try:
            self.make_progress()
        except BaseException:
            self._stopping.set()
            raise
        return self

    def __exit__(self, failure, *_):
        try:
            if failure is None:
                self.make_progress()
        finally:
            self._stopping.set()
            self._pool.shutdown()
        for writer in self._running:
            writer.result()

    def make_progress(self, rows=8):
        """Return once each writer has had so many more rows acknowledged."""
        goals = [(done, len(done) + rows) for done in self._acknowledged]
        assert eventually(
            lambda: (
                all(len(done) >= goal for done, goal in goals)
                or any(writer.done() and writer.result() for writer in self._running)
            )
        )

    def check(self, *survivors):
        """Every acknowledged reading is there once, and each service answers as after a quiet replay."""
        services = survivors or self._services
        for asset in self.assets:
            asset.client = services[0].client
            rows = [row for done in self._acknowledged for row in done if row["asset"] == asset.name]
            rows = [{"time": time, "value": value} for time, value in sorted(map(_pair, rows))]
            assert list(map(_pair, asset.get("readings")["items"])) == list(map(_pair, rows))
            quiet = Asset(asset.client, rows, **_SETTINGS)
            assert quiet.settled()["readings"] == len(rows)
            for service in services:
                asset.client = service.client
                assert asset.settled() == quiet.settled()
            assert asset.settled("rul/history") == quiet.settled("rul/history")

    def _write(self, plan, acknowledged):
        urls = cycle(f"{service.url}/v1/readings" for service in self._services)
        with httpx.Client(trust_env=False, timeout=_RETRY_SECONDS) as client:
            for rows in plan:
                deadline = time.monotonic() + _RETRY_SECONDS
                while not self._delivered(client, next(urls), rows):
                    assert time.monotonic() < deadline, "the service never took the request"
                    time.sleep(_PAUSE_SECONDS)
                acknowledged += rows
                if self._stopping.wait(_PAUSE_SECONDS):
                    return

    def _delivered(self, client, url, rows):
        try:
            reply = client.post(url, json=rows)
        except httpx.TransportError as error:
            self.disconnections.append(error)
            return False
        if reply.status_code == 503:
            assert int(reply.headers["retry-after"]) > 0
            self.refusals.append(reply.json()["detail"])
            return False
        assert reply.status_code == 200, reply.text
        assert reply.json()["accepted"] + reply.json()["duplicates"] == len(rows)
        return True


def _pair(row):
    return row["time"], row["value"]
