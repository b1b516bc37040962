"""Made-up readings, and an asset driven over HTTP."""

import uuid
from urllib.parse import quote

import numpy as np

# With a curved shape the answer depends on every refit, so a skipped or misplaced one shows.
REFITTED = {"kind": "wiener", "shape": "power"}


def wear(count, seed=0, start=0):
    """Rows that rise by about 1 a step, with wander and sensor noise."""
    generator = np.random.default_rng(seed)
    values = np.cumsum(1 + 0.3 * generator.normal(size=count)) + 0.2 * generator.normal(size=count)
    return [{"time": float(start + step), "value": float(value)} for step, value in enumerate(values)]


def expect(response, status=200):
    assert response.status_code == status, response.text
    return response.json() if response.content else None


def problem(response, status):
    """The `detail` of a well-formed problem document."""
    body = expect(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert body["status"] == status
    assert body["title"]
    return body["detail"]


class Asset:
    def __init__(self, client, rows=(), name=None, **settings):
        self.client, self.name = client, name or f"asset-{uuid.uuid4().hex}"
        self.path = f"/v1/assets/{quote(self.name, safe='')}"
        expect(client.put(self.path, json={"threshold": 1000, **settings}), 201)
        if rows:
            expect(self.push(rows))

    def push(self, rows, **query):
        return self.client.post(f"{self.path}/readings", json=rows, params=query)

    def report(self, kind, time=None):
        return self.client.post(f"{self.path}/events", json={"kind": kind, "time": time})

    def ask(self, route, **query):
        return self.client.get(f"{self.path}/{route}", params=query)

    def get(self, route, **query):
        return expect(self.ask(route, **query))

    def settled(self, route="rul", **query):
        """The settled answer, less the asset's name, so that two assets' answers compare."""
        answer = self.get(route, wait=100, **query)
        assert answer["settled"]
        return {name: value for name, value in answer.items() if name != "asset"}
