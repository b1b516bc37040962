"""Measure the running service beside NASA's prog_server and beside the bare stack."""

import argparse
import signal
import sys
import time

from benchmarks import report
from benchmarks.service import beside_peer, dashboard, growth, refits, results, rig, throughput

PARTS = {
    "latency": beside_peer.latency,
    "single": throughput.single,
    "batched": throughput.batched,
    "wide": throughput.wide,
    "refits": refits.refits,
    "start": beside_peer.start,
    "assets": growth.assets,
    "history": growth.history,
    "dashboard": dashboard.dashboard,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.service", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="all parts by default")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="small and short, only to see that it runs")
    mode.add_argument("--write", action="store_true", help="put these parts' rows in docs/performance.md")
    arguments = parser.parse_args()
    if sys.platform != "linux":
        parser.error("this needs Linux, since it reads memory and processor time from /proc")
    try:
        kept = results.published([part for part in PARTS if part not in arguments.only and arguments.write])
    except ValueError as error:
        parser.error(str(error))
    # The servers are in process groups of their own, and would outlive an exit that skips the clean-up.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("Stopped."))

    scale, found = results.QUICK if arguments.quick else results.FULL, {}
    with rig.running() as servers:
        for part in (part for part in PARTS if part in arguments.only):
            start = time.monotonic()
            found[part] = [row.cells() for row in PARTS[part](servers, scale)]
            lines = (f"  {' | '.join(cells)}" for cells in found[part])
            print(f"{part} ({time.monotonic() - start:.0f} s)", *lines, sep="\n", flush=True)
    if arguments.write:
        report.rewrite(results.SECTION, results.text({part: (kept | found)[part] for part in PARTS}))


if __name__ == "__main__":
    main()
