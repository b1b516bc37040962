"""What a fleet's size is worth, and a fleet with no threshold."""

from collections.abc import Sequence

import numpy as np

from benchmarks.accuracy import protocol
from benchmarks.accuracy.lifetimes import lifetimes_alone
from benchmarks.accuracy.models import mid_life
from benchmarks.accuracy.protocol import DataSet, Score, Unit, mean, score
from benchmarks.accuracy.section import Section, listed
from engine.models import MODELS
from engine.models.auto import Auto

_SIZES, _DRAWS = (1, 2, 5, 10), 2
_LATE = protocol.STAGES["late"]


def write_sizes(section: Section, sets: Sequence[DataSet]) -> None:
    rows = {"0": [score(mid_life(data, "cold")) for data in sets]}
    for size in _SIZES:
        generator = np.random.default_rng(size)
        rows[str(size)] = [
            mean(score(protocol.fleet(data, Auto(), size=size, generator=generator)) for _ in range(_DRAWS))
            for data in sets
        ]
    rows["all"] = [score(mid_life(data, "fleet")) for data in sets]
    section.text(
        f"""Each fold learns from so many failed lives, drawn at random from the other folds (all of them, if
        they have fewer). Scores are means of {_DRAWS} draws, in the middle of life."""
    )
    section.table(["Lives", *rows], [["Mean of the sets", *map(mean, rows.values())]])
    worse = [
        f"`{data.name}` with {size}"
        for size, row in rows.items()
        for data, taught, alone in zip(sets, row, rows["0"], strict=True)
        if taught.interval > alone.interval
    ]
    section.text(f"Cases with a worse interval score than cold: {listed(worse)}.")
    _write_unlucky(section, [data for data in sets if len(data.failed()) >= 6])


def _write_unlucky(section: Section, sets: Sequence[DataSet]) -> None:
    section.text(
        """The first lives to finish need not be typical. Here the fleet is a set's two shortest or two
        longest lives, and all but those four are tested."""
    )
    rows: dict[str, list[Score]] = {}
    for data in sets:
        order = sorted(data.failed(), key=lambda position: _length(data.units[position]))
        priors = (None, data.fleet_prior(Auto(), order[:2]), data.fleet_prior(Auto(), order[-2:]))
        rows[f"`{data.name}`"] = [score(protocol.follow(data, Auto(), order[2:-2], each)) for each in priors]
    section.table(
        ["Set", "Cold", "Two shortest", "Two longest"], ([name, *row] for name, row in rows.items())
    )
    worse = [
        f"{name} from its two {which} ({taught.interval / alone.interval:.1f} times)"
        for name, (alone, *pairs) in rows.items()
        for which, taught in zip(("shortest", "longest"), pairs, strict=True)
        if taught.interval > 1.1 * alone.interval
    ]
    section.text(f"Interval scores more than a tenth worse than cold: {listed(worse)}.")


def _length(unit: Unit) -> float:
    return (unit.end or 0.0) - float(unit.readings.times[0])


def write_bearings(section: Section, sets: Sequence[DataSet]) -> None:
    if not (bearings := section.dataset("femto_bearings")):
        return
    units = [Unit(name, life, float(life.times[-1])) for name, life in sorted(bearings.items())]
    data, shares = DataSet("femto_bearings", None, None, units), protocol.SHARES + _LATE
    trials = {
        f"`{kind}`": protocol.fleet(data, MODELS[kind](kind=kind), shares=shares)
        for kind in ("auto", "wiener", "exponential")
    }
    trials["Lifetimes alone"] = lifetimes_alone(data, trials["`auto`"])
    scores = {
        name: [score([each for each in found if (each.share in _LATE) == late]) for late in (False, True)]
        for name, found in trials.items()
    }
    stages = ("30% to 90% of life", "95%, 97% and 99% of life")
    section.table([f"{len(units)} bearings", *stages], ([name, *row] for name, row in scores.items()))
    for stage, ours, theirs in zip(stages, scores["`auto`"], scores["Lifetimes alone"], strict=True):
        ratio = ours.interval / theirs.interval
        verdict = "better than" if ratio < 0.95 else "no better than"
        honesty = "hold" if ours.coverage >= 0.85 else "**do not hold**"
        section.text(
            f"""At {stage}, `auto` is {verdict} lifetimes alone ({ratio:.2f} times the interval score), and
            its intervals {honesty} (coverage {ours.coverage:.2f})."""
        )
    quiet = sum(
        np.median(life.values[(life.times > 0.93 * life.times[-1]) & (life.times <= 0.95 * life.times[-1])])
        < 1.5 * np.median(life.values[: len(life) // 2])
        for life in bearings.values()
    )
    section.text(
        f"""Just before 95% of life, {quiet} of the {len(units)} bearings still vibrate at less than 1.5 times
        their level in the first half of life. A model cannot warn of what its signal does not show."""
    )
    with section.plot("paths", "The bearings' vibration against their share of life") as (axes,):
        for unit in units:
            axes.semilogy(unit.readings.times / unit.readings.times[-1], unit.readings.values, linewidth=0.5)
        axes.set(xlabel="Share of life", ylabel="RMS vibration (g)")
