"""Public fleets that ran under several conditions, followed as the service follows them."""

from collections.abc import Hashable, Sequence

import numpy as np

from benchmarks.accuracy.protocol import FOLDS
from benchmarks.machines.data import MachineSet
from benchmarks.machines.scoring import STAGES, Answer, pooled
from engine.core.rows import Rows
from engine.health.lives import MachineLife
from engine.machine.arguments import Arguments
from engine.machine.fleet import fleet_life, learn_machine
from engine.machine.machine import Machine
from engine.machine.predicting import predict
from engine.machine.state import MachinePrior


def in_folds(
    data: MachineSet, lives: Sequence[MachineLife], conditions: Sequence[str], folds: Sequence[int] = ()
) -> dict[str, list[Answer]]:
    """`folds` gives each life's. They are dealt in turn if it is left out."""
    machine = Arguments(conditions=conditions, **data.entry.get("limit", {})).machine()
    names, folds = (*data.entry["signals"], *conditions), folds or [at % FOLDS for at in range(len(lives))]
    lives = [MachineLife(_only(life.rows, names), life.failed_at) for life in lives]
    past, answers = [fleet_life(machine, life.rows, life.failed_at) for life in lives], []
    for fold in range(FOLDS):
        prior = learn_machine(
            machine, [each for each, own in zip(past, folds, strict=True) if each and own != fold]
        )
        tested = [life for life, own in zip(lives, folds, strict=True) if own == fold]
        answers += [_follow(machine, prior, life, data.entry["alone"]) for life in tested]
    return pooled(answers)


def folds_by_use(lives: Sequence[MachineLife], conditions: tuple[str, ...]) -> list[int]:
    """Lives that began under the very same conditions share a fold."""
    groups: dict[Hashable, int] = {}
    return [
        groups.setdefault(life.rows.columns(conditions)[0].tobytes(), len(groups)) % FOLDS for life in lives
    ]


def with_useless(lives: Sequence[MachineLife], seed: int) -> tuple[list[MachineLife], tuple[str, ...]]:
    """Also gives the names of the conditions added: a number for each life, noise, and a slow wander."""
    random, names, found = np.random.default_rng(seed), ("batch", "noise", "wander"), []
    for life in lives:
        count = len(life.rows)
        wander = random.normal(size=count).cumsum() / np.sqrt(count)
        values = np.column_stack(
            (life.rows.values, np.full(count, random.uniform(1, 2)), random.normal(size=count), wander)
        )
        found.append(MachineLife(Rows(life.rows.times, (*life.rows.names, *names), values), life.failed_at))
    return found, names


def _only(rows: Rows, names: tuple[str, ...]) -> Rows:
    values = rows.columns(names)
    return Rows(rows.times, names, values)[np.flatnonzero(~np.isnan(values).all(axis=1))]


def _follow(machine: Machine, prior: MachinePrior, life: MachineLife, signal: str) -> dict[str, list[Answer]]:
    answers: dict[str, list[Answer]] = {stage: [] for stage in STAGES}
    state, marks = machine.begin(prior), np.flatnonzero(np.isfinite(life.rows.column(signal)))
    for stage, percents in STAGES.items():
        for percent in percents if life.failed_at is not None else ():
            count = np.searchsorted(life.rows.times[marks], life.length * percent / 100, "right")
            if count >= 3 and marks[count - 1] >= state.count:
                state = machine.advance(state, life.rows[state.count : int(marks[count - 1]) + 1])
                if (rul := predict(machine, state).rul) is not None:
                    answers[stage].append((life.length - state.last_time, rul))
    return answers
