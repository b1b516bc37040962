"""What any release stored opens whole."""

import json
import lzma

import pytest

from app.config import Config
from app.services.operations import backup
from tests.compatibility import plant
from tests.compatibility.record import RELEASES
from tests.support.assets import Asset, expect
from tests.support.processes import Service


def within(recorded, found):
    """Equal, but that objects may have gained fields."""
    if isinstance(recorded, dict):
        return all(name in found and within(value, found[name]) for name, value in recorded.items())
    if isinstance(recorded, list):
        return len(recorded) == len(found) and all(map(within, recorded, found))
    return recorded == found


@pytest.mark.parametrize("release", sorted(RELEASES.glob("*")), ids=lambda path: path.name)
def test_a_releases_database_and_its_backup_open_whole(setup, release):
    if setup.name == "embedded":
        (setup.data_dir / "rulstream.db").write_bytes(
            lzma.decompress((release / "rulstream.db.xz").read_bytes())
        )
    else:
        backup.restore(Config(database_url=setup.database_url), release / "backup")
    recorded = json.loads((release / "facts.json").read_text())

    with Service(setup) as service:
        client = service.client
        client.headers["authorization"] = f"Bearer {recorded['key']}"
        found = plant.facts(client)
        assert [path for path, fact in recorded["facts"].items() if not within(fact, found.get(path))] == []
        record = expect(client.get("/v1/fleets/fleet/report?wait=100"))
        assert record["lives"] == 3
        assert "too soon to tell" in record["verdict"]["text"]

        # A saved state must carry on as a replay from the readings does, or else be rebuilt.
        for path, settings in recorded["facts"].items():
            if isinstance(settings, dict) and "model" in settings:
                rows = [*recorded["facts"][f"{path}/readings"], {"time": 4 * plant.READINGS, "value": 0.5}]
                expect(client.post(f"{path}/readings", json=rows))
                continued = expect(client.get(f"{path}/rul?wait=100"))
                replayed = Asset(client, rows, **settings).settled()
                assert (continued["settled"], continued["readings"]) == (True, len(rows))
                # Another processor rounds differently, which a particle filter can magnify.
                for end in ("lower", "median"):
                    assert continued["rul"][end] == pytest.approx(replayed["rul"][end], rel=0.02)
        joined = Asset(client, plant.rows_of("wiener", count=5), threshold=None, fleet="fleet").settled()
        assert (joined["fleet_version"], joined["parameters"]["fleet_lives"]) == (1, 3)
