"""Backtest learned health: each failed life is predicted by what the lives outside its fold teach."""

from collections.abc import Sequence

from engine.evaluation.backtest import SHARES, Trial, folds, questions
from engine.health.learning import learn_health
from engine.health.lives import MachineLife


def backtest_health(
    lives: Sequence[MachineLife], conditions: tuple[str, ...], shares: Sequence[float] = SHARES
) -> list[Trial]:
    failed, trials = [position for position, life in enumerate(lives) if life.failed_at is not None], []
    for tested in folds(failed):
        model = learn_health(
            [life for position, life in enumerate(lives) if position not in tested], conditions
        )
        for position in tested if model is not None else ():
            assert model is not None
            rows, end = lives[position].rows, lives[position].failed_at or 0.0
            state, taken = model.start(), 0
            for count, share in questions(rows.times, end, shares):
                state, taken = model.update(state, rows[taken:count])[0], count
                age = float(rows.times[count - 1])
                trials.append(Trial(position, share, age, end - age, model.predict(state).rul))
    return sorted(trials, key=lambda trial: (trial.life, trial.share))
