import gzip
import math
import random
import tracemalloc
from contextlib import closing

import pytest
import sqlalchemy as sa

from app.config import Config
from app.errors import ConflictError, MalformedError, SetupError
from app.formats import backup_file
from app.services.assets import manage
from app.services.common.backend import migrate, open_backend
from app.services.operations.backup import back_up, restore
from app.store import copying, tables
from app.store.database import Database
from tests.support import direct, servers
from tests.support.assets import wear

AWKWARD = {
    float: [math.inf, -math.inf, 5e-324, 0.1 + 0.2, 1.7976931348623157e308],
    bytes: [b"", b"\x00", bytes(range(256)), b"\\x00", b"\n"],
    str: ["", "\\N", "tab\tline\r\n", "泵 🔧 '\"", "0012"],
    int: [1, 2, 3, 4, 2**31 - 1],
    bool: [True, False, True, False, True],
}

# As the first release wrote it. Never edit this to make a test pass: users hold such files.
FIRST_FORMAT = b"""\
{"rulstream_backup":1,"schema":"0001"}
{"table":"fleets","columns":["key","name","settings","version_key"],"binary":[],"last_key":7}
[[3,"pumps","{}",null]]
{"table":"checkpoints","columns":["asset_key","time","lasting","state"],"binary":["state"],"last_key":null}
[[1,-Infinity,true,"AP8="]]
{"rows":2}
"""


@pytest.fixture(params=["sqlite", "postgresql"])
def target(request, tmp_path):
    if request.param == "sqlite":
        yield Config(data_dir=tmp_path / "target")
    else:
        with servers.throwaway_database(request.getfixturevalue("postgres_server")) as url:
            yield Config(database_url=url)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "plant.backup"


def opened(config):
    return closing(Database(config.database_url, config.data_dir))


def contents(config):
    with opened(config) as database, database.reading() as transaction:
        return {
            table.name: sorted(map(repr, transaction.execute(table.select())))
            for table in tables.metadata.sorted_tables
        }


def table_names(config):
    with opened(config) as database, database.reading() as transaction:
        return sa.inspect(transaction).get_table_names()


def test_every_table_arrives_exactly(backend, config, target, file):
    with backend.database.writing() as transaction:
        transaction.execute(sa.text("CREATE TABLE of_another_program (note TEXT)"))
        for table in tables.metadata.sorted_tables:
            rows = [{each.key: AWKWARD[each.type.python_type][row] for each in table.c} for row in range(5)]
            rows[0] |= {each.key: None for each in table.c if each.nullable}
            transaction.execute(table.insert(), rows)
    back_up(config, file)
    restore(target, file)
    assert contents(target) == contents(config)
    assert "of_another_program" not in table_names(target)
    assert file.stat().st_mode & 0o777 == 0o600


def test_answers_are_the_same_afterwards_and_life_goes_on(backend, config, target, file):
    rows = wear(80)
    direct.create(backend, "settled", rows[:60])
    before = direct.settled(backend, "settled")
    direct.create(backend, "due", rows[:60], conditions=["load"], laws={"load": "power"})
    direct.create(backend, "deleted")
    manage.delete_asset(backend, "deleted")
    back_up(config, file)
    migrate(target)
    restore(target, file)

    with closing(open_backend(target)) as restored:
        assert direct.answer(restored, "settled") == before[0]
        assert manage.get_asset(restored, "due").laws == {"load": "power"}
        assert direct.settled(restored, "settled") == direct.settled(restored, "due") == before
        for each in (backend, restored):
            direct.push(each, "settled", rows[60:])
        assert direct.settled(restored, "settled") == direct.settled(backend, "settled")
        direct.create(restored, "new")
        with restored.database.reading() as transaction:
            assert sorted(transaction.scalars(sa.select(tables.assets.c.key))) == [1, 2, 4]


def test_it_is_one_snapshot_and_keeps_no_writer_out(backend, config, file, tmp_path, monkeypatch):
    direct.create(backend, "a", wear(5))
    before, batches, times = contents(config), copying.batches, iter(range(10, 1000))

    def after_a_push(transaction, table):
        direct.push(backend, "a", [{"time": next(times), "value": 9}])
        return batches(transaction, table)

    monkeypatch.setattr(copying, "batches", after_a_push)
    back_up(config, file)
    copy = Config(data_dir=tmp_path / "copy")
    restore(copy, file)
    assert contents(copy) == before != contents(config)


