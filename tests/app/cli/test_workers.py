"""`serve --workers 2` as real processes: its metrics, its log and its ways of ending."""

import json
import os
import select
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import pytest
import sqlalchemy as sa

from app.store import tables
from app.store.database import Database
from rulstream._launch import python_command
from tests.support import servers
from tests.support.assets import REFITTED, Asset, expect, wear
from tests.support.metrics import samples, total
from tests.support.processes import ROOT, Service, alive, children_of, clean_environment, eventually
from tests.support.servers import LOOPBACK, free_port

pytestmark = [
    pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="finds the processes through /proc"),
    pytest.mark.xdist_group("workers"),
]
embedded_only = pytest.mark.parametrize("cluster", ["embedded"], indirect=True)
both = pytest.mark.parametrize("cluster", ["embedded", "deployed"], indirect=True)
PUSH = {"method": "POST", "route": "/v1/assets/{id}/readings"}


class Cluster(Service):
    def __init__(self, setup):
        self.scratch, self.worker_port = setup.data_dir.parent / "scratch", free_port()
        self.scratch.mkdir()
        variables = {"TMPDIR": str(self.scratch), "RULSTREAM_KEEP_HISTORY_ROWS": "1000"}
        super().__init__(setup, environment=variables, fresh=True)
        # A connection for each request, so that any process may take it.
        self.client.headers["Connection"] = "close"

    def _spawn(self, command, *options):
        more = {"serve": ["--workers", "2"], "worker": ["--metrics-port", str(self.worker_port)]}
        return super()._spawn(command, *options, *more.get(command, ()))

    def children(self, module=""):
        return [pid for pid in children_of(self.pid) if module in Path(f"/proc/{pid}/cmdline").read_text()]

    def events(self, **fields):
        return [event for event in map(json.loads, self.log.splitlines()) if fields.items() <= event.items()]

    def metrics(self):
        return self.client.get("/metrics").text

    def idle(self):
        """No job is due or running, so the pool holds no lock and may be paused."""
        kinds = self.sql(sa.select(tables.jobs.c.kind, tables.jobs.c.run_after > time.time() + 60))
        return kinds == [("prune", True)]

    def sql(self, statement):
        with (
            closing(Database(self.setup.database_url, self.setup.data_dir)) as database,
            database.writing() as sql,
        ):
            result = sql.execute(statement)
            return result.all() if result.returns_rows else None


@pytest.fixture(scope="module")
def clusters(postgres_server, redis_server):
    with ExitStack() as stack:
        yield stack, {}


@pytest.fixture
def cluster(request, clusters, postgres_server, redis_server, tmp_path_factory):
    """One for each set-up, started again only after a test has ended it."""
    (stack, running), name = clusters, request.param
    if name not in running:
        throwaways = servers.throwaway_database(postgres_server), servers.throwaway_redis(redis_server)
        urls = map(stack.enter_context, throwaways) if name == "deployed" else ()
        setup = servers.Setup(name, tmp_path_factory.mktemp(name) / "data", *urls)
        running[name] = stack.enter_context(Cluster(setup))
    running[name].start()
    return running[name]


@contextmanager
def paused(*pids):
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGCONT)


def pipe_of(pid):
    return next(path for path in Path(f"/proc/{pid}/fd").iterdir() if path.is_fifo())


def refuses(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) != 0


@both
def test_totals_over_two_processes_equal_what_was_sent(cluster):
    processes, rows = cluster.children("api_process"), wear(40)
    assert len(cluster.children("runner")) == (cluster.setup.name == "embedded")
    asset, before = Asset(cluster.client, model=REFITTED), cluster.metrics()
    for other, share in zip(processes, (rows[:15], rows[15:]), strict=True):
        with paused(other):
            for row in share:
                expect(asset.push(row))
    assert {event["pid"] for event in cluster.events(path=f"{asset.path}/readings")} == set(processes)
    expect(asset.push([rows[0], rows[1], {"time": 99, "value": None}, {"time": 2, "value": -5}]))
    expect(asset.push({"time": 2, "value": -5}), 409)

    def grown(name, **labels):
        return total(cluster.metrics(), name, **labels) - total(before, name, **labels)

    assert eventually(lambda: grown("request_seconds_count", **PUSH) == 42, 10)
    for other in processes:
        with paused(other):
            assert grown("request_seconds_count", **PUSH, status="200") == 41
            assert grown("request_seconds_bucket", **PUSH, status="409", le="+Inf") == 1
    sent = {"accepted": 40, "duplicate": 2, "skipped": 1, "rejected": 2}
    assert {outcome: grown("readings_total", outcome=outcome) for outcome in sent} == sent
    # One for each push that was answered with a prediction.
    assert grown("cache_lookups_total") == 41
    assert grown("cache_lookups_total", outcome="hit") > 0

    assert asset.settled() == Asset(cluster.client, rows, model=REFITTED).settled()
    jobs_at = f"http://{LOOPBACK}:{cluster.worker_port if cluster.setup.redis_url else cluster.port}/metrics"
    for kind in ("settle", "prune"):
        assert eventually(
            lambda kind=kind: total(
                cluster.client.get(jobs_at).text, "job_seconds_sum", kind=kind, outcome="done"
            )
        )


