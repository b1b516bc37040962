"""A user's own model in the service and the command, and what becomes of its assets when it is removed."""

import json
import shutil
import subprocess

import pytest

from app.config import Config
from app.services.operations import backup
from rulstream._launch import python_command
from tests.support.assets import Asset, expect, problem, wear
from tests.support.plugins import environment_with, install_example, install_faulty
from tests.support.processes import ROOT, Service, clean_environment, eventually
from tests.support.servers import Setup

MODEL = {"kind": "trend_line", "pace_doubt": 0.1}
ROWS = wear(60)


def listed(client):
    """By name, each asset's status once nothing is left to settle."""
    items = expect(client.get("/v1/assets"))["items"]
    return {each["asset"]: each["settled"] and each["status"] for each in items}


def use_it(service):
    client = service.client
    models = {each["kind"]: each for each in expect(client.get("/v1/models"))["items"]}
    assert "pace_doubt" in models["trend_line"]["settings"]["properties"]
    assert "TrendLine" in expect(client.get("/openapi.json"))["components"]["schemas"]
    for model, reason in (({**MODEL, "pace_doubt": 9}, "`model.pace_doubt`"), ("broken", "no_such_library")):
        assert reason in problem(client.put("/v1/assets/x", json={"threshold": 1, "model": model}), 422)
    assert "a built-in model has that name" in service.log

    brittle = Asset(client, ROWS[:20], "brittle", model="brittle")
    assert expect(brittle.push(ROWS[20:30]))["accepted"] == 10
    assert "The model failed on these readings" in brittle.settled()["warnings"][0]
    expect(client.delete(brittle.path), 204)

    expect(client.put("/v1/fleets/f", json={"threshold": 70, "model": MODEL}), 201)
    Asset(client, wear(80, 1), "worn", threshold=None, fleet="f")
    expect(client.post("/v1/fleets/f/fit?wait=100"))
    member = Asset(client, ROWS[:40], "member", threshold=None, fleet="f")
    own, idle, changed = (Asset(client, ROWS[:40], name, model=MODEL) for name in ("own", "idle", "changed"))
    assert member.settled()["parameters"]["slope"] == pytest.approx(1, rel=0.1)
    assert own.get("forecast")["future"]
    return member, own, idle, changed


def do_without_it(client, member, own, changed):
    waiting = dict.fromkeys(("member", "own", "idle", "changed"), "warming_up")
    assert eventually(lambda: listed(client) == waiting | {"worn": "failed"}), listed(client)
    for asset in (member, own):
        assert expect(asset.push(ROWS[40:]))["accepted"] == 20
        answer = asset.settled()
        assert (answer["model"], answer["rul"], answer["readings"]) == ("trend_line", None, 60)
        assert "The model 'trend_line' is not installed" in answer["warnings"][0]
        assert expect(client.get(asset.path))["model"] == MODEL
    for path, operations in expect(client.get("/openapi.json"))["paths"].items():
        if "get" in operations and path.startswith(("/v1/assets", "/v1/fleets")):
            url = path.replace("{id}", "member" if "assets" in path else "f")
            assert client.get(url).status_code < 500, url
    assert "not installed" in problem(client.get("/v1/fleets/f/report"), 409)
    assert expect(client.post("/v1/fleets/f/fit?wait=100"))["model"] == MODEL
    assert Asset(client, ROWS, "joined", threshold=None, fleet="f").settled()["rul"] is None
    assert "no model 'trend_line'" in problem(
        client.put(own.path, json={"threshold": 9, "model": MODEL}), 422
    )
    expect(client.put(changed.path, json={"threshold": 1000, "model": "wiener"}))
    assert changed.settled()["rul"]["median"] > 0


def test_assets_outlast_their_model(setup, tmp_path):
    info = install_example(tmp_path)
    install_faulty(tmp_path)
    with Service(setup, environment=environment_with(tmp_path), fresh=True) as service:
        client = service.client
        member, own, idle, changed = use_it(service)
        before = idle.settled(), idle.settled("rul/history")

        service.stop()
        shutil.rmtree(info)
        service.start()
        do_without_it(client, member, own, changed)
        config = Config(data_dir=setup.data_dir, database_url=setup.database_url, redis_url=None)
        backup.back_up(config, tmp_path / "backup")

        service.stop()
        install_example(tmp_path)
        service.start()
        assert eventually(lambda: set(listed(client).values()) == {"degrading", "failed"}), listed(client)
        assert (idle.settled(), idle.settled("rul/history")) == before
        assert own.settled() == Asset(client, ROWS, model=MODEL).settled()
        assert member.settled()["rul"]["median"] > 0
        assert expect(client.get("/v1/fleets/f/report?wait=100"))["model"] == "trend_line"
        assert "background job failed" not in service.log

    restored = Setup("embedded", tmp_path / "restored")
    backup.restore(Config(data_dir=restored.data_dir, database_url=None, redis_url=None), tmp_path / "backup")
    with Service(restored) as service:
        assert expect(service.client.get(own.path))["own_settings"]["model"] == MODEL
        readings = expect(service.client.get(f"{own.path}/readings"))["items"]
        assert [each["value"] for each in readings] == [row["value"] for row in ROWS]


@pytest.mark.slow
def test_the_command_takes_it_beside_a_faulty_one(tmp_path):
    install_example(tmp_path)
    install_faulty(tmp_path)
    arguments = ("predict", "examples/simulated_pumps.csv", "--threshold", "4.5", "--json")
    done = subprocess.run(
        python_command("app.cli", *arguments, "--model", json.dumps(MODEL)),
        env=clean_environment() | environment_with(tmp_path),
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=True,
    )
    assert '"slope"' in done.stdout
    assert "The model 'broken' (broken:Model) was left out" in done.stderr
