"""The page that Prometheus scrapes: what the processes have counted, and how the database stands."""

import time
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import get_args

from prometheus_client import Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily

from app.errors import UnavailableError
from app.metrics import Totals, start_at_zero
from app.services.common.backend import Backend, check_database
from app.store import census, jobs
from engine.core.prediction import Status

# Half of the time that Prometheus gives a scrape by default.
_DATABASE_WAIT_SECONDS = 5.0


def start_counts(routes: Iterable[tuple[str, str]] = ()) -> None:
    """`routes` are the methods and templates under which requests are counted."""
    start_at_zero(jobs.KINDS, routes)


def metrics_page(backend: Backend) -> bytes:
    """It is also given while the database is down or silent, which is when it is needed most."""
    stored: list[Metric] = []
    up = {"database": False, "cache": backend.states.cache.reachable()}

    def ask() -> None:
        stored.extend(_from_sql(backend))
        check_database(backend)

    asking = ThreadPoolExecutor(1, "scrape")
    asked = asking.submit(ask)
    asking.shutdown(wait=False)
    with suppress(UnavailableError, TimeoutError):
        asked.result(_DATABASE_WAIT_SECONDS)
        up["database"] = True
    meaning = "1 if the store answers and takes writes."
    return generate_latest(Totals([*stored, _gauge("store_up", meaning, "store", up)]))


def _from_sql(backend: Backend) -> list[Metric]:
    with backend.database.reading() as transaction:
        assets = dict.fromkeys(get_args(Status), 0) | census.assets_by_status(transaction)
        deliveries = census.deliveries_by_state(transaction)
        backlog = dict.fromkeys(jobs.KINDS, (0, 0.0)) | jobs.backlog(transaction, time.time())
    waiting = {kind: count for kind, (count, _) in backlog.items()}
    ages = {kind: age for kind, (_, age) in backlog.items()}
    undelivered = {state: deliveries.get(state, 0) for state in ("pending", "failed")}
    return [
        _gauge("assets", "Assets.", "status", assets),
        _gauge("jobs_waiting", "Jobs that are due and that no process has taken.", "kind", waiting),
        _gauge("oldest_job_seconds", "How long the oldest of them has waited.", "kind", ages),
        _gauge("webhooks_undelivered", "Messages still being tried, or given up.", "state", undelivered),
    ]


def _gauge(name: str, meaning: str, label: str, by_label: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"rulstream_{name}", meaning, labels=[label])
    for value, figure in by_label.items():
        family.add_metric([value], figure)
    return family