@embedded_only
def test_a_push_to_any_process_wakes_the_one_pool(cluster):
    (runner,) = cluster.children("runner")
    for other in cluster.children("api_process"):
        assert eventually(cluster.idle)
        with paused(runner, other), open(pipe_of(runner), "rb", buffering=0) as bell:
            while select.select([bell], [], [], 0)[0]:
                bell.read(4096)
            Asset(cluster.client, wear(10), model=REFITTED)
            assert select.select([bell], [], [], 60)[0]


@embedded_only
def test_no_caller_can_add_a_label_value(cluster):
    cluster.client.get("/made-up")
    cluster.client.get("/v1/assets/made-up/rul")
    cluster.client.request("PURGE", "/v1/models")
    assert eventually(lambda: total(cluster.metrics(), "request_seconds_count", method="OTHER"))
    values = {value for sample in samples(cluster.metrics()) for value in sample.labels.values()}
    assert {"other", "/v1/assets/{id}/rul"} <= values
    assert not [value for value in values if "made-up" in value or value == "PURGE"]


@embedded_only
def test_a_request_id_is_kept_if_sane_and_else_replaced(cluster):
    def returned(identity):
        return cluster.client.get("/nowhere", headers={"X-Request-ID": identity}).headers["x-request-id"]

    assert returned("trace-1:a/b=") == "trace-1:a/b="
    made = {returned(identity) for identity in ("", 'a", "level": "error', "a" * 129, "a b")}
    assert len(made) == 4
    assert all(identity.isalnum() and len(identity) == 16 for identity in made)


@embedded_only
def test_a_crash_is_logged_under_its_request_id_with_no_secret(cluster):
    asset = Asset(cluster.client)
    cluster.sql(tables.assets.update().where(tables.assets.c.name == asset.name).values(settings="not JSON"))
    headers = {"Authorization": "Bearer hunter2"}
    reply = cluster.client.get(f"{asset.path}/rul?token=hunter2", headers=headers)
    cluster.client.delete(asset.path)
    identity = reply.headers["x-request-id"]
    assert eventually(lambda: cluster.events(request_id=identity, level="error"))
    access, crash = cluster.events(request_id=identity)
    assert (access["method"], access["path"], access["status"]) == ("GET", f"{asset.path}/rul", 500)
    assert crash["traceback"].startswith("Traceback")
    assert "hunter2" not in cluster.log


@both
def test_the_commands_back_up_a_running_service_and_move_it(cluster, postgres_server, tmp_path):
    def run(*arguments, **variables):
        environment = clean_environment() | {"PYTHONPATH": str(ROOT)} | variables
        command = python_command("app.cli", *arguments)
        return subprocess.check_output(command, env=environment, cwd=tmp_path, text=True).split()

    Asset(cluster.client, wear(10))
    written = run("backup", "file", **cluster.setup.environment)[2]
    with servers.throwaway_database(postgres_server) as url:
        assert run("restore", "file", RULSTREAM_DATABASE_URL=url)[1] == written != "0"


@embedded_only
def test_a_dead_process_is_replaced_and_none_outlives_a_killed_parent(cluster):
    first, second = cluster.children("api_process")
    asset = Asset(cluster.client, wear(5))
    assert eventually(lambda: cluster.events(path=f"{asset.path}/readings"))
    pushes = total(cluster.metrics(), "request_seconds_count", **PUSH)
    os.kill(first, signal.SIGKILL)
    assert eventually(lambda: not alive(first))
    with paused(second):
        assert total(cluster.metrics(), "request_seconds_count", **PUSH) == pushes > 0

    children, (left,) = cluster.children(), cluster.scratch.iterdir()
    assert len(children) == 3
    os.kill(cluster.pid, signal.SIGKILL)
    assert eventually(lambda: not any(map(alive, children)))
    cluster.kill()
    cluster.start()
    assert not left.exists()
    assert total(cluster.metrics(), "request_seconds_count", **PUSH) == 0


@both
def test_sigterm_lets_a_request_finish_ends_a_wait_and_leaves_nothing(cluster):
    asset, children, body = Asset(cluster.client), cluster.children(), json.dumps(wear(3)).encode()
    head = f"POST {asset.path}/readings HTTP/1.1\r\nHost: {LOOPBACK}\r\nContent-Length: {len(body)}\r\n"
    cluster.kill_worker()
    folders = set(cluster.scratch.iterdir())
    assert cluster.setup.redis_url or eventually(cluster.idle)
    with (
        ThreadPoolExecutor(1) as patient,
        paused(*cluster.children("runner")),
        socket.create_connection((LOOPBACK, cluster.port), timeout=60) as slow,
    ):
        waiting = patient.submit(Asset(cluster.client, wear(30), model=REFITTED).get, "rul", wait=100)
        assert eventually(lambda: cluster.sql(sa.select(tables.jobs).where(tables.jobs.c.run_after < 0)))
        slow.sendall(f"{head}Expect: 100-continue\r\n\r\n".encode())
        assert b" 100 " in slow.recv(1000)
        os.kill(cluster.pid, signal.SIGTERM)
        assert eventually(lambda: refuses(cluster.port))
        slow.sendall(body)
        assert b'"accepted":3' in slow.makefile("rb").read()
        assert not waiting.result()["settled"]
    assert eventually(lambda: not alive(cluster.pid))
    assert not any(map(alive, children))
    assert len(folders - set(cluster.scratch.iterdir())) == 1
    cluster.stop()
