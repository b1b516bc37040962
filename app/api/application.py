"""Put the routes together."""

from collections.abc import AsyncIterator, Callable
from contextlib import AbstractContextManager, asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.api.middleware import RequestPreparation
from app.api.problems import MEDIA_TYPE, Problem, install_problem_handlers
from app.api.routes import (
    alerts,
    assets,
    events,
    fleets,
    influx,
    listing,
    predictions,
    readings,
    service,
    waveforms,
    webhooks,
)
from app.services.backend import Backend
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
        redoc_url=None,
        lifespan=lifespan,
        responses=_ERRORS,
        generate_unique_id_function=lambda route: route.name,
        # Swagger UI would otherwise fetch a badge from its makers' site.
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    app.state.backend = backend
    app.add_middleware(RequestPreparation)
    install_problem_handlers(app)
    for routes in (
        listing,
        assets,
        readings,
        waveforms,
        influx,
        events,
        predictions,
        fleets,
        alerts,
        webhooks,
        service,
    ):
        app.include_router(routes.router)
    _describe_errors_as_problems(app)
    return app


def _describe_errors_as_problems(app: FastAPI) -> None:
    """FastAPI documents every reply under the route's own media type."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            for path, operations in generate()["paths"].items():
                for operation in () if path == influx.WRITE_PATH else operations.values():
                    for status in _ERRORS:
                        content = operation["responses"][status]["content"]
                        content[MEDIA_TYPE] = content.pop("application/json")
        return generate()

    app.openapi = openapi  # type: ignore[method-assign]
