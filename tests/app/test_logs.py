import contextvars
import json
import logging
import os
import pty
import subprocess
import sys

import pytest

from app.logs import AccessLog, JsonFormatter, TextFormatter, request_id
from tests.support.processes import ROOT

FORGERY = 'x"}\n2030-01-01T00:00:00.000Z INFO forged\r\x1b[2K\u2028\x85\udc80.'


def formatted(formatter):
    def in_a_request():
        request_id.set("abc")
        error = ValueError(FORGERY)
        return formatter.format(
            logging.LogRecord("app", 40, "", 1, "%s", (FORGERY,), (ValueError, error, None))
        )

    return contextvars.Context().run(in_a_request)


def test_json_keeps_any_text_on_one_line():
    (line,) = formatted(JsonFormatter()).splitlines()
    event = json.loads(line)
    assert (event["message"], event["request_id"], event["level"]) == (FORGERY, "abc", "error")
    assert FORGERY in event["traceback"]


def test_no_text_passes_for_an_event_on_a_terminal():
    first, *others = formatted(TextFormatter()).splitlines()
    assert " ERROR [abc] app: " in first
    assert others
    assert all(line.startswith("  [abc] | ") for line in others)
    assert all(line.isprintable() for line in (first, *others))


@pytest.mark.parametrize("style", ["json", "text"])
def test_an_access_line_cannot_be_split(style, capfd):
    AccessLog(style).write("abc", "GET", FORGERY, 404, 0.0012, FORGERY)
    (line,) = capfd.readouterr().err.splitlines()
    assert line.isprintable()
    assert json.loads(line)["path"] == FORGERY if style == "json" else line.endswith(" 404 1.20 ms")


@pytest.mark.parametrize(
    ("style", "terminal", "is_json"),
    [("auto", True, False), ("auto", False, True), ("json", True, True), ("text", False, False)],
)
def test_the_style_follows_the_terminal_unless_it_is_set(style, terminal, is_json):
    reading, writing = pty.openpty() if terminal else os.pipe()
    program = f"from app.logs import configure_logging; configure_logging({style!r}); 1 / 0"
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, stderr=writing, timeout=120)
    output = os.read(reading, 4096).decode()
    os.close(reading)
    os.close(writing)
    assert "ZeroDivisionError" in output
    assert output.startswith("{") == is_json
