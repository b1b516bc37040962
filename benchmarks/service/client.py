"""A lean HTTP client, since it shares the processor with the servers that it measures."""

import json
import selectors
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any, NamedTuple

LOOPBACK = "127.0.0.1"
JSON = "Content-Type: application/json"
_TIMEOUT_SECONDS = 120
# uvicorn hangs up on a connection that has been idle for five seconds.
_IDLE_SECONDS = 3


class WrongAnswerError(Exception):
    """A figure would be meaningless, because the work was not done."""


def require(holds: bool, complaint: str, found: object) -> None:
    if not holds:
        raise WrongAnswerError(f"{complaint}: {found!r:.600}")


class Reply(NamedTuple):
    status: int
    headers: dict[str, str]
    body: bytes

    def json(self) -> Any:
        require(self.status < 300, f"The status was {self.status}", self.body)
        return json.loads(self.body) if self.body else None


def request(method: str, path: str, body: str = "", header: str = JSON) -> bytes:
    content = body.encode()
    head = f"{method} {path} HTTP/1.1\r\nHost: {LOOPBACK}\r\n{header}\r\nContent-Length: {len(content)}"
    return f"{head}\r\n\r\n".encode() + content


class Connection:
    """Kept alive for as long as the server allows."""

    def __init__(self, port: int) -> None:
        self._port, self._usable_until = port, 0.0
        self.socket = socket.socket()

    def close(self) -> None:
        self.socket.close()

    def send(self, message: bytes) -> None:
        if time.monotonic() > self._usable_until:
            self.close()
            self.socket = socket.create_connection((LOOPBACK, self._port), _TIMEOUT_SECONDS)
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.sendall(message)

    def receive(self) -> Reply:
        data = b""
        while b"\r\n\r\n" not in data:
            data += self._more()
        head, _, body = data.partition(b"\r\n\r\n")
        first, *lines = head.decode("latin-1").split("\r\n")
        headers = {name.lower(): value for name, _, value in (line.partition(": ") for line in lines)}
        require("transfer-encoding" not in headers, "This client cannot read a chunked reply", head)
        while len(body) < int(headers.get("content-length", 0)):
            body += self._more()
        self._usable_until = 0.0 if headers.get("connection") == "close" else time.monotonic() + _IDLE_SECONDS
        return Reply(int(first.split()[1]), headers, body)

    def exchange(self, message: bytes) -> tuple[Reply, float]:
        """The reply, and the seconds that it took."""
        start = time.perf_counter()
        self.send(message)
        return self.receive(), time.perf_counter() - start

    def call(self, method: str, path: str, body: object = None) -> Any:
        return self.exchange(request(method, path, "" if body is None else json.dumps(body)))[0].json()

    def _more(self) -> bytes:
        if not (data := self.socket.recv(2**16)):
            raise ConnectionError("The server hung up before it had answered.")
        return data


class Errand(NamedTuple):
    message: bytes
    check: Callable[[Any], None]
    """Raises unless the reply shows that the work was done."""


@dataclass(frozen=True)
class Load:
    latencies: list[float]
    seconds: float

    @property
    def per_second(self) -> float:
        return len(self.latencies) / self.seconds


def run_errand(connection: Connection, errand: Errand) -> float:
    reply, seconds = connection.exchange(errand.message)
    errand.check(reply.json())
    return seconds


def drive(port: int, sources: Sequence[Callable[[], Errand]], seconds: float) -> Load:
    """One connection for each source, which sends its next request as soon as the last is answered."""
    latencies, firsts = [], [source() for source in sources]
    with selectors.DefaultSelector() as waiting, ExitStack() as stack:

        def send(connection: Connection, source: Callable[[], Errand], errand: Errand) -> None:
            sent_at = time.perf_counter()
            connection.send(errand.message)
            # Built while the server works, so that building it is not timed.
            following = source() if sent_at < start + seconds else None
            state = (connection, source, errand, sent_at, following)
            waiting.register(connection.socket, selectors.EVENT_READ, state)

        start = time.perf_counter()
        for source, errand in zip(sources, firsts, strict=True):
            send(stack.enter_context(closing(Connection(port))), source, errand)
        while waiting.get_map():
            if not (ready := waiting.select(_TIMEOUT_SECONDS)):
                raise TimeoutError(f"No reply came in {_TIMEOUT_SECONDS} s.")
            for key, _ in ready:
                waiting.unregister(key.fileobj)
                connection, source, errand, sent_at, following = key.data
                reply = connection.receive()
                latencies.append(time.perf_counter() - sent_at)
                if following is not None:
                    send(connection, source, following)
                errand.check(reply.json())
        return Load(latencies, time.perf_counter() - start)
