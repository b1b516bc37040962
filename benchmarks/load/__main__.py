"""python -m benchmarks.load [SECTION ...] [--write]"""

from collections import defaultdict

import numpy as np

from benchmarks import report
from benchmarks.load import real, resistors, simulated
from benchmarks.machines.data import MachineSet, datasets, machine_sets
from benchmarks.machines.scoring import score, stages

_PAGE = report.PAGE.with_name("load.md")
# The method was developed on lower seeds.
_FIRST_SEED = 1000
_FLEETS, _NEW_MEMBERS, _IN_SERVICE, _ALONE = 100, 50, 2, 60
_HEADER = ["Set", "Conditions", "Early", "Middle", "Late"]


def _sets() -> dict[str, MachineSet]:
    return {name: data for name, data in machine_sets().items() if "limit" in data.entry}


def _fleets() -> str:
    rows = []
    for name, data in _sets().items():
        lives = data.lives()
        more, useless = real.with_useless(lives, _FIRST_SEED)
        runs = {
            "None": real.in_folds(data, lives, ()),
            "Three useless ones": real.in_folds(data, more, useless),
            "Its own": real.in_folds(data, lives, data.conditions),
        }
        if any(np.ptp(life.rows.columns(data.conditions), axis=0).any() for life in lives):
            folds = real.folds_by_use(lives, data.conditions)
            runs["Its own, with lives of the same weather left out"] = real.in_folds(
                data, lives, data.conditions, folds
            )
        rows += [[f"`{name}`", run, *stages(answers)] for run, answers in runs.items()]
    return report.table(_HEADER, rows)


def _plans() -> str:
    rows = []
    for name, kind in simulated.KINDS.items():
        random, found = np.random.default_rng(_FIRST_SEED), defaultdict(list)
        for _ in range(_FLEETS):
            fleet = kind.fleet(random)
            found["A new member"].append(simulated.new_members(kind, fleet, random, _NEW_MEMBERS))
            found["A member in service"] += [
                simulated.in_service(kind, fleet, random) for _ in range(_IN_SERVICE)
            ]
        found["A machine with no fleet"] = [simulated.in_service(kind, None, random) for _ in range(_ALONE)]
        for asked, parts in found.items():
            cells = (
                score([each for part in parts for each in part.get(plan, [])]) for plan in simulated.PLANS
            )
            rows.append([name, asked, *map(str, cells)])
    return report.table(["Law", "Asked of", *simulated.PLANS], rows)


def _resistors() -> str:
    frame = resistors.frame_of(datasets() / "machines" / "carbon_resistors.csv")
    fits = {"rulstream": resistors.by_rulstream(frame), "Mixed effects": resistors.by_mixed_effects(frame)}
    rows = [
        [
            name,
            "{:.2f} ({:.2f} to {:.2f})".format(*energy),
            "{:.1f} ({:.1f} to {:.0f})".format(*np.divide(life, 1e6)),
        ]
        for name, (energy, life) in fits.items()
    ]
    return report.table(["Fit", "Activation energy, eV", "Life to 5% at 50 °C, million hours"], rows)


def main() -> None:
    sections = {"fleets": _fleets, "plans": _plans, "resistors": _resistors}
    report.run(sections, "Score the stress clock and its answers to plans.", _PAGE)


if __name__ == "__main__":
    main()
