"""A fleet's track record: how its own failed lives would have been predicted from the others."""

import time
from contextlib import suppress
from functools import partial

from pydantic import ValidationError

from app.errors import ConflictError
from app.formats.scalars import finite
from app.services.common.backend import Backend
from app.services.common.reports import Report
from app.services.common.settings import parse_fleet_settings
from app.services.fleets.seen import Seen, seen_by
from app.services.state.membership import find_fleet
from app.store import fleets, jobs
from app.store.jobs import RECORD, Claim
from engine import metrics
from engine.core.failure_level import FailureLevel
from engine.core.past_life import PastLife
from engine.core.rows import VALUE
from engine.core.unavailable import UnavailableModel
from engine.evaluation.backtest import SHARES, WHOLE_LIFE, Scores, Trial, at, backtest, calibration, score
from engine.evaluation.health_backtest import backtest_health
from engine.evaluation.verdict import Verdict, verdict
from engine.machine.fleet import followed_in_fleet, lives_of, main_signal

_CONFIDENCES = (0.5, 0.8, 0.9, 0.95)
_MOST_LIVES, _MOST_LIVES_WITH_REFITS = 200, 20


class ScoreReport(Scores):
    """Of the predictions at 10%, 20% ... 90% of life, unless a stage is named."""


class StageReport(ScoreReport):
    share_of_life: float


class CalibrationPoint(Report):
    confidence: float
    coverage: float


class SignalReport(Report):
    """How well the signal suits prediction, each from 0 to 1."""

    monotonicity: float | None
    trendability: float | None
    prognosability: float | None


class TrackRecord(Report):
    """The scores are null until a life has failed."""

    verdict: Verdict
    version: int
    model: str
    signal_name: str | None = VALUE
    """The signal tested: with several limits, the one most often reached. Null for learned health."""
    lives: int
    lives_tested: int
    with_fleet: ScoreReport | None
    without_fleet: ScoreReport | None
    """Null where a life has no threshold, since nothing can then be predicted without the fleet."""
    by_stage: list[StageReport]
    """From 10% to 90% of life. The verdict's `stages` reach from 5% to 99%."""
    calibration: list[CalibrationPoint]
    signal: SignalReport | None


def track_record(backend: Backend, name: str) -> TrackRecord | None:
    """None while it is being worked out, which asking sets in motion."""
    with backend.database.reading() as transaction:
        version = fleets.find_version(transaction, find_fleet(transaction, name).version_key)
        if version is None:
            raise ConflictError("This fleet has learned nothing yet. POST /v1/fleets/{id}/fit first.")
        if version.report is not None:
            # One that an earlier release stored has no verdict, and is worked out again.
            with suppress(ValidationError):
                return TrackRecord.model_validate_json(version.report)
        if isinstance(model := parse_fleet_settings(version.settings).model, UnavailableModel):
            raise ConflictError(model.explanation)
        if jobs.exists(transaction, RECORD, version.key):
            return None
    with backend.database.writing() as transaction:
        jobs.request(transaction, RECORD, {version.key: jobs.UNCHANGED}, time.time())
        jobs.hurry(transaction, RECORD, version.key)
    backend.wake_workers()
    return None


def work_out_record(backend: Backend, claim: Claim) -> None:
    with backend.database.reading() as transaction:
        seen = seen_by(transaction, claim.subject)
    can_run = seen is not None and not isinstance(seen.training_set.machine.model, UnavailableModel)
    record = _record(seen) if seen is not None and can_run else None
    with backend.database.writing() as transaction:
        if record is not None:
            fleets.save_report(transaction, claim.subject, record.model_dump_json())
        jobs.finish(transaction, claim)


def _record(seen: Seen) -> TrackRecord:
    machine, whole, name = seen.training_set.machine, seen.whole_lives, None
    if whole:
        trials, alone, lives = backtest_health(whole, machine.conditions, WHOLE_LIFE), [], []
    else:
        name = main_signal(machine, seen.lives)
        lives, stages_on = lives_of(seen.lives, name), followed_in_fleet(machine, seen.lives)[name].stages
        most = _MOST_LIVES if machine.model.next_refit(0) is None else _MOST_LIVES_WITH_REFITS
        replay = partial(backtest, machine.model, lives, most_lives=most, stages=stages_on)
        trials = replay(as_fleet=True, shares=WHOLE_LIFE)
        alone = replay(as_fleet=False) if all(map(_has_threshold, lives)) else []
    if all(trial.rul is None for trial in trials):
        # As for a lone life with no threshold: nothing was predicted, so there is nothing to score.
        trials = []
    overall = at(trials, SHARES)
    stages = {share: _scores(at(trials, [share])) for share in SHARES}
    held = calibration(overall, _CONFIDENCES) if overall else []
    return TrackRecord(
        verdict=verdict(trials, whole or lives),
        version=seen.version,
        model=machine.model.kind,
        signal_name=name,
        lives=len(whole or lives),
        lives_tested=len({trial.life for trial in trials}),
        with_fleet=_scores(overall),
        without_fleet=_scores(alone),
        by_stage=[
            StageReport(**dict(found), share_of_life=share) for share, found in stages.items() if found
        ],
        calibration=[
            CalibrationPoint(confidence=c, coverage=h) for c, h in zip(_CONFIDENCES, held, strict=False)
        ],
        signal=_signal(lives),
    )


def _has_threshold(life: PastLife) -> bool:
    """A survivor needs none, since it is not tested."""
    return life.failed_at is None or not isinstance(life.threshold, FailureLevel | None)


def _scores(trials: list[Trial]) -> ScoreReport | None:
    scores = score(trials)
    return None if scores is None else ScoreReport(**dict(scores))


def _signal(lives: list[PastLife]) -> SignalReport | None:
    failed = [life.readings for life in lives if life.failed_at is not None][:_MOST_LIVES]
    if len(failed) < 2:
        return None
    measures = (metrics.monotonicity, metrics.trendability, metrics.prognosability)
    return SignalReport(**{measure.__name__: finite(measure(failed)) for measure in measures})
