"""Reading to prediction, and start to ready, beside prog_server."""

import json
import time
from collections.abc import Iterator, Mapping
from statistics import median
from typing import Any
from urllib.parse import urlencode

from benchmarks import problem
from benchmarks.peer.settings import PARTICLE_SESSION, UNSCENTED_SESSION
from benchmarks.service.client import Connection, request, require, run_errand
from benchmarks.service.feed import Feed
from benchmarks.service.population import populate
from benchmarks.service.results import Row, Scale
from benchmarks.service.rig import Rig

_PAIRINGS = (
    ("wiener_pf", PARTICLE_SESSION, "particle filter, 100-sample Monte Carlo", 50),
    ("auto", UNSCENTED_SESSION, "unscented filter and predictor", 8),
)
_READINGS_A_TURN = 8
_FORM = "Content-Type: application/x-www-form-urlencoded"
_PATIENCE_SECONDS = 60


class _Session:
    """One asset in prog_server, which predicts in the background and has to be polled."""

    def __init__(self, http: Connection, pairing: Mapping[str, object], history: int) -> None:
        self._http, self._quickest = http, 0.0
        values = problem.values(int(problem.THRESHOLD / problem.DRIFT))
        self._values, self._time = (values - values[0]).round(3).tolist(), 0
        fields = {"model": "LinearWiener", "load_est": "Const", "load_est_cfg": {"load": {}}, **pairing}
        form = {name: each if isinstance(each, str) else json.dumps(each) for name, each in fields.items()}
        self._path = f"/api/v1/session/{self._submit('PUT', '/api/v1/session', form)['session_id']}"
        for _ in range(history - 2):
            self._send_reading()
        self.push()
        self._quickest = 0.0

    def push(self) -> float:
        start = time.perf_counter()
        self._send_reading()
        # Every poll takes the interpreter from the prediction, so none is sent before it could be ready.
        time.sleep(max(start + 0.8 * self._quickest - time.perf_counter(), 0))
        while not self._current():
            require(time.perf_counter() < start + _PATIENCE_SECONDS, "The peer did not predict", self._time)
            time.sleep(max(0.05 * self._quickest, 0.002))
        seconds = time.perf_counter() - start
        self._quickest = min(self._quickest or seconds, seconds)
        return seconds

    def _current(self) -> bool:
        reply, _ = self._http.exchange(request("GET", f"{self._path}/prediction/events?return_format=mean"))
        if reply.status != 200 or (found := reply.json())["prediction_time"] < self._time - 1e-6:
            return False
        truth = self._time + (problem.THRESHOLD - self._values[self._time]) / problem.DRIFT
        require(abs(found["time_of_event"]["worn"] / truth - 1) < 0.2, f"The end is near {truth}", found)
        return True

    def _send_reading(self) -> None:
        self._time += 1
        self._submit("POST", f"{self._path}/data", {"time": self._time, "level": self._values[self._time]})

    def _submit(self, method: str, path: str, form: Mapping[str, object]) -> Any:
        return self._http.exchange(request(method, path, urlencode(form), _FORM))[0].json()


def latency(rig: Rig, scale: Scale) -> Iterator[Row]:
    # The timed readings lie either side of the middle of the life.
    history = problem.READINGS - scale.rounds * _READINGS_A_TURN // 2
    with rig.ours() as ours, rig.peer() as peer:
        for model, pairing, words, target in _PAIRINGS:
            feed = populate(ours, Feed(model, 1, int(problem.THRESHOLD / problem.DRIFT)), history, model)
            session = _Session(peer.http, pairing, history)
            own: list[float] = []
            other: list[float] = []
            for _ in range(scale.rounds):
                own += [run_errand(ours.api.http, feed.push(0)) for _ in range(_READINGS_A_TURN)]
                ours.rest()
                other += [session.push() for _ in range(_READINGS_A_TURN)]
            figure, notes = f"Reading to prediction, `{model}`", ("", f"prog_server: {words}")
            yield Row(figure, median(own), median(other), "faster by", target, notes)


def start(rig: Rig, scale: Scale) -> Iterator[Row]:
    own, other = [], []
    with rig.storage() as storage:
        for _ in range(1 + min(scale.rounds, 3)):
            with rig.api(storage) as api:
                own.append(api.start_seconds)
            with rig.peer() as peer:
                other.append(peer.start_seconds)
    # The first start of each fills the caches on disk.
    yield Row("Start to ready", median(own[1:]), median(other[1:]), "at most", 1, ("", "prog_server"))
