"""Rewrite the figures in docs/accuracy.md from the sets that RULSTREAM_DATASETS/sets.json lists."""

import argparse
import os
import time
from pathlib import Path

from benchmarks.accuracy import fleets, left_out, models, protocol, speed, stages, wear
from benchmarks.accuracy.section import PAGE, Section

# Speed comes first, because it reads the peak memory of the whole process.
PARTS = {
    "speed": speed.write,
    "auto": models.write_auto,
    "left-out": left_out.write,
    "calibration": stages.write_calibration,
    "fleet-size": fleets.write_sizes,
    "bearings": fleets.write_bearings,
    "simulated": wear.write,
    "misses": stages.write_misses,
    "models": models.write_all,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="all parts by default")
    parser.add_argument("--page", type=Path, default=PAGE, help="a copy of the page to rewrite instead")
    arguments = parser.parse_args()
    folder = os.environ.get("RULSTREAM_DATASETS")
    if not folder or not Path(folder, "sets.json").is_file():
        parser.error("set RULSTREAM_DATASETS to a folder with sets.json and a CSV file for each set in it")
    if not arguments.page.is_file():
        parser.error(f"{arguments.page} does not exist; copy {PAGE} there first")
    sets = protocol.load(Path(folder))
    for name in (name for name in PARTS if name in arguments.only):
        section, start = Section(name), time.process_time()
        PARTS[name](section, sets)
        section.replace_in(arguments.page)
        print(f"{name} ({time.process_time() - start:.0f} s of CPU)", flush=True)


if __name__ == "__main__":
    main()
