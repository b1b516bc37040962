"""An asset's row with the state of one of its lives, and the reports that are made from the two."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from app.formats.scalars import finite, format_time
from app.services.common.reports import (
    DEFAULT_CONFIDENCE,
    DistributionReport,
    FailureTimeReport,
    LevelReport,
    PredictionReport,
    RulReport,
    SignalPart,
    Summary,
    Time,
)
from app.services.common.settings import machine_of, parse_settings
from app.services.state.lives import Life
from app.store.assets import AssetRow
from app.store.derived import PredictionRow
from engine.core.distribution import RulDistribution
from engine.core.prediction import Prediction, SignalPrediction
from engine.core.rows import VALUE
from engine.decisions.replacement import is_grounded
from engine.life.crossing import Crossing
from engine.life.estimator import Estimator
from engine.life.state import LifeState
from engine.machine import predicting
from engine.machine.state import MachineState


@dataclass(frozen=True)
class AssetState:
    """One life of an asset at one moment. A reported failure overrides the engine's prediction."""

    asset: AssetRow
    life: Life
    state: MachineState
    signal: str | None = None
    """The signal that charts are of. None leaves it to the prediction."""
    planned: Prediction | None = None
    """The prediction under a plan, which then stands in for that at the usual use."""

    @cached_property
    def part(self) -> tuple[Estimator, LifeState]:
        """The estimator and the state of that signal, or of the health index."""
        return predicting.part_of(
            machine_of(self.asset), self.state, self.signal or self.prediction.limited_by
        )

    @property
    def life_state(self) -> LifeState:
        return self.part[1]

    @property
    def age(self) -> float:
        return self.part[0].age(self.life_state)

    @property
    def is_grounded(self) -> bool:
        """Whether there is enough to act on."""
        return self.state.health is not None or is_grounded(self.prediction, self.life_state)

    @cached_property
    def prediction(self) -> Prediction:
        prediction = self.planned or predicting.predict(machine_of(self.asset), self.state)
        if self.life.failed_at is None:
            return prediction
        warnings, none_left = prediction.warnings, RulDistribution.immediate()
        if self.state.count and self.state.now > self.life.failed_at:
            warnings += (
                "Readings came after the reported failure. To start a life, report a replacement or repair.",
            )
        return replace(prediction, status="failed", rul=none_left, running_rul=none_left, warnings=warnings)

    @property
    def settled(self) -> bool:
        return self.state.settled and not self.asset.stale

    @property
    def threshold(self) -> float | None:
        return self._charted.threshold

    @property
    def _charted(self) -> Prediction | SignalPrediction:
        return next((each for each in self.prediction.signals if each.name == self.signal), self.prediction)

    @property
    def swing(self) -> float | None:
        """From the peaks of its cycles and operating levels to their troughs, if it has any."""
        pattern, level = self.life_state.cleaning.pattern, self._charted.level
        if pattern is None or level is None or not (size := pattern.swing_at(level.mean)):
            return None
        return finite(math.copysign(size, -pattern.scale.span))

    def heading(self) -> dict[str, Any]:
        """The fields of an `Answer`."""
        return {
            "asset": self.asset.name,
            "status": self.prediction.status,
            "time": self.time_after(0.0),
            "time_unit": parse_settings(self.asset.settings).unit(self.asset.time_kind),
            "settled": self.settled,
        }

    def time_after(self, elapsed: float | None) -> Time | None:
        return _time_after(self.asset, self.state.now if self.state.count else None, elapsed)

    def report(
        self, confidence: float = DEFAULT_CONFIDENCE, horizon: float | None = None
    ) -> PredictionReport:
        estimator, level, distribution = self.part[0], self.prediction.level, self.prediction.rul
        rul = self._usual_rul if confidence == DEFAULT_CONFIDENCE else _rul_report(distribution, confidence)
        running = self.prediction.running_rul
        causes = {} if distribution is None else distribution.causes
        return PredictionReport(
            **self.heading(),
            model=estimator.model.kind,
            life=self.life.number,
            readings=self.state.count,
            threshold=self.threshold,
            fleet=parse_settings(self.asset.settings).fleet,
            fleet_version=self.state.version,
            onset=format_time(self.asset.time_kind, estimator.onset(self.life_state)),
            level=level and LevelReport(mean=finite(level.mean), sd=finite(level.sd)),
            rul=rul,
            running=self.prediction.running,
            running_rul=rul if running is distribution else _rul_report(running, confidence),
            failure_at=rul and self._failure_times(rul),
            p_fail_within=None if horizon is None or distribution is None else distribution.cdf(horizon),
            failure_modes={name: cause.probability for name, cause in causes.items()} or None,
            parameters=self.prediction.parameters,
            warnings=list(self.prediction.warnings),
            notes=list(self.prediction.notes),
            signals=[self._signal_report(each, rul, confidence) for each in self.prediction.signals],
            limited_by=self.prediction.limited_by,
        )

    def _signal_report(
        self, signal: SignalPrediction, rul: RulReport | None, confidence: float
    ) -> SignalPart:
        """`rul` is the machine's, which with one limit is that signal's too."""
        return SignalPart(
            name=signal.name,
            unit=parse_settings(self.asset.settings).unit_of(signal.name),
            level=signal.level and LevelReport(mean=finite(signal.level.mean), sd=finite(signal.level.sd)),
            threshold=signal.threshold,
            rul=rul
            if signal.rul is self.prediction.rul and signal.rul
            else _rul_report(signal.rul, confidence),
            weight=signal.weight,
        )

    def distribution(self, points: int) -> DistributionReport:
        rul = self.prediction.rul
        if rul is None:
            return DistributionReport(**self.heading(), rul=[], pdf=[], cdf=[], p_never=None)
        if self.prediction.status == "failed":
            return DistributionReport(**self.heading(), rul=[0.0], pdf=[0.0], cdf=[1.0], p_never=0.0)
        grid = rul.grid(points)
        reliability = {name: (1 - cause.alone.cdf(grid)).tolist() for name, cause in rul.causes.items()}
        return DistributionReport(
            **self.heading(),
            rul=grid.tolist(),
            pdf=np.nan_to_num(rul.pdf(grid)).tolist(),
            cdf=rul.cdf(grid).tolist(),
            p_never=rul.p_never,
            reliability=reliability or None,
        )

    def row(self) -> PredictionRow:
        level, rul, state = self.prediction.level, self._usual_rul, self.state
        return PredictionRow(
            time=state.now if state.count else math.nan,
            life=self.life.number,
            readings=state.count,
            status=self.prediction.status,
            level=finite(level.mean) if level else None,
            level_sd=finite(level.sd) if level else None,
            median=rul.median if rul else None,
            mean=rul.mean if rul else None,
            lower=rul.lower if rul else None,
            upper=rul.upper if rul else None,
            p_never=rul.p_never if rul else None,
            crossed_at=None if self._crossing is None else self._crossing.time,
            limited_by=None if self.prediction.limited_by == VALUE else self.prediction.limited_by,
        )

    @cached_property
    def _crossing(self) -> Crossing | None:
        crossed = self.prediction.status == "failed" and self.life.failed_at is None
        return self.part[0].crossing(self.life_state) if crossed else None

    @cached_property
    def _usual_rul(self) -> RulReport | None:
        return _rul_report(self.prediction.rul, DEFAULT_CONFIDENCE)

    def _failure_times(self, rul: RulReport) -> FailureTimeReport:
        if self.life.failed_at is not None:
            reported = format_time(self.asset.time_kind, self.life.failed_at)
            return FailureTimeReport(median=reported, lower=reported, upper=reported)
        if self._crossing is not None:
            median, lower, upper = (format_time(self.asset.time_kind, time) for time in self._crossing)
        else:
            median, lower, upper = map(self.time_after, (rul.median, rul.lower, rul.upper))
        return FailureTimeReport(median=median, lower=lower, upper=upper)


