from datetime import UTC, datetime, timedelta

import httpx

from rulstream._launch import python_command
from tests.support.assets import expect
from tests.support.processes import ROOT, Process, clean_environment, eventually
from tests.support.servers import LOOPBACK, free_port

HABITS = {
    "feed-pump": "running time",
    "standby-pump": "running time",
    "bearing-temperature": "a daily cycle",
    "exhaust-fan": "3 operating levels",
    "intake-filter": "3 unrecorded repairs",
}


def test_the_demo_streams_a_labelled_plant_and_touches_no_real_data(tmp_path):
    port, scratch = free_port(), tmp_path / "scratch"
    scratch.mkdir()
    environment = clean_environment() | {
        "PYTHONPATH": str(ROOT),
        "TMPDIR": str(scratch),
        "RULSTREAM_DATA_DIR": str(tmp_path / "real"),
        "RULSTREAM_DATABASE_URL": f"sqlite:///{tmp_path}/real.db",
    }
    command = python_command("app.cli", "demo", "--port", str(port))
    with (
        Process(command, environment, tmp_path, tmp_path / "log") as demo,
        httpx.Client(base_url=f"http://{LOOPBACK}:{port}", trust_env=False, timeout=120) as client,
    ):
        demo.wait_until_ready(client)
        assert eventually(lambda: expect(client.get("/v1/alerts"))["items"])
        assert eventually(lambda: client.get("/v1/assets/intake-filter/rul").json().get("readings"))
        listed = expect(client.get("/v1/assets"))["items"]
        assert all("simulated" in item["tags"] for item in listed)
        assert {item["status"] for item in listed} >= {"healthy", "degrading"}
        assert max(item["life"] for item in listed) > 1
        assert expect(client.get("/v1/assets/crusher-1/shocks?wait=100"))["items"]
        for name, note in HABITS.items():
            answer = expect(client.get(f"/v1/assets/{name}/rul?wait=100"))
            assert (answer["status"], note in answer["notes"][0]) == ("degrading", True), name
            assert (
                timedelta(0)
                <= datetime.now(UTC) - datetime.fromisoformat(answer["time"])
                < timedelta(hours=2)
            )
        machine = expect(client.get("/v1/assets/air-compressor/rul?wait=100"))
        assert (machine["status"], machine["limited_by"]) == ("degrading", "vibration")
        assert [part["rul"] is not None for part in machine["signals"]] == [True] * 3
        before = expect(client.get("/v1/assets/pump-6/rul"))["readings"]
        assert eventually(lambda: expect(client.get("/v1/assets/pump-6/rul"))["readings"] > before)
    assert {path.name for path in tmp_path.iterdir()} == {"log", "scratch"}
    assert not list(scratch.iterdir())
