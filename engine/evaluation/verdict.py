"""A backtest's verdict in plain words: do the predictions beat lifetimes alone, and do the intervals hold?

Predictions along one life err together, so chance is always judged between lives.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from scipy.special import stdtrit

from engine.evaluation.backtest import LATE, STAGES_OF_LIFE, Findings, Scores, Trial, at, score
from engine.evaluation.lifetimes import AnyLives, by_lifetimes_alone

_FEWEST_LIVES = 5
_SURENESS = 0.95
_WORTHWHILE_GAIN = 0.1
"""In interval score: as much as an interval that is a tenth narrower."""
_PROMISED_COVERAGE, _FAIR_COVERAGE = 0.9, 0.85

_BASELINE = "lifetimes alone (a guess from age and the other lives' lengths)"


class StageComparison(Scores):
    share_of_life: float
    lifetimes_interval_score: float | None
    """The interval score of lifetimes alone on the same questions. Null with no other failed life."""


class Verdict(Findings):
    """A null finding means that there are too few lives to tell."""

    text: str
    beats_lifetimes: bool | None = None
    """Whether the predictions clearly beat a guess from age and the other lives' lengths."""
    from_share_of_life: float | None = None
    """Where they do, the stage of life from which on."""
    intervals_held: bool | None = None
    """Whether the 90% intervals held the truth often enough: early, in mid-life and late."""
    stages: list[StageComparison]
    """From 5% to 99% of life."""


class _Estimate(NamedTuple):
    """A mean over lives, with bounds that each hold with the chance `_SURENESS`."""

    mean: float
    lower: float
    upper: float


def verdict(trials: Sequence[Trial], lives: AnyLives) -> Verdict:
    """`lives` are all those that the backtest was given, survivors too."""
    if not trials:
        lacking = (
            "too few lives have failed, or too early, for one to be predicted from the others"
            if any(life.failed_at is not None for life in lives)
            else "no life has failed"
        )
        return Verdict(text=f"There is nothing to check the predictions against yet: {lacking}.", stages=[])
    baseline, tested = by_lifetimes_alone(trials, lives), len({trial.life for trial in trials})
    stages = [_stage(at(trials, [share]), baseline) for share in sorted({trial.share for trial in trials})]
    if tested < _FEWEST_LIVES:
        text = (
            f"With {tested} failed {'life' if tested == 1 else 'lives'} it is too soon to tell whether the "
            f"predictions beat {_BASELINE}, or whether their intervals hold. That takes at least "
            f"{_FEWEST_LIVES}."
        )
        return Verdict(text=text, stages=stages)
    gains = {
        trial: _scores([other]).interval_score - _scores([trial]).interval_score
        for trial, other in baseline.items()
    }
    beats, start, of_gains = _against_lifetimes(gains, tested)
    held, of_intervals = _intervals(trials)
    return Verdict(
        text=f"{of_gains} {of_intervals}",
        beats_lifetimes=beats,
        from_share_of_life=start,
        intervals_held=held,
        stages=stages,
    )


def _stage(trials: Sequence[Trial], baseline: Mapping[Trial, Trial]) -> StageComparison:
    others = score([baseline[trial] for trial in trials if trial in baseline])
    return StageComparison(
        **dict(_scores(trials)),
        share_of_life=trials[0].share,
        lifetimes_interval_score=None if others is None else others.interval_score,
    )


def _against_lifetimes(gains: Mapping[Trial, float], tested: int) -> tuple[bool | None, float | None, str]:
    """They win from the first stage with a clear gain that lasts. A loss late in life is named as such."""

    def gain_at(shares: Sequence[float]) -> _Estimate:
        return _over_lives({trial: gain for trial, gain in gains.items() if trial.share in shares})

    def is_clear(gain: _Estimate) -> bool:
        return gain.lower > 0 and gain.mean > _WORTHWHILE_GAIN

    by_share = {share: gain_at([share]) for share in sorted({trial.share for trial in gains})}
    shares = [share for share, gain in by_share.items() if math.isfinite(gain.lower)]
    for position, start in enumerate(shares):
        losses = [share for share in shares[position:] if by_share[share].mean <= 0]
        lasts = not losses or (start not in LATE and losses[0] in LATE)
        wins = [share for share in shares[position:] if share not in losses]
        if lasts and is_clear(by_share[start]) and is_clear(gain_at(wins)):
            but = f", except at {_listed([f'{share:.0%}' for share in losses])}" if losses else ""
            text = f"The predictions beat {_BASELINE} from {start:.0%} of life on{but}."
            if position and gain_at(shares[:position]).upper < 0:
                text += " Before that, lifetimes alone did better."
            elif position:
                text += " Before that, any gain is small or may be chance."
            return True, start, text
    if gain_at(list(by_share)).upper < _WORTHWHILE_GAIN:
        return False, None, f"The predictions do not beat {_BASELINE}."
    return None, None, f"{tested} failed lives are too few to tell whether the predictions beat {_BASELINE}."


def _intervals(trials: Sequence[Trial]) -> tuple[bool | None, str]:
    stages = {name: asked for name, shares in STAGES_OF_LIFE.items() if (asked := at(trials, shares))}
    scores = {name: _scores(asked) for name, asked in stages.items()}
    shares = _listed([f"{each.coverage:.0%} {name}" for name, each in scores.items()])
    rates = f"the share that held the truth was {shares}"
    low = [name for name, each in scores.items() if each.coverage < _FAIR_COVERAGE]
    if not low:
        return True, f"The 90% intervals were honest: {rates}."
    missed = [
        name
        for name in low
        if _over_lives({each: _scores([each]).coverage for each in stages[name]}).upper < _PROMISED_COVERAGE
    ]
    if not missed:
        return None, f"The 90% intervals fell short {_listed(low)}, though perhaps by chance: {rates}."
    misses = _scores([trial for name in missed for trial in stages[name]])
    way = (
        "Most misses were failures that came sooner than predicted, so even the lower end is not safe."
        if misses.failed_early > (1 - misses.coverage) / 2
        else "In most misses the asset lasted longer than predicted, or had no prediction."
    )
    when = "at any stage" if len(missed) == len(STAGES_OF_LIFE) else _listed(missed)
    return False, f"The 90% intervals did not hold {when}: {rates}. {way}"


def _over_lives(figures: Mapping[Trial, float]) -> _Estimate:
    """Unbounded with too few lives."""
    by_life = defaultdict(list)
    for trial, figure in figures.items():
        by_life[trial.life].append(figure)
    means = [fmean(each) for each in by_life.values()]
    mean, count = fmean(means), len(means)
    if count < _FEWEST_LIVES:
        return _Estimate(mean, -math.inf, math.inf)
    reach = float(stdtrit(count - 1, _SURENESS)) * stdev(means) / math.sqrt(count)
    return _Estimate(mean, mean - reach, mean + reach)


def _scores(trials: Sequence[Trial]) -> Scores:
    scores = score(trials)
    assert scores is not None
    return scores


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))
