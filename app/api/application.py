"""Build the FastAPI application from its routes and middleware."""

from collections.abc import AsyncIterator, Callable
from contextlib import AbstractContextManager, asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.api.express import ExpressPushes
from app.api.guard import Guard, needed_scope
from app.api.influx_errors import WRITE_PATH
from app.api.load import LoadShedding
from app.api.middleware import RequestPreparation
from app.api.problems import MEDIA_TYPE, Problem, install_problem_handlers
from app.api.routes import (
    alerts,
    assets,
    dashboard,
    docs,
    events,
    fleets,
    influx,
    listing,
    metrics,
    predictions,
    readings,
    service,
    tables,
    waveforms,
    webhooks,
    what_if,
)
from app.services.common.backend import Backend
from rulstream import __version__

_DESCRIPTION = """\
Push an asset's sensor readings, and ask when it will fail.

1. `PUT /v1/assets/pump-7` with the `threshold` at which it counts as failed.
2. `POST /v1/assets/pump-7/readings`, one reading or many.
3. `GET /v1/assets/pump-7/rul`.
"""
_ERRORS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Problem, "description": "The request is wrong; `detail` names the field and the mend."},
    "503": {"model": Problem, "description": "Storage does not answer. Send the request again."},
}


def create_app(backend: Backend, background: AbstractContextManager[Callable[[], None]]) -> FastAPI:
    """`background` runs for as long as the app does, and yields the function that wakes it."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with background as backend.wake_workers:
            yield
        backend.close()

    app = FastAPIOffline(
        title="rulstream",
        version=__version__,
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        responses=_ERRORS,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.backend = backend
    # The last one added is the first to see a request.
    app.add_middleware(ExpressPushes, backend=backend)
    app.add_middleware(LoadShedding)
    app.add_middleware(Guard, backend=backend)
    app.add_middleware(RequestPreparation)
    install_problem_handlers(app)
    for routes in (
        listing,
        assets,
        readings,
        tables,
        waveforms,
        influx,
        events,
        predictions,
        fleets,
        what_if,
        alerts,
        webhooks,
        service,
        metrics,
        dashboard,
        docs,
    ):
        app.include_router(routes.router)
    _complete_openapi(app)
    return app


def _complete_openapi(app: FastAPI) -> None:
    """Add what FastAPI cannot see: the guard's keys, and that errors have a media type of their own."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            document = generate()
            document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
            for path, operations in document["paths"].items():
                for method, operation in operations.items():
                    if scope := needed_scope(method.upper(), path):
                        operation["security"] = [{"key": [scope]}]
                    for status in () if path == WRITE_PATH else _ERRORS:
                        content = operation["responses"][status]["content"]
                        content[MEDIA_TYPE] = {"schema": next(iter(content.values()))["schema"]}
                        content.pop("application/json", None)
        return generate()

    app.openapi = openapi  # type: ignore[method-assign]
