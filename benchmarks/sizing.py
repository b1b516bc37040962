"""Bytes on disk for each kind of row, and memory for each kind of process. Needs Linux."""

import argparse
import importlib
import os
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import Any

import psycopg

from benchmarks import report

# By name, which keeps the tests' unannotated code away from the type checker.
_assets: Any = importlib.import_module("tests.support.assets")
_processes: Any = importlib.import_module("tests.support.processes")
_servers: Any = importlib.import_module("tests.support.servers")

_YOUNG_ASSETS, _YOUNG_READINGS = 200, 10
_OLD_ASSETS, _OLD_READINGS, _BATCH = 5, 10_000, 1000
_PATIENCE_SECONDS = 1200
_ROWS = {"readings": "A reading", "checkpoints": "A checkpoint", "predictions": "A row of prediction history"}
_SQLITE_SIZE = "SELECT sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) WHERE tbl_name = ?"


def measure(setup: Any) -> dict[str, str]:
    with _processes.Service(setup, fresh=True) as service:
        _feed(service, _YOUNG_ASSETS, _YOUNG_READINGS)
        asset_bytes, _ = _size(setup, "assets")
        young = {table: _size(setup, table) for table in _ROWS}
        _feed(service, _OLD_ASSETS, _OLD_READINGS)
        young_bytes = asset_bytes + sum(size for size, _ in young.values())
        figures, old_bytes = {"An asset's own row": _bytes(asset_bytes / _YOUNG_ASSETS)}, 0
        for table, name in _ROWS.items():
            size, rows = (now - before for now, before in zip(_size(setup, table), young[table], strict=True))
            figures[name], old_bytes = _bytes(size / rows), old_bytes + size
        (runner,) = _processes.children_of(service.worker_pid if setup.redis_url else service.pid)
        return figures | {
            f"All of an asset with {_YOUNG_READINGS} readings": _bytes(young_bytes / _YOUNG_ASSETS),
            f"All of an asset with {_OLD_READINGS:,} readings": _bytes(old_bytes / _OLD_ASSETS),
            "Memory of an API process": _resident(service.pid),
            "Memory of a job process": _resident(runner),
            "Memory of `rulstream worker` itself": _resident(service.worker_pid) if setup.redis_url else "-",
        }


def _feed(service: Any, count: int, readings: int) -> None:
    assets = [_assets.Asset(service.client, threshold=2 * readings) for _ in range(count)]
    series = [_assets.wear(readings, seed) for seed in range(count)]
    for start in range(0, readings, _BATCH):
        for asset, rows in zip(assets, series, strict=True):
            _assets.expect(asset.push(rows[start : start + _BATCH]))
    if not _processes.eventually(lambda: _idle(service.setup), _PATIENCE_SECONDS):
        raise TimeoutError("The background work did not finish.")


def _idle(setup: Any) -> bool:
    time.sleep(1)
    return not _size(setup, "jobs")[1]


def _size(setup: Any, table: str) -> tuple[int, int]:
    """The table's bytes, indexes included, and its rows."""
    count = f"SELECT count(*) FROM {table}"
    if setup.database_url is None:
        with closing(sqlite3.connect(setup.data_dir / "rulstream.db")) as file:
            return file.execute(_SQLITE_SIZE, [table]).fetchone()[0], file.execute(count).fetchone()[0]
    with psycopg.connect(setup.database_url, autocommit=True) as sql:
        sql.execute(f"VACUUM FULL {table}")
        size, rows = sql.execute(f"SELECT pg_total_relation_size('{table}'), ({count})").fetchall()[0]
        return size, rows


def _resident(pid: int) -> str:
    return _bytes(int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE"))


def _bytes(count: float) -> str:
    unit, name = (1e6, "MB") if count >= 1e6 else (1e3, "KB") if count >= 1e3 else (1, "B")
    return f"{count / unit:.3g} {name}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="rewrite the table in docs/operations.md")
    write = parser.parse_args().write
    with (
        tempfile.TemporaryDirectory(prefix="rulstream-benchmark-") as folder,
        _servers.postgres_server() as database_url,
        _servers.redis_server() as redis_url,
    ):
        embedded = measure(_servers.Setup("embedded", Path(folder, "data")))
        deployed = measure(_servers.Setup("deployed", Path(folder, "unused"), database_url, redis_url))
    rows = [(name, embedded[name], deployed[name]) for name in embedded]
    text = f"{report.table(('', 'Embedded', 'Deployed'), rows)}\n\n{report.hardware()}"
    print(text)
    if write:
        report.rewrite("sizing", text, report.PAGE.with_name("operations.md"))


if __name__ == "__main__":
    main()
