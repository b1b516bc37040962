"""Every model on every set."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from statistics import fmean
from typing import NamedTuple

from benchmarks.accuracy import protocol
from benchmarks.accuracy.lifetimes import lifetimes_alone
from benchmarks.accuracy.protocol import DataSet, Score, mean, score
from benchmarks.accuracy.section import Section, listed
from engine.evaluation.backtest import Trial
from engine.models import MODELS
from engine.models.auto import Auto

MODES = {"cold": "Cold", "fleet": "In a fleet"}

_SLOW = ("inverse_gaussian", "wiener_pf", "shock_imm", "competing_risks", "gamma")
_SAMPLE, _SAMPLE_FLEET = 6, 8


class StageScore(NamedTuple):
    """Means over the sets."""

    accuracy: float
    coverage: float
    interval: float
    failed_before: float
    lowest_coverage: float

    @classmethod
    def of(cls, found: Iterable[Sequence[Trial]], stage: str) -> "StageScore":
        by_set = protocol.at_stage(found, stage)
        scores, before = list(map(score, by_set)), fmean(map(protocol.failed_before, by_set))
        return cls(*mean(scores), before, min(each.coverage for each in scores))


@cache
def auto_trials(data: DataSet, mode: str) -> list[Trial]:
    """At every stage."""
    return (protocol.cold if mode == "cold" else protocol.fleet)(data, Auto(), None, protocol.ALL_SHARES)


def mid_life(data: DataSet, mode: str) -> list[Trial]:
    return [trial for trial in auto_trials(data, mode) if trial.share in protocol.SHARES]


def write_stages(section: Section, found: Mapping[str, Sequence[Sequence[Trial]]]) -> None:
    """`found` has each set's trials, under a title."""
    section.table(
        [
            "",
            "Stage",
            "Sets",
            "Accuracy",
            "Coverage",
            "Interval score",
            "Failed before",
            "Lowest set's coverage",
        ],
        (
            [title, stage, count, *(f"{figure:.3f}" for figure in StageScore.of(by_set, stage))]
            for title, by_set in found.items()
            for stage in protocol.STAGES
            if (count := len(protocol.at_stage(by_set, stage)))
        ),
    )


def write_auto(section: Section, sets: Sequence[DataSet]) -> None:
    write_stages(
        section, {title: [auto_trials(data, mode) for data in sets] for mode, title in MODES.items()}
    )
    section.text("Each set, in the middle of life:")
    rows = []
    for data in sets:
        counts = len(data.units), len(data.failed()), len(mid_life(data, "cold"))
        scores = (score(mid_life(data, mode)) for mode in MODES)
        alone = score(lifetimes_alone(data, mid_life(data, "fleet")))
        rows.append([f"`{data.name}`", data.threshold, *counts, *scores, alone])
    section.table(
        ["Set", "Threshold", "Units", "Failed", "Predictions", *MODES.values(), "Lifetimes alone"], rows
    )


def write_all(section: Section, sets: Sequence[DataSet]) -> None:
    section.text(
        f"""Each model has its default settings, and is asked in the middle of life. The rows marked * are of
        slow models: they test an evenly spaced sample of at most {_SAMPLE} lives a set, and learn from
        at most {_SAMPLE_FLEET} failed lives. Compare them with the row for `auto` on that sample."""
    )
    runs = [(kind, False) for kind in MODELS if kind not in _SLOW] + [
        (kind, True) for kind in ("auto", *_SLOW)
    ]
    found = {(*run, mode): _scores(sets, mode, *run) for run in runs for mode in MODES}
    rows = []
    for kind, sampled in runs:
        pairs = zip(sets, found[kind, sampled, "cold"], found["auto", sampled, "cold"], strict=True)
        better = (f"`{data.name}`" for data, theirs, ours in pairs if theirs.interval < ours.interval)
        means = (mean(found[kind, sampled, mode]) for mode in MODES)
        rows.append([f"`{kind}`" + " *" * sampled, *means, "" if kind == "auto" else listed(better)])
    section.table(["Model", *MODES.values(), "Cold, has a better interval score than `auto` on"], rows)


def _scores(sets: Sequence[DataSet], mode: str, kind: str, sampled: bool) -> list[Score]:
    model, (most, size) = MODELS[kind](kind=kind), (_SAMPLE, _SAMPLE_FLEET) if sampled else (None, None)
    if mode == "cold":
        return [score(protocol.cold(data, model, most)) for data in sets]
    return [score(protocol.fleet(data, model, most, size=size)) for data in sets]
