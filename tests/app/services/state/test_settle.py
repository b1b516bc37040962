"""What happens between a background job's read and its commit."""

import time

import pytest

from app.services.assets import manage
from app.services.assets.events import record_event
from app.services.common.settings import FleetSettings
from app.services.fleets.manage import put_fleet
from app.services.operations import work
from app.services.state import settle
from app.store import jobs
from engine.models import MODELS
from tests.support.assets import wear
from tests.support.direct import answer, create, push, settled

ROWS = wear(80)


def due_jobs(backend):
    with backend.database.reading() as transaction:
        return jobs.count_due(transaction, jobs.COMPUTING, time.time() + 2 * jobs.LEASE_SECONDS)


def interrupt_first_slice(monkeypatch, interruption):
    compute = settle._compute

    def compute_then_interrupt(slice_of_work):
        monkeypatch.setattr(settle, "_compute", compute)
        result = compute(slice_of_work)
        interruption()
        return result

    monkeypatch.setattr(settle, "_compute", compute_then_interrupt)


def test_a_push_runs_no_refit_and_records_that_one_is_due(backend, monkeypatch):
    refits = []
    monkeypatch.setattr(MODELS["wiener"], "refit", lambda self, state, history: refits.append(1) or state)
    create(backend, "a")
    assert not push(backend, "a", ROWS).prediction.settled
    assert (len(refits), due_jobs(backend)) == (0, 1)
    settled(backend, "a")
    assert refits
    assert due_jobs(backend) == 0


@pytest.mark.parametrize(
    "withheld", [slice(60, 80), slice(30, 31), slice(0, 1)], ids=["later", "late", "origin"]
)
def test_readings_that_come_during_a_refit_are_caught_up(backend, monkeypatch, withheld):
    create(backend, "quiet", ROWS)
    expected = settled(backend, "quiet")
    create(backend, "busy", [row for row in ROWS if row not in ROWS[withheld]])
    interrupt_first_slice(monkeypatch, lambda: push(backend, "busy", ROWS[withheld]))
    assert settled(backend, "busy") == expected
    assert due_jobs(backend) == 0


def test_settings_changed_during_a_refit_win(backend, monkeypatch):
    create(backend, "quiet", ROWS, threshold=200)
    expected = settled(backend, "quiet")
    create(backend, "busy", ROWS)
    interrupt_first_slice(monkeypatch, lambda: create(backend, "busy", threshold=200))
    assert settled(backend, "busy") == expected


def test_an_asset_deleted_during_a_refit_leaves_no_job(backend, monkeypatch):
    create(backend, "gone", ROWS)
    interrupt_first_slice(monkeypatch, lambda: manage.delete_asset(backend, "gone"))
    work.run_due_jobs(backend)
    assert due_jobs(backend) == 0


def test_a_worker_that_lost_its_lease_commits_nothing(backend):
    create(backend, "a", ROWS)
    slow = work.claim_next(backend)
    assert work.claim_next(backend) is None
    with backend.database.writing() as transaction:
        successor = jobs.claim(transaction, jobs.COMPUTING, time.time() + jobs.LEASE_SECONDS + 1)

    settle.settle_slice(backend, slow)
    assert not answer(backend, "a")["settled"]
    settle.settle_slice(backend, successor)
    assert settled(backend, "a")[0]["readings"] == len(ROWS)


def test_the_size_of_a_slice_does_not_matter(backend, monkeypatch):
    create(backend, "whole", ROWS)
    expected = settled(backend, "whole")
    monkeypatch.setattr(settle, "_SLICE_READINGS", 7)
    create(backend, "sliced", ROWS)
    assert settled(backend, "sliced") == expected


def test_a_failed_refit_keeps_the_last_good_parameters_and_warns(backend, monkeypatch):
    model = {"kind": "wiener", "shape": "power", "refit_every": 40}
    create(backend, "a", ROWS[:40], model=model)
    settled(backend, "a")
    unrefitted = push(backend, "a", ROWS[40:]).prediction

    monkeypatch.setattr(MODELS["wiener"], "refit", lambda *_: 1 / 0)
    after, _ = settled(backend, "a")
    assert after["parameters"] == unrefitted.parameters
    assert any("refit failed" in warning for warning in after["warnings"])


def test_after_a_fit_running_members_settle_before_failed_ones(backend):
    put_fleet(backend, "fleet", FleetSettings())
    for name in ("a", "b", "running", "z"):
        create(backend, name, ROWS[:12], fleet="fleet")
    work.run_due_jobs(backend)
    for name in "abz":
        record_event(backend, name, "failure", None)
    work.run_due_jobs(backend, [jobs.SETTLE])
    work.run_due_jobs(backend, [jobs.FIT])
    while not answer(backend, "running")["settled"]:
        settle.settle_slice(backend, work.claim_next(backend, [jobs.SETTLE]))
    assert [answer(backend, name)["fleet_version"] for name in ("running", *"abz")] == [1, None, None, None]
