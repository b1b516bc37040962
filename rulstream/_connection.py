"""Requests to the service, sent again while it is away. Every request that the client makes is idempotent."""

import random
from collections.abc import Iterator, Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from time import sleep, time
from typing import Any

import httpx

from rulstream._decoding import decode
from rulstream._errors import RulstreamError, UnavailableError
from rulstream.results import Receipt

# 502 and 504 are how a proxy reports a lost connection.
_BUSY = (429, 502, 503, 504)
_LOST = (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError, httpx.ProxyError)
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.5, 30.0
_LONGEST_RETRY_AFTER_SECONDS = 300.0


class Connection:
    def __init__(self, url: str, key: str | None, timeout: float, retries: int) -> None:
        try:
            base = httpx.URL(url)
        except httpx.InvalidURL:
            base = httpx.URL()
        if base.scheme not in ("http", "https") or not base.host:
            raise ValueError(f"`url` is {url!r}. Give one such as http://localhost:8000.")
        key = (key or "").strip()
        if not (key.isascii() and key.isprintable()):
            raise ValueError("`key` holds a character that no key has. Copy it again.")
        self._http = httpx.Client(base_url=base, headers={"Authorization": f"Bearer {key}"} if key else {})
        self._timeout, self._retries = timeout, retries
        # Its own generator, so that a retry does not disturb the caller's seeded one.
        self._jitter = random.Random()

    def close(self) -> None:
        self._http.close()

    def ask(self, method: str, path: str, query: Mapping[str, Any] | None = None, **body: Any) -> Any:
        return self.body_of(self.send(method, path, query, **body))

    def pages(self, path: str, query: Mapping[str, Any]) -> Iterator[Any]:
        page = self.ask("GET", path, query)
        yield from page["items"]
        while page.get("next") is not None:
            page = self.ask("GET", path, {**query, "cursor": page["next"]})
            yield from page["items"]

    def send(
        self, method: str, path: str, query: Mapping[str, Any] | None = None, **body: Any
    ) -> httpx.Response:
        given = {name: value for name, value in (query or {}).items() if value is not None}
        timeout = httpx.Timeout(self._timeout, read=self._timeout + max(given.get("wait", 0), 0))
        attempt = 0
        while True:
            last, asked = attempt >= self._retries, 0.0
            try:
                response = self._http.request(method, path, params=given, timeout=timeout, **body)
            except httpx.RequestError as error:
                if last or not isinstance(error, _LOST):
                    address = self._http.base_url.copy_with(userinfo=b"")
                    cause = str(error).rstrip(".") or type(error).__name__
                    reason = f"No reply from {address}: {cause}. Check the URL, and that the service runs."
                    raise UnavailableError(reason) from error
            else:
                # The attempt whose reply was lost may have done the deleting.
                if response.is_success or (attempt and method == "DELETE" and response.status_code == 404):
                    return response
                asked = _retry_after(response)
                if last or response.status_code not in _BUSY or asked > _LONGEST_RETRY_AFTER_SECONDS:
                    raise _refusal(response)
            pause = min(_FIRST_PAUSE_SECONDS * 2 ** min(attempt, 16), _LONGEST_PAUSE_SECONDS)
            sleep(max(asked, pause * self._jitter.uniform(0.5, 1)))
            attempt += 1

    @staticmethod
    def body_of(response: httpx.Response) -> dict[str, Any]:
        if body := _json_object(response):
            return body
        reason = "The reply is not the JSON that rulstream sends. Check that the URL is the service's."
        raise RulstreamError(reason, status=response.status_code)


def _json_object(response: httpx.Response) -> dict[str, Any]:
    with suppress(ValueError):
        if isinstance(body := response.json(), dict):
            return body
    return {}


def _retry_after(response: httpx.Response) -> float:
    text = response.headers.get("retry-after", "")
    with suppress(ValueError):
        return max(0.0, float(text))
    with suppress(ValueError):
        return parsedate_to_datetime(text).timestamp() - time()
    return 0.0


def _refusal(response: httpx.Response) -> RulstreamError:
    problem, status = _json_object(response), response.status_code
    reason = problem.get("detail")
    if not isinstance(reason, str):
        # It came from something in between, such as a proxy.
        moved = f" Use {response.headers['location']}." if response.has_redirect_location else ""
        problem, reason = {}, f"HTTP {status} {response.reason_phrase}.{moved} {response.text[:200]}".strip()
    return (UnavailableError if status in _BUSY else RulstreamError)(
        reason,
        status=status,
        fields={each["field"]: each["detail"] for each in problem.get("errors", ())},
        receipt=decode(Receipt, problem) if "rejected" in problem else None,
    )
