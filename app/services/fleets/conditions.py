"""What a fleet has learned of its conditions, and the life of a new member under a plan."""

from dataclasses import dataclass

from app.errors import ConflictError
from app.formats.scalars import TimeKind, finite
from app.services.common.backend import Backend
from app.services.common.reports import PredictionReport, Report
from app.services.common.settings import AssetSettings, parse_fleet_settings
from app.services.fleets.seen import NOT_LEARNED, Seen, seen_by
from app.services.predictions.conditions import ConditionReport, described
from app.services.predictions.what_if import new_member_under
from app.services.state.fleet_priors import stored_prior
from app.services.state.membership import find_fleet
from app.store import fleets, jobs
from app.store.jobs import FIT
from engine.core.series import evenly
from engine.load.findings import LifeCurve
from engine.load.plan import Plan
from engine.machine.state import MachinePrior
from engine.machine.what_if import life_curves

_MOST_LIVES = 500
_STILL_LEARNING = "This fleet is still learning. Ask again shortly."
_CHANGED = "This fleet's conditions or laws have changed since it learned. POST /v1/fleets/{id}/fit?wait=60."


class LifePoint(Report):
    value: float
    """The life's mean of the condition."""
    length: float
    """In running time, and in the unit of RUL."""
    failed: bool
    """If false, the life is longer than `length`."""


class CurvePoint(Report):
    """The median life at a value, with the other conditions as usual, and the 90% interval of that median."""

    value: float
    median: float | None
    lower: float | None
    upper: float | None


class FleetCondition(ConditionReport):
    lives: list[LifePoint]
    """Up to 500."""
    curve: list[CurvePoint]
    """Empty where the data cannot tell the effect."""


class FleetConditions(Report):
    version: int
    time_unit: str | None
    conditions: list[FleetCondition]


@dataclass(frozen=True)
class _Learned:
    seen: Seen
    prior: MachinePrior
    settings: AssetSettings
    """Those of a member that has none of its own, when the version was learned."""
    fitting: bool

    @property
    def time_kind(self) -> TimeKind:
        return "timestamp" if self.seen.training_set.machine.bare.calendar else "number"


def conditions_of_fleet(backend: Backend, name: str) -> FleetConditions:
    learned = _learned(backend, name)
    curves = life_curves(learned.seen.training_set.machine, learned.prior, learned.seen.lives)
    return FleetConditions(
        version=learned.seen.version,
        time_unit=learned.settings.unit(learned.time_kind),
        conditions=[_drawn(curve, learned.settings) for curve in curves],
    )


def new_member_of(
    backend: Backend, name: str, plan: Plan, confidence: float, horizon: float | None
) -> PredictionReport:
    learned = _learned(backend, name)
    member = new_member_under(learned.settings, learned.time_kind, learned.prior, plan)
    return member.report(confidence, horizon).model_copy(update={"settled": not learned.fitting})


def _learned(backend: Backend, name: str) -> _Learned:
    with backend.database.reading() as transaction:
        fleet = find_fleet(transaction, name)
        version = fleets.find_version(transaction, fleet.version_key)
        seen = None if fleet.version_key is None else seen_by(transaction, fleet.version_key)
        prior = None if seen is None else stored_prior(transaction, seen.training_set)
        fitting = jobs.exists(transaction, FIT, fleet.key)
    if version is None or seen is None or prior is None:
        raise ConflictError(_STILL_LEARNING if fitting else NOT_LEARNED)
    then, now = (parse_fleet_settings(each.settings) for each in (version, fleet))
    if (set(then.conditions or ()), then.laws or {}) != (set(now.conditions or ()), now.laws or {}):
        raise ConflictError(_STILL_LEARNING if fitting else _CHANGED)
    settings = AssetSettings(fleet=name).over(then)
    return _Learned(seen, prior, settings, fitting)


def _drawn(curve: LifeCurve, settings: AssetSettings) -> FleetCondition:
    lives = [
        LifePoint(value=value, length=length, failed=failed)
        for value, length, failed in zip(curve.values, curve.lengths, curve.failed, strict=True)
        if finite(value) is not None
    ]
    points = zip(curve.grid, curve.median, curve.lower, curve.upper, strict=True)
    return FleetCondition(
        **described(curve.finding, settings),
        lives=[lives[place] for place in evenly(len(lives), _MOST_LIVES)],
        # A flat line would pass for a finding that the condition does not matter.
        curve=[
            CurvePoint(value=value, median=finite(median), lower=finite(lower), upper=finite(upper))
            for value, median, lower, upper in (points if curve.finding.can_tell else ())
        ],
    )
