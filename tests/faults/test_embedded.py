"""One server on SQLite, written to through faults."""

import os
import resource
import signal
import sys
from contextlib import contextmanager

import pytest

from tests.support.assets import REFITTED, Asset, expect, problem, wear
from tests.support.processes import Service, alive, children_of, eventually
from tests.support.servers import Setup
from tests.support.writers import Writers

pytestmark = pytest.mark.xdist_group("embedded faults")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and prlimit")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Service(Setup("embedded", tmp_path_factory.mktemp("faults") / "data")) as service:
        yield service


@pytest.fixture
def server(running):
    running.start()
    return running


@contextmanager
def full_disk(service):
    """No file of the server or its pool takes a byte past its first 4 KiB."""
    pids, usual = [service.pid, *children_of(service.pid)], resource.getrlimit(resource.RLIMIT_FSIZE)
    for pid in pids:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (4096, usual[1]))
    try:
        yield
    finally:
        for pid in pids:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, usual)


def test_the_server_is_killed(server):
    with Writers(server) as writers:
        server.kill()
        server.start()
    assert writers.disconnections
    writers.check()


@linux
def test_the_disk_fills_and_is_cleared(server):
    table = "time,value\n" + "".join(f"{step},{step}\n" for step in range(200_000))
    with Writers(server) as writers:
        refitting = Asset(server.client, wear(100), model={**REFITTED, "refit_every": 1})
        with full_disk(server):
            assert eventually(lambda: len(writers.refusals) > 20)
            expect(server.client.get("/healthz"))
            assert writers.assets[0].get("readings")["items"]
            assert not refitting.get("rul", wait=0.2)["settled"]
            for body in ({"content": table}, {"files": {"file": table}}):
                assert "disk" in problem(server.client.post(f"{refitting.path}/readings", **body), 503)
        expect(server.client.delete(refitting.path), 204)
    assert all("disk" in refusal for refusal in writers.refusals)
    assert not writers.disconnections
    writers.check()


@linux
def test_the_pool_replaces_a_dead_process_and_ends_with_the_server(server):
    (first,) = children_of(server.pid)
    os.kill(first, signal.SIGKILL)
    assert Asset(server.client, wear(30), model=REFITTED).settled()["readings"] == 30
    (second,) = children_of(server.pid)
    os.kill(server.pid, signal.SIGKILL)
    assert eventually(lambda: not alive(second))
    server.kill()
