"""Train the networks of `auto` on simulated lives, and store them in its package. It reads no real data."""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.prior.examples import examples
from benchmarks.prior.training import fitted
from engine.models.auto import network

_MEMBERS = 3


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.prior", description=__doc__)
    parser.add_argument("--lives", type=int, default=200_000)
    parser.add_argument("--steps", type=int, default=25_000)
    parser.add_argument("--output", type=Path, default=Path(network.__file__).with_name(network.WEIGHTS_FILE))
    arguments = parser.parse_args()
    random = np.random.default_rng(0)
    found = examples(arguments.lives, random)
    scales = np.array([moment(found.features, axis=0, dtype=np.float64) for moment in (np.mean, np.std)])
    found = found._replace(features=((found.features - scales[0]) / scales[1]).astype(np.float32))
    members = [fitted(found, arguments.steps, random) for _ in range(_MEMBERS)]
    np.savez(arguments.output, scales, *(np.array(each, np.float16) for each in zip(*members, strict=True)))
    print(f"Learned from {len(found.targets):,} moments, and wrote {arguments.output}")


if __name__ == "__main__":
    main()
