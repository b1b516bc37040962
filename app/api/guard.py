"""Decide who is calling and whether they may, before any body is read. What is not public is closed."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial

from fastapi import Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.influx_errors import for_path
from app.api.load import RateLimits, is_what_if
from app.api.problems import problem
from app.config import host_name
from app.errors import UnavailableError
from app.formats.scalars import quoted
from app.services.access import keys
from app.services.access.keys import Keyring
from app.services.access.known_keys import KnownKeys
from app.services.access.permissions import is_loopback
from app.services.common.backend import Backend

LIMITED_BACKEND = "rulstream.backend"

_PROBES = frozenset({"/healthz", "/readyz", "/ping"})
# Files that hold no data. The pages among them ask for a key themselves.
_PUBLIC = frozenset({"/", "/docs", "/openapi.json", "/favicon.ico"})
_PUBLIC_FOLDERS = ("/static/", "/static-offline-docs/")
_READING = ("GET", "HEAD", "OPTIONS")
# Several, so that one silent connection holds up nobody else.
_KEY_READERS = 4
_KEYS_WAIT_SECONDS = 15.0
_SCRAPE_WAIT_SECONDS = 1.0


def needed_scope(method: str, path: str) -> keys.Scope | None:
    if method in _READING and (path in _PROBES or path in _PUBLIC or path.startswith(_PUBLIC_FOLDERS)):
        return None
    if path.startswith("/v1/webhooks"):
        return "admin"
    return "read" if method in _READING or is_what_if(method, path) else "write"


def _is_from_another_site(headers: Headers) -> bool:
    # Over HTTPS a browser says so itself, whatever a proxy has made of `Host`.
    if "origin" not in headers or headers.get("sec-fetch-site") == "same-origin":
        return False
    scheme, _, authority = headers["origin"].lower().partition("://")
    usual_port = 443 if scheme == "https" else 80
    return not authority or headers.get("host", "").lower() not in (authority, f"{authority}:{usual_port}")


class Guard:
    def __init__(self, app: ASGIApp, backend: Backend) -> None:
        self._app, self._backend = app, backend
        self._rates = RateLimits(backend.config.rate_limit)
        self._keys = KnownKeys(backend)
        self._readers = ThreadPoolExecutor(_KEY_READERS, "keys")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await run_in_threadpool(self._keys.start)
            await self._app(scope, partial(self._stopping_at_shutdown, receive), send)
            return
        needed = needed_scope(scope["method"], scope["path"]) if scope["type"] == "http" else None
        refusal = None if needed is None else await self._refusal(scope, needed)
        await (self._app if refusal is None else for_path(scope["path"], refusal))(scope, receive, send)

    async def _refusal(self, scope: Scope, needed: keys.Scope) -> Response | None:
        try:
            keyring = await self._keyring_for(scope["path"])
        except UnavailableError as error:
            return problem(503, str(error), {"Retry-After": "1"})
        headers = Headers(scope=scope)
        if not keyring.required:
            return self._refusal_without_keys(scope["method"], headers)

        scheme, _, secret = headers.get("authorization", "").partition(" ")
        key = keyring.find(secret.strip()) if scheme.lower() in ("bearer", "token") else None
        if key is None:
            detail = (
                "This key is unknown or revoked." if secret else "Send a key, as `Authorization: Bearer KEY`."
            )
            return problem(401, detail, {"WWW-Authenticate": "Bearer"})
        if not self._rates.admit(key.id):
            detail = (
                f"This key is over its {self._backend.config.rate_limit:g} requests a second. Send batches."
            )
            return problem(429, detail, {"Retry-After": str(self._rates.seconds_to_wait)})
        if not key.allows(needed):
            return problem(403, f"This needs a key with the scope {needed}, and this key's is {key.scope}.")
        if key.fleets is not None:
            if not scope["path"].startswith(("/v1/", "/api/")):
                return problem(403, "This covers every fleet, so it needs a key that is not limited to some.")
            scope[LIMITED_BACKEND] = replace(self._backend, fleets=key.fleets)
        return None

    def _refusal_without_keys(self, method: str, headers: Headers) -> Response | None:
        """Any page in a browser on this machine can reach loopback, by address or by a name of its own."""
        config, host = self._backend.config, headers.get("host", "")
        name = host.rpartition(":")[0] if host.rpartition(":")[2].isdigit() else host
        any_host = config.allow_unauthenticated and not config.allowed_hosts
        if not (any_host or is_loopback(name) or host_name(host) in config.allowed_hosts):
            detail = "With no API keys, `Host` must be localhost or be in RULSTREAM_ALLOWED_HOSTS."
            return problem(403, f"{detail} It is {quoted(host)}.")
        if method not in _READING and _is_from_another_site(headers):
            detail = "With no API keys, a page of another site (`Origin`) may not write here."
            return problem(403, f"{detail} A proxy must pass `Host` on as it came, with its port.")
        return None

    async def _keyring_for(self, path: str) -> Keyring:
        if fresh := self._keys.fresh():
            return fresh
        reading = asyncio.get_running_loop().run_in_executor(self._readers, self._keys.current)
        if path == "/metrics" and self._keys.last is not None:
            # Metrics are needed most while the database is down, so the keys last read decide then.
            with suppress(UnavailableError, TimeoutError):
                await asyncio.wait_for(reading, _SCRAPE_WAIT_SECONDS)
            return self._keys.last
        try:
            return await asyncio.wait_for(reading, _KEYS_WAIT_SECONDS)
        except TimeoutError:
            raise UnavailableError("The database does not answer, so no key can be checked.") from None

    async def _stopping_at_shutdown(self, receive: Receive) -> Message:
        message = await receive()
        if message["type"] == "lifespan.shutdown":
            await run_in_threadpool(self._keys.stop)
        return message