def summarise(asset: AssetRow, row: PredictionRow, failed_at: float | None) -> Summary:
    """`failed_at` is a failure that had been reported by the time that the row stands for."""
    failure_at = _time_after(asset, row.time, row.median)
    if row.crossed_at is not None:
        failure_at = format_time(asset.time_kind, row.crossed_at)
    if failed_at is not None:
        row = replace(row, status="failed", median=0.0, mean=0.0, lower=0.0, upper=0.0, p_never=0.0)
        failure_at = format_time(asset.time_kind, failed_at)
    return Summary(
        time=format_time(asset.time_kind, row.time),
        life=row.life,
        readings=row.readings,
        status=row.status,
        level=row.level,
        level_sd=row.level_sd,
        rul_median=row.median,
        rul_mean=row.mean,
        rul_lower=row.lower,
        rul_upper=row.upper,
        p_never=row.p_never,
        failure_at=failure_at,
    )


def _rul_report(rul: RulDistribution | None, confidence: float) -> RulReport | None:
    if rul is None:
        return None
    lower, median, upper = (finite(rul.quantile(0.5 + side * confidence / 2)) for side in (-1, 0, 1))
    return RulReport(
        median=median,
        mean=finite(rul.mean),
        lower=lower,
        upper=upper,
        confidence=confidence,
        p_never=rul.p_never,
    )


def _time_after(asset: AssetRow, time: float | None, elapsed: float | None) -> Time | None:
    if time is None or elapsed is None:
        return None
    return format_time(asset.time_kind, time + elapsed * machine_of(asset).ticks_per_unit)
