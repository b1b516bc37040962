"""Reading a large CSV, beside `pandas.read_csv`."""

import argparse
import statistics
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from app.formats.tables import TableOptions, open_table
from benchmarks import report

_ROUNDS = 3
_ASSETS = 100


@dataclass(frozen=True)
class Form:
    name: str
    date_format: str
    dialect: dict[str, Any] = field(default_factory=dict)
    wide: bool = False


FORMS = (
    Form("Long, ISO dates", "%Y-%m-%d %H:%M:%S"),
    Form("Long, semicolons, decimal commas, 31.12.2025", "%d.%m.%Y %H:%M:%S", {"sep": ";", "decimal": ","}),
    Form("Long, every cell quoted", "%Y-%m-%d %H:%M:%S", {"quoting": 1}),
    Form("Wide, 4 assets, 1 cell in 100 empty", "%Y-%m-%d %H:%M:%S", wide=True),
)


def write_file(path: Path, form: Form, rows: int) -> int:
    """Returns how many readings it holds."""
    generator = np.random.default_rng(0)
    count = rows if form.wide else rows // _ASSETS
    moments = pd.date_range("2025-01-01", periods=count, freq="10min").strftime(form.date_format).to_numpy()
    if form.wide:
        values = np.where(generator.random((rows, 4)) < 0.01, np.nan, generator.random((rows, 4)).round(5))
        frame = pd.DataFrame({"time": moments} | {f"pump {at}": values[:, at] for at in range(4)})
    else:
        values = generator.random(rows).round(5)
        names = np.tile([f"pump-{at}" for at in range(_ASSETS)], count)
        frame = pd.DataFrame({"asset": names, "time": moments.repeat(_ASSETS), "value": values})
    frame.to_csv(path, index=False, **form.dialect)
    return int(np.isfinite(values).sum())


def read_ours(path: Path) -> int:
    with path.open("rb") as source:
        batches = open_table(source, TableOptions()).batches()
        return sum(len(readings) for batch in batches for readings in batch.readings.values())


def read_with_pandas(path: Path, form: Form) -> int:
    dialect = {name: value for name, value in form.dialect.items() if name != "quoting"}
    frame = pd.read_csv(path, parse_dates=["time"], date_format=form.date_format, **dialect)
    assert frame["time"].dtype.kind == "M"
    return int(frame.select_dtypes("float").count().sum())


def _seconds(read: Callable[[], int], readings: int) -> float:
    start = time.process_time()
    assert read() == readings
    return time.process_time() - start


def _speed(path: Path, form: Form, rows: int) -> list[str]:
    readings = write_file(path, form, rows)
    rounds = [
        (
            _seconds(lambda: read_ours(path), readings),
            _seconds(lambda: read_with_pandas(path, form), readings),
        )
        for _ in range(_ROUNDS)
    ]
    ours, theirs = (statistics.median(each) for each in zip(*rounds, strict=True))
    return [form.name, f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.1f}"]


def _memory(path: Path, rows: int) -> list[str]:
    write_file(path, FORMS[0], rows)
    tracemalloc.start()
    read_ours(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [f"{rows:,}", f"{path.stat().st_size / 1e6:.0f} MB", f"{peak / 1e6:.0f} MB"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="rewrite the tables in docs/performance.md")
    write, rows = parser.parse_args().write, 1_000_000
    with TemporaryDirectory() as folder:
        path = Path(folder, "readings.csv")
        speeds = [_speed(path, form, rows) for form in FORMS]
        peaks = [_memory(path, count) for count in (rows // 4, rows)]
    text = "\n\n".join(
        (
            report.table((f"{rows:,} rows", "Ours", "pandas", "Ratio"), [*speeds, ["Target", "-", "-", "3"]]),
            report.table(("Rows", "File", "Peak memory"), peaks),
            f"Measured on {report.hardware()}, pandas {pd.__version__}.",
        )
    )
    print(text)
    if write:
        report.rewrite("tables", text)


if __name__ == "__main__":
    main()
