import asyncio
import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from types import SimpleNamespace

import httpx
import pytest

from app.api.application import create_app
from app.config import Config, host_name
from app.errors import SetupError
from app.services.access import keys
from app.services.access.permissions import require_safe_listener
from app.services.common.backend import open_backend
from rulstream._launch import python_command
from tests.support.assets import expect, problem, wear
from tests.support.processes import ROOT, Service, clean_environment, eventually
from tests.support.servers import Setup

pytestmark = pytest.mark.xdist_group("access")

OPEN = {("get", "/healthz"), ("get", "/readyz")}


def rulstream_keys(setup, *arguments):
    environment = clean_environment() | {"PYTHONPATH": str(ROOT)} | setup.environment
    command = python_command("app.cli", "keys", *arguments)
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    """A service with the fleets `ours` and `theirs`, an asset and a rule of each name, and then keys."""
    setup = Setup("embedded", tmp_path_factory.mktemp("access") / "data")
    with Service(setup) as service:
        client = service.client
        for name in ("ours", "theirs"):
            expect(client.put(f"/v1/assets/{name}", json={"threshold": 5, "fleet": name}), 201)
            expect(client.post(f"/v1/assets/{name}/readings", json=wear(10)))
            expect(client.put(f"/v1/alert-rules/{name}", json={"kind": "failure", "fleet": name}), 201)
        assert eventually(lambda: len(expect(client.get("/v1/alerts"))["items"]) == 2)
        secrets = {"admin": rulstream_keys(setup, "create", "boss", "--scope", "admin").strip()}
        backend = open_backend(Config(data_dir=setup.data_dir))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(keys, "KEYRING_SECONDS", 0)
            for name, scope in (("read", "read"), ("write", "write"), ("old", "read")):
                secrets[name] = keys.create_key(backend, name, scope, [])[1]
        secrets["limited"] = keys.create_key(backend, "limited", "write", ["ours"])[1]
        backend.close()

        def call(key, method, path, **options):
            headers = {"authorization": f"Bearer {secrets.get(key, key)}"} if key else {}
            return client.request(method, path, headers=headers, **options)

        paths = expect(client.get("/openapi.json"))["paths"]
        routes = [(method, path) for path, operations in paths.items() for method in operations]
        yield SimpleNamespace(service=service, secrets=secrets, call=call, routes=routes)


def test_every_route_is_guarded(locked):
    assert len(locked.routes) > 35
    for method, template in set(locked.routes) - OPEN:
        path = template.format(id="ours")
        for key in (None, "rul_wrong", locked.secrets["admin"][:-1]):
            refused = locked.call(key, method, path)
            assert (refused.status_code, refused.headers["www-authenticate"]) == (401, "Bearer"), template
        reads = method == "get" or "/what-if" in path
        too_weak = {"write", "read"} if "webhooks" in path else set() if reads else {"read"}
        for key in too_weak:
            assert locked.call(key, method, path).status_code == 403, template


def test_a_key_that_only_reads_may_ask_what_if(locked):
    plan = {"plan": [{"duty": 0.5}]}
    for path, status in (
        ("assets/ours/what-if", 200),
        ("assets/ours/what-if/limit?horizon=5", 200),
        ("fleets/unknown/what-if", 404),
    ):
        assert locked.call("read", "post", f"/v1/{path}", json=plan).status_code == status, path
    for method, path in (("put", "what-if"), ("delete", "what-if"), ("post", "ours%2Fwhat-if/readings")):
        assert locked.call("read", method, f"/v1/assets/{path}", json=plan).status_code == 403, path


def test_a_limited_key_reaches_no_route_of_another_fleet(locked):
    bodies = {"/v1/alert-rules/{id}": {"kind": "failure", "fleet": "ours"}}
    named = [
        route for route in locked.routes if "{id}" in route[1] and not route[1].startswith("/v1/alerts/")
    ]
    for method, template in named:
        reply = locked.call("limited", method, template.format(id="theirs"), json=bodies.get(template, {}))
        assert reply.status_code == 403, (method, template)

    for path in ("assets", "assets?format=csv", "fleets", "alerts", "alert-rules"):
        assert "theirs" in locked.call("read", "get", f"/v1/{path}").text
        shown = locked.call("limited", "get", f"/v1/{path}").text
        assert ("ours" in shown, "theirs" in shown) == (True, False), path
    assert sum(expect(locked.call("limited", "get", "/v1/overview"))["statuses"].values()) == 1
    (alert,) = expect(locked.call("read", "get", "/v1/alerts?fleet=theirs"))["items"]
    problem(locked.call("limited", "post", f"/v1/alerts/{alert['id']}/acknowledge"), 404)


