"""The public sets that `machines.json` lists."""

import csv
import json
import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.accuracy.protocol import end_of_life
from engine.core.rows import VALUE, Rows
from engine.health.lives import MachineLife


@dataclass(frozen=True)
class MachineSet:
    folder: Path
    entry: dict[str, Any]

    @property
    def conditions(self) -> tuple[str, ...]:
        return tuple(self.entry["conditions"])

    def lives(self) -> list[MachineLife]:
        """Each fails at its last reading, or where a measure reaches a limit, hidden or not."""
        lives = []
        for rows in self._tables("file").values():
            end: float | None = float(rows.times[-1])
            if limit := self.entry.get("hidden_limit") or self.entry.get("limit"):
                end = end_of_life(rows.signal(VALUE), **limit)
            if len(rows) >= 4:
                lives.append(self._life(rows if end is None else rows[rows.times <= end], end))
        return lives

    def tests(self) -> list[MachineLife]:
        """Lives whose readings stop some time before they fail."""
        with (self.folder / self.entry["rul"]).open(newline="", encoding="utf-8") as file:
            left = {row["asset"]: float(row["rul"]) for row in csv.DictReader(file)}
        return [self._life(rows, rows.times[-1] + left[name]) for name, rows in self._tables("test").items()]

    def _life(self, rows: Rows, end: float | None) -> MachineLife:
        names, start = (*self.entry["signals"], *self.conditions), float(rows.times[0])
        shown = Rows(rows.times - start, names, rows.columns(names))
        return MachineLife(shown, None if end is None else end - start)

    def _tables(self, key: str) -> dict[str, Rows]:
        cells = defaultdict(list)
        with (self.folder / self.entry[key]).open(newline="", encoding="utf-8") as file:
            reader = csv.reader(file)
            names = tuple(next(reader)[2:])
            for asset, *numbers in reader:
                cells[asset].append(np.array([float(each or "nan") for each in numbers]))
        tables = {asset: np.array(cells[asset]) for asset in sorted(cells)}
        return {asset: Rows(table[:, 0].copy(), names, table[:, 1:]) for asset, table in tables.items()}


def datasets() -> Path:
    if not (root := os.environ.get("RULSTREAM_DATASETS")):
        raise SystemExit("set RULSTREAM_DATASETS to a folder that holds machines/machines.json")
    return Path(root)


def machine_sets() -> dict[str, MachineSet]:
    folder = datasets() / "machines"
    entries = json.loads((folder / "machines.json").read_text(encoding="utf-8"))
    return {name: MachineSet(folder, entry) for name, entry in entries.items()}
