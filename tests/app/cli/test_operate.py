import socket
import subprocess
import sys
from contextlib import ExitStack, nullcontext

import pytest

from app.cli.serving import server
from app.config import Config
from app.errors import SetupError
from rulstream._launch import python_command
from tests.support.processes import ROOT, clean_environment
from tests.support.servers import LOOPBACK, free_port


def refusal(folder, *arguments, **environment):
    """What a command that must fail says, having checked that it is one plain message."""
    variables = clean_environment() | {"PYTHONPATH": str(ROOT)} | environment
    command = python_command("app.cli", *arguments)
    result = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, timeout=120)
    assert result.returncode == 1
    assert "Traceback" not in result.stderr
    return result.stderr


@pytest.mark.parametrize(
    ("command", "variable", "value"),
    [
        ("migrate", "RULSTREAM_DATABASE_URL", "mysql://x"),
        ("migrate", "RULSTREAM_REFIT_PROCESSES", "none"),
        ("worker", "RULSTREAM_REDIS_URL", "localhost"),
        ("worker", "RULSTREAM_REDIS_URL", ""),
    ],
)
def test_a_bad_setting_is_named(tmp_path, command, variable, value):
    assert variable in refusal(tmp_path, command, **{variable: value})


def test_an_unreachable_database_is_named_without_its_password(tmp_path):
    url = f"postgresql://me:hunter2@{LOOPBACK}:{free_port()}/plant"
    message = refusal(tmp_path, "migrate", RULSTREAM_DATABASE_URL=url)
    assert "/plant" in message
    assert "hunter2" not in message


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    (tmp_path / "rulstream.db").write_text("notes " * 100)
    assert "not a database" in refusal(tmp_path, "migrate", "--data-dir", ".")
    assert (tmp_path / "rulstream.db").read_text() == "notes " * 100


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server((LOOPBACK, 0)) as taken:
        assert "--port" in refusal(tmp_path, "serve", "--port", str(taken.getsockname()[1]))


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the second server cannot bind")
def test_a_port_that_is_taken_during_the_start_is_named(tmp_path, monkeypatch):
    port = free_port()
    monkeypatch.setattr(server.signal, "signal", lambda *_: None)
    monkeypatch.setattr(server, "shared_metrics", nullcontext)
    with ExitStack() as stack:
        monkeypatch.setattr(
            server, "load_models", lambda: stack.enter_context(socket.create_server((LOOPBACK, port)))
        )
        with pytest.raises(SetupError, match="--port"):
            server.run_server(Config.model_construct(data_dir=tmp_path), LOOPBACK, port)
