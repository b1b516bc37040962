"""A small simulated plant with one of everything that is stored, and all that can be read back from it."""

from engine import simulate
from engine.models import MODELS
from tests.support.assets import Asset, expect

READINGS = 14


def rows_of(model, seed=0, count=READINGS):
    path = simulate(model, range(0, 4 * count, 4), seed=seed)
    return [{"time": time, "value": value} for time, value in zip(path.times, path.values, strict=True)]


def build(client):
    for kind, model in MODELS.items():
        few = {"particles": 50} if "particles" in model.model_fields else {}
        Asset(
            client,
            rows_of(kind),
            name=kind,
            threshold=1,
            model={"kind": kind, "refit_every": 6, **few},
            tags={"site": "süd"},
        )

    expect(client.put("/v1/fleets/fleet", json={"threshold": 0.4, "auto_fit": False}), 201)
    for seed in range(3):
        Asset(client, rows_of("wiener", seed), name=f"member {seed}", threshold=None, fleet="fleet")
    stamped = [{"time": f"2025-03-{day:02}T06:00:00.25Z", "value": 3 - day % 10 / 20} for day in range(1, 19)]
    calendar = Asset(client, stamped, name="a/b", threshold=None, relative_threshold=0.8, time_unit="d")
    for kind, day in (("shock", 4), ("failure", 9), ("replacement", 9)):
        expect(calendar.report(kind, f"2025-03-{day:02}T12:00:00Z"), 201)
    expect(client.post("/v1/fleets/fleet/fit?wait=100"))
    expect(client.get("/v1/fleets/fleet/report?wait=100"))
    expect(
        client.put("/v1/alert-rules/rule", json={"kind": "failure", "fleet": "fleet", "webhooks": []}), 201
    )


def facts(client):
    """What must come back unchanged. A later release may add fields."""
    paths = ["/v1/fleets", "/v1/alert-rules", "/v1/alerts", "/v1/webhooks"]
    for asset in asset_paths(client):
        paths += [f"{asset}/{route}" for route in ("readings", "events", "lives")]
    found = {path: expect(client.get(path))["items"] for path in paths}
    for fleet in found["/v1/fleets"]:
        del fleet["members"], fleet["model"]
    for path in paths:
        for item in found[path]:
            item.pop("flag", None)
    return found | {asset: expect(client.get(asset))["own_settings"] for asset in asset_paths(client)}


def asset_paths(client):
    listed = expect(client.get("/v1/assets?sort=name"))["items"]
    return [f"/v1/assets/{item['asset'].replace('/', '%2F')}" for item in listed]