def test_memory_does_not_grow_with_the_database(backend, config, file, tmp_path):
    state = random.Random(0).randbytes(10_000)
    with backend.database.writing() as transaction:
        rows = [{"asset_key": 1, "time": time, "lasting": True, "state": state} for time in range(1500)]
        transaction.execute(tables.checkpoints.insert(), rows)
    tracemalloc.start()
    try:
        back_up(config, file)
        restore(Config(data_dir=tmp_path / "copy"), file)
        assert tracemalloc.get_traced_memory()[1] < len(rows) * len(state) / 2
    finally:
        tracemalloc.stop()


def test_a_file_of_the_first_format_and_schema_is_restored_and_migrated(target, file):
    file.write_bytes(gzip.compress(FIRST_FORMAT))
    restore(target, file)
    assert migrate(target).endswith("up to date.")
    with opened(target) as database, database.writing() as transaction:
        saved = sa.select(tables.checkpoints.c.time, tables.checkpoints.c.state)
        assert transaction.execute(saved).all() == [(-math.inf, b"\x00\xff")]
        transaction.execute(tables.fleets.insert().values(name="fans", settings="{}"))
        assert sorted(transaction.scalars(sa.select(tables.fleets.c.key))) == [3, 8]


def test_a_database_that_awaits_its_migration_is_backed_up_as_it_is(target, file):
    with opened(target) as database, database.writing() as transaction:
        copying.upgrade(transaction, "0001")
    back_up(target, file)
    assert backup_file.checked_schema(file) == "0001"
    assert "alerts" not in table_names(target)


def test_no_cut_or_flipped_file_is_taken(file, tmp_path):
    whole, target = gzip.compress(FIRST_FORMAT), Config(data_dir=tmp_path / "target")
    cut = [whole[:length] for length in range(len(whole))]
    # gzip's ten opening bytes hold no data.
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(10, len(whole))]
    for damaged in cut + flipped:
        file.write_bytes(damaged)
        with pytest.raises(MalformedError, match="damaged"):
            restore(target, file)
    assert not target.data_dir.exists()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b'{"rows":2}\n', b"", "cut short"),
        (b'"0001"', b'"9999"', "newer release"),
        (b'"checkpoints"', b'"unknown"', "does not fit"),
        (b"true", b"null", "refused"),
    ],
)
def test_a_failed_restore_changes_nothing(target, file, old, new, cause):
    migrate(target)
    before = contents(target)
    file.write_bytes(gzip.compress(FIRST_FORMAT.replace(old, new)))
    with pytest.raises((MalformedError, SetupError), match=cause):
        restore(target, file)
    assert contents(target) == before


def test_a_database_in_use_is_not_overwritten(backend, config, file):
    direct.create(backend, "a")
    before = contents(config)
    file.write_bytes(gzip.compress(FIRST_FORMAT))
    with pytest.raises(ConflictError, match="not empty"):
        restore(config, file)
    assert contents(config) == before


def test_a_failed_backup_leaves_the_last_one(file, tmp_path):
    def until_the_disk_is_full():
        yield backup_file.Heading("readings", ["time"], [], None)
        raise OSError("full")

    file.write_bytes(b"the last one")
    with pytest.raises(OSError, match="full"):
        backup_file.write(file, "0001", until_the_disk_is_full())
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"the last one"]


def test_mistakes_are_named(file, tmp_path):
    config = Config(data_dir=tmp_path / "data")
    with pytest.raises(SetupError, match="no data folder"):
        back_up(config, file)
    with pytest.raises(SetupError, match=r"Cannot read.*No such file"):
        restore(config, file)
    migrate(config)
    with pytest.raises(SetupError, match="is not a backup"):
        back_up(config, config.data_dir / "rulstream.db")
    with pytest.raises(SetupError, match="Cannot write"):
        back_up(config, tmp_path / "missing" / "file")
