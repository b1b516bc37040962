import asyncio
import re
from types import SimpleNamespace

import httpx
import pytest
from fastapi import FastAPI

from app.api.routes import dashboard


@pytest.fixture
def client():
    """The files need no storage, so no server is started for them."""
    app = FastAPI()
    app.include_router(dashboard.router)
    inside = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost")
    return SimpleNamespace(get=lambda path, **options: asyncio.run(inside.get(path, **options)))


def files_of(client):
    return re.findall(r'(?:href|src)="(static/[^"]+)"', client.get("/").text)


def test_the_page_allows_no_inline_code_and_no_other_host(client):
    reply = client.get("/")
    policy = dict(rule.split(" ", 1) for rule in reply.headers["content-security-policy"].split("; "))
    assert policy["default-src"] == "'none'"
    assert policy["script-src"] == policy["connect-src"] == "'self'"
    assert "unsafe" not in str(policy)
    assert reply.headers["cache-control"] == "no-cache"
    assert client.get("/", headers={"If-None-Match": reply.headers["etag"]}).status_code == 304


def test_files_come_compressed_and_may_be_kept(client):
    files = files_of(client)
    plotly = files[-1].rpartition("/")[0] + "/plotly.min.js"
    for path in [*files, plotly]:
        reply = client.get(path)
        assert (reply.status_code, reply.headers["content-encoding"]) == (200, "gzip")
        assert "immutable" in reply.headers["cache-control"]
    plain = client.get(plotly, headers={"Accept-Encoding": "identity"})
    assert "content-encoding" not in plain.headers
    assert plain.content == reply.content
    assert "plotly.js v" in plain.text[:100]


def test_a_file_asked_for_by_another_edition_is_not_kept(client):
    assert client.get("/static/older/main.js").headers["cache-control"] == "no-store"


@pytest.mark.parametrize("name", ["missing.js", "core", "..%2Fconfig.py", "%2E%2E/config.py"])
def test_nothing_else_is_served(client, name):
    assert client.get(f"/static/any/{name}").status_code == 404


def test_the_files_are_no_part_of_the_api(client):
    assert client.get("/openapi.json").json()["paths"] == {}
