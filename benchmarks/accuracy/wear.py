"""The page's part on simulated wear."""

from collections.abc import Sequence

from benchmarks.accuracy import protocol, simulated
from benchmarks.accuracy.protocol import DataSet, score
from benchmarks.accuracy.section import Section, listed
from engine.models.auto import Auto

_FLEETS, _TESTED, _LIVES = 12, 25, 120


def write(section: Section, sets: Sequence[DataSet]) -> None:
    section.heading("Straight lines, against the true model", 3)
    section.text(
        f"""Wear is a Wiener process with a random drift near 1 and a threshold of 1, read about
        {simulated.STEPS_IN_A_LIFE} times in a life. `auto` learns from {simulated.FLEET} lives and is tested
        on {_TESTED} more, {_FLEETS} times over. The true model is given the law and all its parameters, and
        infers only the unit's drift and level."""
    )
    rows = []
    for name, line in simulated.LINES.items():
        ours, exact = simulated.against_true_model(Auto(), line, _FLEETS, _TESTED)
        rows.append([name, listed(map(str, line)), ours, exact, f"{ours.interval / exact.interval:.2f}"])
    section.table(["Case", "Sd of drift, diffusion, noise", "`auto`", "True model", "Interval ratio"], rows)

    section.heading("Other kinds of wear", 3)
    kinds = simulated.unfamiliar(_LIVES)
    section.text(f"There are {_LIVES} lives of each kind, with sensor noise of 1% of the threshold.")
    with section.plot("kinds", "Six lives of each kind of simulated wear", len(kinds)) as panels:
        for axes, data in zip(panels, kinds, strict=True):
            for unit in data.units[:6]:
                axes.plot(unit.readings.times, unit.readings.values, linewidth=0.8)
            axes.set(title=data.name, xlabel="Time")
    scores = {
        data.name: [score(run(data, Auto())) for run in (protocol.cold, protocol.fleet)] for data in kinds
    }
    section.table(["Kind", "Cold", "In a fleet"], ([name, *row] for name, row in scores.items()))
    short = [
        f"{name.lower()} {mode} ({each.coverage:.2f})"
        for name, row in scores.items()
        for mode, each in zip(("when cold", "in a fleet"), row, strict=True)
        if each.coverage < 0.85
    ]
    section.text(f"Coverage under 0.85: {listed(short)}.")
