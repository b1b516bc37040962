"""What every installed copy has to do."""

import httpx

from tests.support.servers import LOOPBACK


def client_for(port):
    return httpx.Client(base_url=f"http://{LOOPBACK}:{port}", trust_env=False, timeout=120)


def assert_predicts(client):
    """A signal that rises by 0.5 an hour and stands at 5 has ten hours to go to 10."""
    readings = [
        {"time": hour, "value": 0.5 * hour + 0.05 * (0, 1, 1, -1, -1)[hour % 5]} for hour in range(11)
    ]
    client.put("/v1/assets/a", json={"threshold": 10}).raise_for_status()
    client.post("/v1/assets/a/readings", json=readings).raise_for_status()
    answer = client.get("/v1/assets/a/rul", params={"wait": 30}).raise_for_status().json()
    assert answer["settled"]
    assert 7 < answer["rul"]["median"] < 13
