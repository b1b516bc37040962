"""Rewrite the figures of the misfit warning in docs/trust.md, from the sets under RULSTREAM_DATASETS."""

import argparse
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from benchmarks import report
from benchmarks.accuracy import protocol
from engine.core.series import Series
from engine.evaluation.backtest import SHARES, Trial, questions
from engine.evaluation.simulation import simulate
from engine.life.estimator import Estimator
from engine.models import MODELS

_PAGE = report.PAGE.with_name("trust.md")
_SHARES = (*SHARES[1:], 0.95)
_OWN_LIVES, _REAL_LIVES = 100, 8
_STEPS = (0.5, 1.0, 2.0, 4.0)
"""Between simulated readings, in a life of about 100."""


class Answer(NamedTuple):
    share: float
    warned: bool
    missed: bool
    erred_as_warned: bool


class Measured(NamedTuple):
    own_lives_warned: float
    answers: dict[str, list[Answer]]


def measure(kind: str, sets: Sequence[protocol.DataSet]) -> Measured:
    model, warned = MODELS[kind].model_validate({}), []
    for seed in range(_OWN_LIVES):
        path = simulate(kind, np.arange(0, 600, _STEPS[seed % len(_STEPS)]), seed=seed)
        end = float(path.times[np.argmax(path.levels >= 1) or -1])
        answers = _answers(Estimator(1.0, model), Series(path.times, path.values), end)
        warned.append(any(answer.warned for answer in answers))
    return Measured(
        fmean(warned),
        {
            data.name: [
                answer
                for unit in (data.units[position] for position in data.failed(_REAL_LIVES))
                for answer in _answers(Estimator(data.threshold, model), unit.readings, unit.end or 0.0)
            ]
            for data in sets
        },
    )


def _answers(estimator: Estimator, readings: Series, end: float) -> Iterator[Answer]:
    state, start = estimator.begin(), readings.times[0]
    for count, share in questions(readings.times - start, end - start, _SHARES):
        state = estimator.advance(state, readings[state.count : count])
        prediction = estimator.predict(state)
        trial = Trial(0, share, state.last_time - start, end - state.last_time, prediction.rul)
        warning = "".join(each for each in prediction.warnings if "model forecast" in each)
        yield Answer(
            share,
            bool(warning),
            not trial.quantile(0.05) <= trial.truth <= trial.quantile(0.95),
            ("faster" in warning) == (trial.quantile(0.5) > trial.truth),
        )


def _share(flags: Sequence[bool]) -> str:
    return f"{fmean(flags):.0%}" if flags else "-"


def _overall(found: Measured) -> list[str]:
    answers = [answer for of_set in found.answers.values() for answer in of_set]
    return [
        f"{found.own_lives_warned:.0%}",
        f"{sum(each.warned for each in answers)} of {len(answers)}",
        _share([each.missed for each in answers if each.warned]),
        _share([each.missed for each in answers if not each.warned]),
        _share([each.erred_as_warned for each in answers if each.warned]),
    ]


def write(measured: dict[str, Measured], names: Sequence[str]) -> None:
    overall = report.table(
        [
            *("Model", "Own simulated lives ever warned", "Predictions warned on the sets"),
            *("Interval missed, if warned", "If not warned", "RUL erred as the pace suggests"),
        ],
        [[f"`{kind}`", *_overall(found)] for kind, found in measured.items()],
    )
    by_set = report.table(
        ["Set", *(f"`{kind}`" for kind in measured)],
        [
            [
                f"`{name}`",
                *(_share([a.warned for a in m.answers[name] if a.share > 0.5]) for m in measured.values()),
            ]
            for name in names
        ],
    )
    method = (
        f"From `python -m benchmarks.misfit`: {_OWN_LIVES} lives simulated from each model, and up to "
        f"{_REAL_LIVES} failed lives of each\nof {len(names)} [data sets](accuracy.md), all asked with no "
        "fleet at 20%, 30% ... 90% and 95% of life."
    )
    text = f"{method}\n\n{overall}\n\nThe share of predictions past mid-life that are warned:\n\n{by_set}"
    report.rewrite("misfit", text, _PAGE)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.misfit", description=__doc__)
    parser.parse_args()
    folder = os.environ.get("RULSTREAM_DATASETS")
    if not folder or not Path(folder, "sets.json").is_file():
        parser.error("set RULSTREAM_DATASETS to a folder with sets.json and a CSV file for each set in it")
    sets = protocol.load(Path(folder))
    write({kind: measure(kind, sets) for kind in MODELS}, [data.name for data in sets])


if __name__ == "__main__":
    main()
