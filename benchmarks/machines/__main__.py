"""python -m benchmarks.machines [SECTION ...] [--write]"""

import time
import tracemalloc

from benchmarks import report
from benchmarks.accuracy.protocol import mean
from benchmarks.machines import left_out, one_signal, scoring
from benchmarks.machines.data import MachineSet, datasets, machine_sets
from benchmarks.machines.simulated import CONDITIONS, Fleet
from engine.core import codec

_PAGE = report.PAGE.with_name("health.md")
# The method was developed on lower seeds.
_FIRST_SEED = 1000
_FLEETS = (
    ("60 failures", Fleet(), 60, 2),
    ("60 failures of two kinds", Fleet(impellers=0.4), 60, 2),
    ("100 lives, about 70 of them survivors", Fleet(watched_for=250), 100, 2),
    ("12 failures", Fleet(), 12, 6),
    ("5 failures", Fleet(), 5, 12),
    ("2 failures", Fleet(), 2, 30),
    ("20 failures that give no sign", Fleet(telling=0), 20, 6),
)
"""Each with its lives, and how many such fleets are drawn."""


def _sets(*, with_tests: bool) -> dict[str, MachineSet]:
    """A set with a threshold of its own needs no learned health."""
    return {
        name: data
        for name, data in machine_sets().items()
        if "limit" not in data.entry and ("test" in data.entry) == with_tests
    }


def _engines() -> str:
    rows = []
    for name, data in _sets(with_tests=True).items():
        lives, start = data.lives(), time.process_time()
        model = scoring.learned(lives, data.conditions)
        seconds, answers = time.process_time() - start, scoring.at_last_reading(model, data.tests())
        figures = f"{scoring.capped_rmse(answers):.2f}", str(scoring.score(answers)), f"{seconds:.1f} s"
        rows.append([f"`{name}`", str(len(lives)), *figures])
    return report.table(["Set", "Lives", "Capped RMSE", "At the last reading", "Learning"], rows)


def _rigs() -> str:
    rows = []
    for name, data in _sets(with_tests=False).items():
        lives = data.lives()
        answers = scoring.in_folds(lives, data.conditions, data.entry["alone"])
        rows.append([f"`{name}`", str(len(lives)), *scoring.stages(answers)])
    return report.table(["Set", "Lives", "Early", "Middle", "Late"], rows)


def _left_out() -> str:
    sets, rows = _sets(with_tests=True) | _sets(with_tests=False), []
    chosen = left_out.choices({name: left_out.loss_on(data) for name, data in sets.items()})
    for name, data in sets.items():
        changes = ", ".join(f"`{each}` {value}" for each, value in chosen[name].items())
        rows.append([f"`{name}`", _headline(data, {}), _headline(data, chosen[name]), changes or "none"])
    return report.table(["Set", "Shipped", "Left out", "Changes that the other sets chose"], rows)


def _headline(data: MachineSet, constants: left_out.Constants) -> str:
    with left_out.using(constants):
        if "test" not in data.entry:
            _, middle, late = scoring.stages(
                scoring.in_folds(data.lives(), data.conditions, data.entry["alone"])
            )
            return f"middle {middle}" + f"; late {late}" * (late != "-")
        answers = scoring.at_last_reading(scoring.learned(data.lives(), data.conditions), data.tests())
    return f"RMSE {scoring.capped_rmse(answers):.2f}; {scoring.score(answers)}"


def _one_signal() -> str:
    level, bearings = (
        one_signal.at_one_level(datasets()),
        [one_signal.to_the_end(datasets() / "femto_bearings.csv")],
    )
    rows = []
    for name, sets in ((f"{len(level)} that fail at one level", level), ("`femto_bearings`", bearings)):
        for failures in (1, 3, None):
            by_set = [list(one_signal.scores(data, failures)) for data in sets]
            for stage, title in enumerate(("middle", "late")):
                cells = (mean(each[stage] for each in found) for found in zip(*by_set, strict=True))
                rows.append([name, str(failures or "all"), title, *map(str, cells)])
    return report.table(["Sets", "Failures", "Stage", *map(str.capitalize, one_signal.SHARES)], rows)


def _simulated() -> str:
    rows = []
    for name, fleet, count, draws in _FLEETS:
        new, parts = Fleet(fleet.shape, fleet.impellers, fleet.telling), []
        for seed in range(_FIRST_SEED, _FIRST_SEED + draws):
            model = scoring.learned(fleet.lives(count, seed), CONDITIONS)
            parts.append(scoring.follow(model, new.lives(180 // draws, seed + _FIRST_SEED), "flow"))
        rows.append([name, *scoring.stages(scoring.pooled(parts))])
    return report.table(["History", "Early", "Middle", "Late"], rows)


def _cost() -> str:
    rows, fleet = [], Fleet(watched_for=2000)
    scoring.learned(fleet.lives(6, _FIRST_SEED), CONDITIONS)
    for count in (260, 2600):
        lives, start = fleet.lives(count, _FIRST_SEED), time.process_time()
        model = scoring.learned(lives, CONDITIONS)
        seconds = time.process_time() - start
        tracemalloc.start()
        scoring.learned(lives, CONDITIONS)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        state, readings, start = model.start(), lives[0].rows, time.process_time()
        for at in range(len(readings)):
            state = model.update(state, readings[at : at + 1])[0]
            model.predict(state)
        each, size = (time.process_time() - start) / len(readings), len(codec.encode(model, ""))
        rows.append(
            [
                f"{count:,}",
                f"{seconds:.1f} s",
                f"{peak / 1e6:.0f} MB",
                f"{size / 1e3:.0f} KB",
                f"{each * 1e3:.2f} ms",
            ]
        )
    table = report.table(
        ["Simulated lives", "Learning", "Peak memory", "Model", "A reading and an answer"], rows
    )
    return f"{table}\n\nProcessor time on {report.hardware()}."


def main() -> None:
    sections = {
        "engines": _engines,
        "rigs": _rigs,
        "left-out": _left_out,
        "one-signal": _one_signal,
        "simulated": _simulated,
        "cost": _cost,
    }
    report.run(sections, "Score learned health on fleets of machines.", _PAGE)


if __name__ == "__main__":
    main()
