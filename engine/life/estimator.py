"""The estimator: pure functions that update a life's state and predict from it, for any model."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from engine.core import codec
from engine.core.model import Shock
from engine.core.prediction import Prediction
from engine.core.series import Floats, Series
from engine.fleet.prior import FleetPrior
from engine.life import filtering, onset, predicting
from engine.life.crossing import Crossing, crossing
from engine.life.settings import LifeSettings
from engine.life.state import LIFE_STATE_VERSION, LifeState
from engine.load.stress import Stress
from engine.signals.plant.cleaning import Cleaning, cleaned
from engine.signals.screen.screen import screened


@dataclass(frozen=True)
class Estimator(LifeSettings):
    """Holds no state: each method takes a `LifeState`, and gives a new one or an answer."""

    def begin(self, fleet_prior: FleetPrior | None = None, stress: Stress | None = None) -> LifeState:
        """`stress` is the fleet's, on whose clock its prior was learned."""
        return LifeState(
            cleaning=Cleaning() if stress is None else Cleaning.under(stress), fleet_prior=fleet_prior
        )

    def advance(
        self,
        state: LifeState,
        readings: Series,
        may_refit: Callable[[], bool] = lambda: True,
        use: Floats | None = None,
    ) -> LifeState:
        """Take in readings later than the state's. Once `may_refit` declines a refit, it is unsettled."""
        if not len(readings):
            return state
        step = cleaned(state.cleaning, readings, self.plant_for(state), use)
        state = state.but(
            count=state.count + len(readings), last_time=float(readings.times[-1]), cleaning=step.cleaning
        )
        if step.anew is not None:
            state = self._started_anew(state, step.anew, may_refit)
        return self._advance_model(state, step.readings, may_refit)

    def skip(self, state: LifeState, count: int) -> LifeState:
        """Count readings without filtering them, for a quick answer that is settled later."""
        return state.but(count=state.count + count, passed=state.passed + count, settled=False)

    def next_refit(self, state: LifeState) -> int | None:
        """The state's `count` at which the next scheduled refit falls, if every reading is passed on."""
        due = self._next_refit(state)
        return None if due is None else due + state.count - state.passed

    def predict(self, state: LifeState) -> Prediction:
        return predicting.predict(self, state)

    def forecast(self, state: LifeState, ahead: Floats, probabilities: Floats) -> Floats | None:
        """Quantiles of the level, (probabilities, ahead), or None while the model cannot say."""
        return predicting.forecast(self, state, ahead, probabilities)

    def onset(self, state: LifeState) -> float | None:
        """When the wear began, in ticks. None while there is no trend."""
        return onset.onset_time(self, state)

    def crossing(self, state: LifeState) -> Crossing:
        """For a state whose prediction is `failed`: when it reached the threshold, in ticks."""
        return crossing(state)

    def shocks_found(self, state: LifeState) -> list[Shock]:
        """The likely shocks, with times in ticks and sizes in the user's units."""
        return predicting.shocks_found(self, state)

    def age(self, state: LifeState) -> float:
        """From the first reading to the latest, in units of RUL, less what repairs have undone."""
        frame, cleaning = state.life_frame, state.cleaning
        return (
            0.0
            if frame is None
            else (cleaning.clock - frame.origin_time) / cleaning.rate / self.ticks_per_unit
        )

    def save(self, state: LifeState) -> bytes:
        return codec.encode(state, self.fingerprint)

    def load(self, data: bytes) -> LifeState:
        """Raises `UnreadableStateError` unless `data` was saved, whole, under these settings."""
        return codec.decode(data, self.fingerprint, LifeState, self.model.state_type)

    @cached_property
    def fingerprint(self) -> str:
        """Differs between estimators whose states can differ."""
        versions = (LIFE_STATE_VERSION, self.model.state_version)
        settings = (
            None if self.threshold is None else float(self.threshold),
            self.relative,
            self.direction,
            self.ticks_per_unit,
            self.calendar,
            self.stages,
            self.model.model_dump_json(),
        )
        return hashlib.blake2b(repr((versions, settings)).encode(), digest_size=12).hexdigest()

    def _advance_model(self, state: LifeState, readings: Series, may_refit: Callable[[], bool]) -> LifeState:
        while len(readings):
            if not state.settled:
                return self._take(state, readings)
            refit_at, beyond = self._next_refit(state), state.passed + len(readings) + 1
            review_at = (
                state.passed + onset.readings_until_review(state, readings) if self.model.onset else beyond
            )
            size = min(review_at, refit_at or beyond) - state.passed
            state, readings = self._take(state, readings[:size]), readings[size:]

            restart_from, refit_due = None, state.passed == refit_at
            if self.model.onset and (refit_due or state.passed == review_at):
                state, restart_from = onset.reviewed(self, state, relocate=refit_due)
            if refit_due or restart_from is not None:
                state = self._refit(state, restart_from) if may_refit() else state.but(settled=False)
        return state

    def _next_refit(self, state: LifeState) -> int | None:
        """Counted in readings passed on. An onset brings one of its own."""
        age = state.passed - state.onset.schedule_start
        due = self.model.next_refit(age)
        if due is None and state.fleet_prior is not None and hasattr(self.model, "prior"):
            # It needs no refit of its own, but one is where a prior that does not fit the unit is dropped.
            due = max(4, 1 << age.bit_length())
        return None if due is None else due + state.onset.schedule_start

    def _started_anew(self, state: LifeState, readings: Series, may_refit: Callable[[], bool]) -> LifeState:
        """One refit at the end stands for all those that fell due among these readings."""
        state = state.forgetting_readings().but(passed=0)
        if not len(readings):
            return state
        state, restart_from = self._take(state, readings), None
        if state.settled and self.model.onset:
            state, restart_from = onset.reviewed(self, state, relocate=True)
        if not state.settled or (restart_from is None and self._next_refit(state) is None):
            return state
        return self._refit(state, restart_from) if may_refit() else state.but(settled=False)

    def _take(self, state: LifeState, readings: Series) -> LifeState:
        passed = state.passed + len(readings)
        if self.model.screening:
            verdicts = screened(
                state.screen, readings, state.cleaning.threshold_from(self.limit), self.shocks_for(state)
            )
            kept = state.forgetting_readings() if verdicts.from_the_start else state
            state, readings = kept.but(screen=verdicts.screen), verdicts.accepted
        if len(readings):
            state = filtering.filtered(self, state, readings)
        return state.but(passed=passed)

    def _refit(self, state: LifeState, restart_from: int | None) -> LifeState:
        if restart_from is not None:
            state = filtering.restarted(self, state, restart_from)
        return filtering.refitted(self, filtering.with_trust_reviewed(self, state))
