"""How every process of the service logs: a line of JSON for each event, or plain text on a terminal."""

import json
import logging
import os
import re
import sys
import threading
import time
from contextvars import ContextVar
from functools import lru_cache
from json.encoder import encode_basestring_ascii as quoted
from typing import Any

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

# Whatever could end a line or steer a terminal.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_STANDARD_ERROR = 2


def configure_logging(style: str = "auto", level: str = "info") -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter() if _is_json(style) else TextFormatter())
    logging.basicConfig(level=level.upper(), handlers=[handler])
    # httpx would log each webhook's URL, which is a secret for chat tools.
    for chatty in ("alembic", "httpx"):
        logging.getLogger(chatty).setLevel(max(logging.WARNING, logging.root.level))
    logging.captureWarnings(True)
    sys.excepthook = _log_uncaught
    threading.excepthook = lambda crash: _log_uncaught(crash.exc_type, crash.exc_value, crash.exc_traceback)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "time": _timestamp(record.created),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "request_id": request_id.get(),
            "message": record.getMessage().rstrip(),
            "traceback": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return json.dumps({name: value for name, value in fields.items() if value is not None})


class TextFormatter(logging.Formatter):
    """Only an event's first line starts in the first column, so no text can pass for an event."""

    def format(self, record: logging.LogRecord) -> str:
        tag = f"[{identity}] " if (identity := request_id.get()) else ""
        message = record.getMessage().rstrip()
        lines = [f"{_timestamp(record.created)} {record.levelname} {tag}{record.name}: {message}"]
        if record.exc_info:
            lines += [f"  {tag}| {line}" for line in self.formatException(record.exc_info).split("\n")]
        return "\n".join(map(_escaped, lines))


class AccessLog:
    """One line a request. It is written directly, at a fraction of the cost of a `logging` record."""

    def __init__(self, style: str) -> None:
        self._json, self._pid = _is_json(style), os.getpid()

    def write(self, identity: str, method: str, path: str, status: int, seconds: float, client: str) -> None:
        moment, milliseconds = _timestamp(time.time()), f"{seconds * 1000:.2f}"
        if self._json:
            line = (
                f'{{"time": "{moment}", "level": "info", "logger": "access", "pid": {self._pid}, '
                f'"request_id": "{identity}", "message": "request", "method": "{method}", '
                f'"path": {quoted(path)}, "status": {status}, "ms": {milliseconds}, '
                f'"client": {quoted(client)}}}'
            )
        else:
            line = _escaped(f"{moment} INFO [{identity}] {client} {method} {path} {status} {milliseconds} ms")
        try:  # noqa: SIM105
            os.write(_STANDARD_ERROR, f"{line}\n".encode())
        except OSError:
            pass  # A full disk or a closed pipe must not fail the request.


def _is_json(style: str) -> bool:
    return style == "json" or (style == "auto" and not os.isatty(_STANDARD_ERROR))


def _escaped(text: str) -> str:
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


def _timestamp(moment: float) -> str:
    return f"{_second(int(moment))}.{int(moment % 1 * 1000):03d}Z"


@lru_cache(maxsize=1)
def _second(moment: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(moment))


def _log_uncaught(*error: Any) -> None:
    logging.getLogger("rulstream").critical("An error was not handled", exc_info=error)
