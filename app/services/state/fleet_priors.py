"""Fleet priors, by version and model. Requests only look one up; the background learns it."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.services.common.backend import Backend
from app.services.common.immutable_cache import ImmutableCache
from app.services.common.settings import machine_of
from app.services.state import fleet_lives
from app.store import fleets
from app.store.assets import AssetRow
from app.store.database import Transaction
from engine.core import codec
from engine.life.state import LIFE_STATE_VERSION
from engine.machine.fleet import learn_machine
from engine.machine.machine import MACHINE_STATE_VERSION, Machine
from engine.machine.state import MachinePrior, MachineState

_priors = ImmutableCache(256)


@dataclass(frozen=True, slots=True)
class TrainingSet:
    """The lives of a fleet version that a prior is learned from, and the machine that it is for."""

    version_key: int
    machine: Machine
    lives: NDArray[np.bool_]

    @property
    def digest(self) -> str:
        model = self.machine.model
        versions = (LIFE_STATE_VERSION, MACHINE_STATE_VERSION, model.state_version)
        signals = (list(self.machine.followed), self.machine.has_limits, self.machine.conditions)
        laws = sorted(self.machine.laws.items())
        settings = ascii((versions, model.model_dump_json(), self.machine.ticks_per_unit, signals, laws))
        return hashlib.blake2b(settings.encode() + self.lives.tobytes(), digest_size=12).hexdigest()


def first_state(transaction: Transaction, asset: AssetRow, life_start: float) -> MachineState:
    """A life's state before any reading. It is unsettled if its prior is still to be learned."""
    machine, training_set = machine_of(asset), training_set_of(transaction, asset, life_start)
    fleet_prior = None if training_set is None else stored_prior(transaction, training_set)
    return (
        machine.skip(machine.begin(), 0)
        if training_set and fleet_prior is None
        else machine.begin(fleet_prior)
    )


def training_set_of(transaction: Transaction, asset: AssetRow, life_start: float) -> TrainingSet | None:
    life_index = None if asset.version_key is None else fleet_lives.index_of(transaction, asset.version_key)
    if life_index is None or asset.version_key is None:
        return None
    lives = life_index.open_to(asset.name, life_start, asset.time_kind == "timestamp")
    return TrainingSet(asset.version_key, machine_of(asset), lives)


def ensure_learned(backend: Backend, training_set: TrainingSet) -> None:
    """No transaction is open while it learns."""
    with backend.database.reading() as transaction:
        if stored_prior(transaction, training_set, cached=False) is not None:
            return
        version = fleets.find_version(transaction, training_set.version_key)
        lives = fleet_lives.lives_of(
            transaction, training_set.version_key, training_set.machine.ticks_per_unit
        )
    # A version can be deleted while a process still remembers its life index. It then teaches nothing.
    training = (
        []
        if lives is None
        else [life for life, allowed in zip(lives, training_set.lives, strict=True) if allowed]
    )
    fleet_prior = learn_machine(training_set.machine, training, 0 if version is None else version.number)
    with backend.database.writing() as transaction:
        fleets.save_prior(
            transaction,
            training_set.version_key,
            training_set.digest,
            codec.encode(fleet_prior, training_set.digest),
        )


def stored_prior(
    transaction: Transaction, training_set: TrainingSet, *, cached: bool = True
) -> MachinePrior | None:
    key, digest = training_set.version_key, training_set.digest

    def load() -> MachinePrior | None:
        with suppress(codec.UnreadableStateError):
            return codec.decode(fleets.find_prior(transaction, key, digest) or b"", digest, MachinePrior)
        return None

    # A worker asks SQL each time, since it must write again a prior that has been lost.
    return _priors.get((key, digest), load) if cached else load()
