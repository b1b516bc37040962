"""The readings of a fleet's assets, as requests whose replies are checked."""

import itertools
import json
from collections.abc import Callable, Iterable
from typing import Any

from benchmarks import problem
from benchmarks.service.client import Connection, Errand, request, require

PATHS = 20


class Feed:
    """Asset `index` follows path `index % PATHS`, which reaches the threshold after about `life` readings."""

    def __init__(self, fleet: str, assets: int, life: int, *, predicts: bool = True) -> None:
        self.fleet, self.threshold, self.sent = fleet, life * problem.DRIFT, [0] * assets
        self._predicts = predicts
        stretches = problem.values(min(assets, PATHS) * life).reshape(-1, life)
        self._paths = (stretches - stretches[:, :1]).round(3)

    def name(self, index: int) -> str:
        return f"{self.fleet}-{index}"

    def push(self, index: int) -> Errand:
        (row,) = self._next(index, 1)

        def check(reply: Any) -> None:
            require(reply["accepted"] == 1, "The reading was not stored", reply)
            if self._predicts:
                _require_current(reply["prediction"], row["time"])

        return Errand(request("POST", f"/v1/assets/{self.name(index)}/readings", json.dumps(row)), check)

    def pushers(self, connections: int) -> list[Callable[[], Errand]]:
        """Each goes round its own share of the assets, so that no reading overtakes another."""

        def pusher(first: int) -> Callable[[], Errand]:
            turns = itertools.cycle(range(first, len(self.sent), connections))
            return lambda: self.push(next(turns))

        return [pusher(first) for first in range(connections)]

    def batch(self, indices: Iterable[int], each: int, *, creating: bool = False) -> Errand:
        rows = [{"asset": self.name(index), **row} for index in indices for row in self._next(index, each)]
        path = f"/v1/readings?fleet={self.fleet}" if creating else "/v1/readings"
        return Errand(
            request("POST", path, json.dumps(rows)),
            lambda reply: require(reply["accepted"] == len(rows), "Readings were not stored", reply),
        )

    def check_current(self, http: Connection) -> None:
        """A batch's reply holds no predictions, so they are read from the list of assets."""
        items = http.call("GET", f"/v1/assets?fleet={self.fleet}&limit=1000")["items"]
        require(len(items) == min(len(self.sent), 1000), "Assets are missing", len(items))
        for item in items:
            sent = self.sent[int(item["asset"].rpartition("-")[2])]
            answered = sent < 3 or (item["rul_lower"] or 0) > 0
            require(item["time"] == sent - 1 and answered, f"No prediction is at time {sent - 1}", item)

    def _next(self, index: int, count: int) -> list[dict[str, float]]:
        first = self.sent[index]
        self.sent[index] += count
        values = self._paths[index % PATHS, first : first + count].tolist()
        require(len(values) == count, "The benchmark needs a longer life for", self.name(index))
        return [{"time": float(time), "value": value} for time, value in enumerate(values, first)]


def _require_current(prediction: Any, time: float) -> None:
    # A failed or warming asset's answer would cost less than a real one.
    predicted = prediction["status"] in ("healthy", "degrading") and prediction["rul"] is not None
    require(prediction["time"] == time and predicted, f"No prediction is at time {time}", prediction)
