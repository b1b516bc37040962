"""What a push of 24 values costs beside a push of one: python -m benchmarks.wide_push [--write]"""

import argparse
import json
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from app.config import Config
from app.formats.json_readings import read_json
from app.services.assets.events import record_event
from app.services.assets.manage import put_asset
from app.services.common.backend import Backend, open_backend
from app.services.common.settings import AssetSettings, FleetSettings
from app.services.fleets.manage import put_fleet
from app.services.operations.work import run_due_jobs
from app.services.readings.ingest import Intake, ingest_one
from benchmarks import report

_SIGNALS, _CONDITIONS = [f"s{number}" for number in range(21)], ["c0", "c1", "c2"]
_PAST_LIVES, _READINGS_BEFORE, _PUSHES = 15, 100, 150


def _life(seed: int, length: int, bare: bool = False) -> list[dict[str, Any]]:
    generator = np.random.default_rng(seed)
    conditions = generator.integers(0, 3, (length, len(_CONDITIONS)))
    wear = (np.arange(length) / length)[:, None] ** 2 + 0.03 * generator.normal(size=(length, len(_SIGNALS)))
    if bare:
        return [{"time": step, "value": value} for step, value in enumerate(wear[:, 0].tolist())]
    table = np.column_stack((wear + 0.2 * conditions[:, :1], conditions)).round(4).tolist()
    return [
        {"time": step, "values": dict(zip(_SIGNALS + _CONDITIONS, row, strict=True))}
        for step, row in enumerate(table)
    ]


def _push(backend: Backend, name: str, rows: list[dict[str, Any]]) -> float:
    body, started = json.dumps(rows).encode(), time.process_time()
    ingest_one(backend, name, [read_json(body, name)], Intake()).model_dump_json()
    return time.process_time() - started


def _with_limits(count: int) -> dict[str, Any]:
    return {"signals": {name: {"threshold": 1.5} for name in _SIGNALS[:count]}, "conditions": _CONDITIONS}


def _rows(backend: Backend) -> Iterator[list[str]]:
    put_fleet(backend, "fleet", FleetSettings(conditions=_CONDITIONS))
    for seed in range(_PAST_LIVES):
        put_asset(backend, f"past {seed}", AssetSettings(fleet="fleet"))
        _push(backend, f"past {seed}", _life(seed + 1, 200 + 10 * seed))
        record_event(backend, f"past {seed}", "failure", None)
    run_due_jobs(backend)
    kinds = {
        "One value": {"threshold": 1.5},
        "24 values, learned health": {"fleet": "fleet"},
        "24 values, one limit": _with_limits(1),
        "24 values, three limits": _with_limits(3),
    }
    lives = {name: _life(0, 300, bare=name == "One value") for name in kinds}
    for name, settings in kinds.items():
        put_asset(backend, name, AssetSettings.model_validate(settings))
        _push(backend, name, lives[name][:_READINGS_BEFORE])
    # In turn, so that a busy spell of the machine falls on all alike.
    steps = range(_READINGS_BEFORE, _READINGS_BEFORE + _PUSHES)
    seconds = np.array([[_push(backend, name, [lives[name][step]]) for name in kinds] for step in steps])
    for name, own in zip(kinds, seconds.T, strict=True):
        yield [name, f"{1000 * median(own):.1f} ms", f"{median(own) / median(seconds[:, 0]):.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="rewrite the figures in machines.md")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(open_backend(Config.model_construct(data_dir=Path(folder)))) as backend,
    ):
        table = report.table(["A push of", "Median CPU time", "Ratio"], _rows(backend))
    text = f"{table}\n\n{report.hardware()}."
    print(text)
    if options.write:
        report.rewrite("wide push", text, report.PAGE.with_name("machines.md"))


if __name__ == "__main__":
    main()