def test_a_limited_key_writes_to_its_own_fleet_alone(locked):
    rows = [{"asset": name, "time": 50, "value": 50} for name in ("ours", "theirs")]
    for query in ("", "?fleet=ours"):
        receipt = expect(locked.call("limited", "post", f"/v1/readings{query}", json=rows))
        assert [row["index"] for row in receipt["rejected"]] == [1]
    for method, path, body in (
        ("post", "/v1/readings?fleet=theirs", rows),
        ("post", "/api/v2/write?bucket=new", None),
        ("put", "/v1/assets/new", {"threshold": 1}),
        ("put", "/v1/assets/ours", {"fleet": "theirs"}),
        ("put", "/v1/alert-rules/spy", {"kind": "onset", "asset": "theirs"}),
        ("get", "/metrics", None),
    ):
        assert locked.call("limited", method, path, json=body).status_code == 403, path
    assert expect(locked.call("read", "get", "/v1/assets/theirs/rul"))["readings"] == 10


def test_telegraf_sends_its_key_as_a_token(locked):
    def write(secret):
        headers = {"authorization": f"Token {secret}"}
        return locked.service.client.post("/api/v2/write?bucket=feed", content="m value=1", headers=headers)

    expect(write(locked.secrets["write"]), 204)
    assert expect(write("wrong"), 401)["code"] == "unauthorized"


@pytest.mark.parametrize("setup", ["embedded"], indirect=True)
def test_one_key_over_its_rate_does_not_hold_up_another(backend, monkeypatch):
    monkeypatch.setattr(keys, "KEYRING_SECONDS", 0)
    backend.config = backend.config.model_copy(update={"rate_limit": 0.01})
    hasty, other = (keys.create_key(backend, name, "read", [])[1] for name in "ab")
    transport = httpx.ASGITransport(create_app(backend, nullcontext(lambda: None)))

    async def ask(secret):
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
            return await client.get("/v1/fleets", headers={"authorization": f"Bearer {secret}"})

    with ThreadPoolExecutor(1) as thread:  # The browser's tests may hold this thread's event loop.
        replies = list(thread.map(asyncio.run, map(ask, (hasty, hasty, other))))
    assert [reply.status_code for reply in replies] == [200, 429, 200]
    assert replies[1].headers["retry-after"] == "100"


def test_a_revoked_key_stops_at_once_and_no_secret_is_kept_or_logged(locked):
    setup = locked.service.setup
    expect(locked.call("old", "get", "/v1/fleets"))
    rulstream_keys(setup, "revoke", "old")
    problem(locked.call("old", "get", "/v1/fleets"), 401)

    listed = rulstream_keys(setup, "list", "--json")
    assert [key["name"] for key in json.loads(listed) if key["revoked_at"]] == ["old"]
    stored = b"".join(path.read_bytes() for path in setup.data_dir.glob("rulstream.db*"))
    for secret in locked.secrets.values():
        assert secret[-40:] not in listed + locked.service.log + stored.decode("latin-1")


@pytest.mark.parametrize(
    ("method", "headers", "status"),
    [
        ("get", {"host": "localhost:8000"}, 404),
        ("get", {"host": "[::1]:8000"}, 404),
        ("get", {"host": "rebound.example"}, 403),
        ("get", {"host": "localhost.example:8000"}, 403),
        ("delete", {"host": "localhost:8000", "origin": "http://localhost:8000"}, 404),
        ("delete", {"host": "localhost:8000", "origin": "http://localhost:3000"}, 403),
        ("delete", {"origin": "null"}, 403),
        ("delete", {"host": "localhost:80", "origin": "http://localhost"}, 404),
        ("delete", {"host": "localhost:443", "origin": "http://localhost"}, 403),
        ("delete", {"origin": "https://plant.example", "sec-fetch-site": "same-origin"}, 404),
        ("delete", {"origin": "https://plant.example", "sec-fetch-site": "same-site"}, 403),
    ],
)
def test_with_no_keys_other_names_and_other_sites_are_refused(service, method, headers, status):
    problem(service.client.request(method, "/v1/assets/nobody", headers=headers), status)


@pytest.mark.parametrize(
    ("listed", "sent"),
    [
        ("PLANT-PC", "plant-pc:8000"),
        ("plant-pc:8000", "Plant-PC"),
        ("http://plant-pc:8000/", "plant-pc."),
        ("FD00::12", "[fd00::12]:8000"),
        ("[fd00::12]:8000", "[fd00::12]"),
        ("Mühle.example", "xn--mhle-0ra.example"),
    ],
)
def test_an_allowed_host_matches_however_it_is_spelled(listed, sent):
    assert Config(allowed_hosts=f"other, {listed}").allowed_hosts == ("other", host_name(sent))


def test_listening_beyond_loopback_needs_a_key_or_plain_words(backend, monkeypatch):
    require_safe_listener(backend, "127.0.0.1")
    with pytest.raises(SetupError, match="--allow-unauthenticated"):
        require_safe_listener(backend, "0.0.0.0")
    with monkeypatch.context() as told:
        told.setattr(backend, "config", backend.config.model_copy(update={"allow_unauthenticated": True}))
        require_safe_listener(backend, "0.0.0.0")

    monkeypatch.setattr(keys, "KEYRING_SECONDS", 0)
    keys.revoke_key(backend, keys.create_key(backend, "only", "read", [])[0].id)
    assert keys.read_keyring(backend) == keys.Keyring(required=True, by_digest={})
    require_safe_listener(backend, "0.0.0.0")
