from app.services.common.settings import FleetSettings
from app.services.fleets import fit, manage
from app.services.operations.work import claim_next, run_due_jobs
from app.store.jobs import FIT
from tests.support.assets import wear
from tests.support.direct import create


def test_a_fit_that_was_overtaken_runs_again_before_its_members_settle(backend):
    manage.put_fleet(backend, "pumps", FleetSettings(auto_fit=False))
    create(backend, "pump", wear(10), fleet="pumps", model="auto")
    run_due_jobs(backend)
    manage.request_fit(backend, "pumps")
    claim = claim_next(backend)
    manage.request_fit(backend, "pumps")
    fit.fit_fleet(backend, claim)
    assert claim_next(backend).kind == FIT
